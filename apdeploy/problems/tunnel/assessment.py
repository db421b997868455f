"""A close look at one plan: where it is worst, which failure hurts most, and a stricter check."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from apdeploy.arrays import Floats
from apdeploy.problems.tunnel.cells import Cells, Points
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.problems.tunnel.views import robustness_of
from apdeploy.problems.view import Robustness
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.track.section import SAME_SITE_M, Section

_TIE = 1e-9  # figures this close differ by rounding, and the first along the track is named


@dataclass(frozen=True)
class Peak:
    """A worst outage, where it is, and the site that is down for it, if any."""

    outage: float
    position_m: float
    failed_site_m: float | None = None


@dataclass(frozen=True)
class Assessment:
    """One plan in one section."""

    section: Section
    positions_m: tuple[float, ...]
    cost: float | None  # None where a site has no price
    mean_outage: float
    worst: Peak
    worst_failure: Peak
    faults: tuple[str, ...]  # the requirements that it breaks
    settings: TunnelFile

    @cached_property
    def strict_worst(self) -> Peak:
        """By the exact integral with all interferers, a failure included where one is asked."""
        return _strict_worst(self.section, self.settings, np.array(self.positions_m, dtype=float))

    @property
    def passes_strict_check(self) -> bool:
        return self.strict_worst.outage <= self.settings.requirements.outage_limit()

    @cached_property
    def robustness(self) -> Robustness | None:
        return None if self.faults else robustness_of(self.section, self.settings, self.positions_m)


class _Profile(NamedTuple):
    cells: Cells
    points: Points
    outage: Floats


def _profile(link: Link, positions_m: Floats) -> _Profile:
    cells = link.cells(positions_m[None])
    points = link.points(cells)
    return _Profile(cells, points, link.outage(cells, points))


def _peak(outage: Floats, at_m: Floats, failed_site_m: float | None) -> Peak:
    return Peak(float(outage.max()), float(at_m[outage >= outage.max() * (1 - _TIE)].min()), failed_site_m)


def _worst_of(peaks: list[Peak]) -> Peak:
    highest = max(peak.outage for peak in peaks)
    first = next(peak for peak in peaks if peak.outage >= highest * (1 - _TIE))
    return Peak(highest, first.position_m, first.failed_site_m)


def _failures(positions_m: Floats) -> list[tuple[Floats, float | None]]:
    return [(np.delete(positions_m, index), float(site_m)) for index, site_m in enumerate(positions_m)]


def _worst_failure(link: Link, positions_m: Floats, worst: Peak) -> Peak:
    """Among failures that leave the same worst outage, the one that leaves the highest mean."""
    if len(positions_m) < 2:
        return Peak(1.0, worst.position_m, float(positions_m[0]) if len(positions_m) else None)
    ranked = []
    for remaining_m, failed_m in _failures(positions_m):
        _, points, outage = _profile(link, remaining_m)
        ranked.append((-float(f"{outage @ points.weight:.9e}"), _peak(outage, points.position_m, failed_m)))
    return _worst_of([peak for _, peak in sorted(ranked, key=lambda entry: entry[0])])


def _strict_link(section: Section, settings: TunnelFile, model: str) -> Link:
    radio = settings.radio.model_copy(update={"outage_model": model, "interferers": "all"})
    return link_of(section, radio, settings.grid.sample_spacing_m)


def _strict_worst(section: Section, settings: TunnelFile, positions_m: Floats) -> Peak:
    """The exact integral is slow, so it is taken only where a cheap upper bound is above the worst so far."""
    with_failures = settings.requirements.survive_single_failure
    if len(positions_m) <= with_failures:
        return Peak(1.0, 0.0, float(positions_m[0]) if len(positions_m) else None)
    exact, chan = _strict_link(section, settings, "exact"), _strict_link(section, settings, "chan")
    cases: list[tuple[Cells, float | None]] = [(chan.cells(positions_m[None]), None)]
    for index, (remaining_m, failed_m) in enumerate(_failures(positions_m) if with_failures else []):
        # Away from the failed site, trains keep their server and only lose an interferer.
        changed = slice(max(0, index - 1), index + 1) if chan.is_ordered else slice(None)
        cases.append((chan.cells(remaining_m[None])[changed], failed_m))
    peaks: list[Peak] = []
    for cells, failed_m in cases:
        points = chan.points(cells)
        approximate = chan.outage(cells, points)
        # If the summed interference is too high, then some interferer is above its own share of the sum,
        # and each is so with the probability that Chan's method gives.
        ceiling = len(positions_m) * approximate + chan.noise_outage(cells, points)
        order = np.argsort(-approximate, kind="stable")
        while len(order := order[ceiling[order] >= max((peak.outage for peak in peaks), default=0.0)]):
            size = 64 if peaks else 4
            some = Points._make(column[order[:size]] for column in points)
            peaks.append(_peak(exact.outage(cells, some), some.position_m, failed_m))
            order = order[size:]
    return _worst_of(peaks)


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
    """The positions are in order, and need not be candidate sites."""
    positions_m = np.array(plan_m, dtype=float)
    link = link_of(section, settings.radio, settings.grid.sample_spacing_m)
    limit = settings.requirements.outage_limit()
    mean, worst = 1.0, Peak(1.0, 0.0)
    if len(positions_m):
        _, points, outage = _profile(link, positions_m)
        mean, worst = float(outage @ points.weight), _peak(outage, points.position_m, None)
    worst_failure = _worst_failure(link, positions_m, worst)
    faults = _site_faults(section, settings, positions_m)
    if worst.outage > limit:
        faults.append("its outage is over the limit")
    if settings.requirements.survive_single_failure and worst_failure.outage > limit:
        faults.append("its outage with a site down is over the limit")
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
    )
