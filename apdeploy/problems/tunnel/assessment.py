"""A close look at one plan: where it is worst, which failure hurts most, and a stricter check."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from apdeploy.arrays import Floats
from apdeploy.problems.tunnel.cells import Cells, Points
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.peaks import Peak, peak_of, single_failures, worst_of
from apdeploy.problems.tunnel.strict import strict_worst
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.problems.tunnel.views import robustness_of
from apdeploy.problems.view import Robustness
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.track.section import SAME_SITE_M, Section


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


class _Profile(NamedTuple):
    cells: Cells
    points: Points
    outage: Floats


def _profile(link: Link, positions_m: Floats) -> _Profile:
    cells = link.cells(positions_m[None])
    points = link.points(cells)
    return _Profile(cells, points, link.outage(cells, points))


def _worst_failure(link: Link, positions_m: Floats, worst: Peak) -> Peak:
    """Among failures that leave the same worst outage, the one that leaves the highest mean."""
    if len(positions_m) < 2:
        return Peak(1.0, worst.position_m, float(positions_m[0]) if len(positions_m) else None)
    ranked = []
    for remaining_m, failed_m in single_failures(positions_m):
        _, points, outages = _profile(link, remaining_m)
        ranked.append(
            (-float(f"{outages @ points.weight:.9e}"), peak_of(outages, points.position_m, failed_m))
        )
    return worst_of([peak for _, peak in sorted(ranked, key=lambda entry: entry[0])])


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
        _, points, outages = _profile(link, positions_m)
        mean, worst = float(outages @ points.weight), peak_of(outages, points.position_m, None)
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
