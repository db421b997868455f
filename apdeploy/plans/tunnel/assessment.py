"""The assessment of one tunnel plan: its worst place, its worst site failure, and its faults."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from apdeploy.plans.profile import Robustness
from apdeploy.plans.tunnel.between_samples import FineCheck
from apdeploy.plans.tunnel.networks import networks_m
from apdeploy.plans.tunnel.peaks import Peak, peak_of, worst_of
from apdeploy.plans.tunnel.robustness import robustness_of
from apdeploy.plans.tunnel.strict import strict_worst
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats
from apdeploy.track.section import SAME_SITE_M, Section


@dataclass(frozen=True)
class Assessment:
    """The result of checking a plan in one section."""

    section: Section
    positions_m: tuple[float, ...]
    cost: float | None  # None where a site has no price
    mean_outage: float
    worst: Peak
    worst_failure: Peak
    faults: tuple[str, ...]  # the requirements that it breaks
    settings: TunnelFile
    failing_between_m: tuple[float, ...] = ()  # places that pass at the samples but fail between them

    @cached_property
    def strict_worst(self) -> Peak:
        """The worst outage by the exact integral with all interferers, including any required failures."""
        return strict_worst(self.section, self.settings, np.array(self.positions_m, dtype=float))

    @cached_property
    def passes_strict_check(self) -> bool:
        limit = self.settings.requirements.outage_limit()
        return (
            strict_worst(self.section, self.settings, np.array(self.positions_m, dtype=float), limit).outage
            <= limit
        )

    @cached_property
    def robustness(self) -> Robustness | None:
        return None if self.faults else robustness_of(self.section, self.settings, self.positions_m)


def _mean_and_peak(link: Link, positions_m: Floats, failed: int | None = None) -> tuple[float, Peak]:
    if len(positions_m) == 0:
        return 1.0, Peak(1.0, 0.0)
    cells = link.cells_with_down(positions_m, failed)
    points = link.points(cells)
    outages = link.outage(cells, points)
    failed_m = None if failed is None else float(positions_m[failed])
    return float(outages @ points.weight), peak_of(outages, points.position_m, failed_m)


def _peak(link: Link, positions_m: Floats, failed: int) -> Peak:
    cells = link.cells_with_down(positions_m, failed)
    points = link.peak_points(cells)
    return peak_of(link.outage(cells, points), points.position_m, float(positions_m[failed]))


def _worst_failure(link: Link, positions_m: Floats, worst: Peak) -> Peak:
    """Find the failure that gives the highest outage. Ties go to the one that gives the highest mean."""
    if len(positions_m) < 2:
        return Peak(1.0, worst.position_m, float(positions_m[0]) if len(positions_m) else None)
    # Finds in one batch the handovers that the loop below needs.
    link.ties_m(positions_m[:-2], positions_m[2:])
    # The exact integral is too slow for a mean that only settles ties.
    quick = link.with_model("chan") if link.radio.outage_model == "exact" else link
    ranked = []
    for failed in range(len(positions_m)):
        mean, peak = _mean_and_peak(quick, positions_m, failed)
        ranked.append((-float(f"{mean:.9e}"), peak if quick is link else _peak(link, positions_m, failed)))
    return worst_of([peak for _, peak in sorted(ranked, key=lambda entry: entry[0])])


def _outages(link: Link, settings: TunnelFile, positions_m: Floats) -> tuple[float, Peak, Peak]:
    """Return the mean outage, the worst outage, and the worst outage with a site down."""
    networks = networks_m(settings, positions_m)
    means, peaks = zip(*(_mean_and_peak(link, each) for each in networks), strict=True)
    worst = worst_of(list(peaks))
    if len(networks) == 1:
        return means[0], worst, _worst_failure(link, positions_m, worst)
    # The worse network has to serve alone when the other one loses its nearest site.
    others_m = networks[int(peaks[0].outage >= peaks[1].outage)]
    failed_m = min(others_m.tolist(), key=lambda each: abs(each - worst.position_m), default=None)
    return sum(means) / len(means), worst, replace(worst, failed_site_m=failed_m)


def _outage_faults(settings: TunnelFile, worst: float, worst_failure: float, when: str = "") -> list[str]:
    requirements = settings.requirements
    broken = {
        " on one network alone" * (requirements.networks > 1): worst > requirements.outage_limit(),
        " with a site down": requirements.tries_failures and worst_failure > requirements.outage_limit(),
    }
    return [f"its outage{case} is over the limit{when}" for case, is_broken in broken.items() if is_broken]


def _site_faults(section: Section, settings: TunnelFile, positions_m: Floats) -> list[str]:
    faults = []
    if len(positions_m) < settings.requirements.min_sites:
        faults.append(
            f"it has {len(positions_m)} sites, and needs at least {settings.requirements.min_sites}"
        )
    for site in section.sites:
        if site.fixed and not np.any(abs(positions_m - site.position_m) <= SAME_SITE_M):
            faults.append(f"it lacks the fixed site at {site.position_m:g} m")
    for position_m in positions_m:
        if section.site_at(position_m).forbidden:
            faults.append(f"its site at {position_m:g} m is forbidden")
    return faults


def assess(section: Section, settings: TunnelFile, plan_m: tuple[float, ...]) -> Assessment:
    """Check the sites at these sorted positions, which do not have to be candidate sites."""
    positions_m = np.array(plan_m, dtype=float)
    link = link_of(section, settings)
    mean, worst, worst_failure = _outages(link, settings, positions_m)
    faults = _outage_faults(settings, worst.outage, worst_failure.outage)
    if not faults and (spare_db := settings.requirements.spare_db):
        _, peak, peak_down = _outages(link.degraded(spare_db), settings, positions_m)
        when = f" once the {spare_db:g} dB of requirements.spare_db are lost"
        faults = _outage_faults(settings, peak.outage, peak_down.outage, when)
    places_m = () if faults else tuple(FineCheck(section, settings).failing_places_m(positions_m))
    if places_m:
        faults = [f"its outage is over the limit between two samples, at {places_m[0]:.1f} m"]
    faults = _site_faults(section, settings, positions_m) + faults
    cost = sum(section.site_at(position_m).price for position_m in plan_m)
    return Assessment(
        section=section,
        positions_m=plan_m,
        cost=None if np.isnan(cost) else float(cost),
        mean_outage=mean,
        worst=worst,
        worst_failure=worst_failure,
        faults=tuple(faults),
        settings=settings,
        failing_between_m=places_m,
    )
