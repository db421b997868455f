"""A close look at one plan, which shares no constraint code with the problem or the solvers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from apdeploy.arrays import Bools, Floats, Ints, runs_of
from apdeploy.problems.mainline.levels import level_dbm, unobstructed_dbm
from apdeploy.scenario.levels import NO_SIGNAL_DBM
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.sites import Masts
from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.track.points import TrackPoints


@dataclass(frozen=True)
class Spot:
    """A worst margin and its sample, with the mast that is down for it, if any."""

    margin_db: float
    sample: int
    failed_mast: int | None = None


@dataclass(frozen=True)
class ShortHandover:
    mast: int
    step: int  # out of its coverage
    lead_db: float | None  # of the best successor, when the handover must start; None where no mast follows


@dataclass(frozen=True, eq=False)
class Assessment:
    masts: Masts
    best_dbm: Floats  # at each sample
    second_dbm: Floats
    server: Ints
    worst: Spot
    worst_failure: Spot
    uncovered: list[Stretch]
    uncovered_if_one_fails: list[Stretch]  # where redundancy is interleaved
    short_handovers: list[ShortHandover]
    site_faults: list[str]

    @property
    def feasible(self) -> bool:
        return not (self.uncovered or self.uncovered_if_one_fails or self.short_handovers or self.site_faults)


def stretches_where(samples: TrackPoints, marked: Bools) -> list[Stretch]:
    """From the first to the last sample of each run."""
    return [
        Stretch(
            branch, float(first * samples.spacing_m[branch]), float((stop - 1) * samples.spacing_m[branch])
        )
        for branch, along in enumerate(samples.along)
        for first, stop in runs_of(marked[along])
    ]


def _service(railway: Railway, masts: Masts) -> tuple[Floats, Floats, Ints, list[list[int]]]:
    """At each sample: the best level, the second best, the best mast, and the masts that cover it.

    Masts are tried from the nearest outwards, until none further away could matter.
    """
    corridor = railway.corridor
    left = np.arange(len(corridor.samples))
    best_dbm, second_dbm = np.full((2, len(left)), NO_SIGNAL_DBM)
    server, covering = np.zeros(len(left), int), [list[int]() for _ in left]
    tree, tried = KDTree(masts.xy_m), 0
    loudest = replace(masts, tx_power_dbm=np.full(len(masts), masts.tx_power_dbm.max(initial=0)))
    while len(left) and tried < len(masts):
        tried = min(max(4, 4 * tried), len(masts))
        nearest = tree.query(corridor.samples.xy_m[left], np.arange(tried) + 1)[1]
        best_dbm[left] = second_dbm[left] = NO_SIGNAL_DBM
        for sample in left.tolist():
            covering[sample].clear()
        for mast in np.sort(nearest, axis=1).T:
            levels_dbm = level_dbm(railway, masts, mast, left)
            server[left] = np.where(levels_dbm > best_dbm[left], mast, server[left])
            second_dbm[left] = np.maximum(second_dbm[left], np.minimum(best_dbm[left], levels_dbm))
            best_dbm[left] = np.maximum(best_dbm[left], levels_dbm)
            covers = (levels_dbm >= corridor.required_dbm[left]) & corridor.is_open[left]
            for sample, each in zip(left[covers].tolist(), mast[covers].tolist(), strict=True):
                covering[sample].append(each)
        if railway.levels_dbm is None:
            ceiling_dbm = unobstructed_dbm(railway, loudest, nearest[:, -1], left)
            left = left[ceiling_dbm >= np.minimum(second_dbm, corridor.required_dbm)[left]]
    return best_dbm, second_dbm, server, covering


def assess(railway: Railway, masts: Masts) -> Assessment:
    corridor, redundancy = railway.corridor, railway.settings.requirements.redundancy
    best_dbm, second_dbm, server, covering = _service(railway, masts)
    margin_db, spare_db = (
        np.where(corridor.is_open, each - corridor.required_dbm, np.inf) for each in (best_dbm, second_dbm)
    )
    worst = Spot(float(margin_db.min()), int(margin_db.argmin()))
    down = Spot(
        float(spare_db.min()), int(spare_db.argmin()), int(server[spare_db.argmin()]) if len(masts) else None
    )
    interleaved = redundancy == "interleaved"
    return Assessment(
        masts=masts,
        best_dbm=best_dbm,
        second_dbm=second_dbm,
        server=server,
        worst=worst,
        worst_failure=worst if redundancy == "co-sited" else down,
        uncovered=stretches_where(corridor.samples, margin_db < 0),
        uncovered_if_one_fails=stretches_where(corridor.samples, (spare_db < 0) & interleaved),
        short_handovers=list(_short_handovers(railway, masts, covering, interleaved)),
        site_faults=_site_faults(railway, masts),
    )


def _short_handovers(
    railway: Railway, masts: Masts, serving: list[list[int]], with_one_down: bool
) -> Iterator[ShortHandover]:
    rule, corridor = railway.settings.handover, railway.corridor
    if rule is None or corridor.step_time_s is None:
        return
    start, end = corridor.samples.steps.start.tolist(), corridor.samples.steps.end.tolist()
    times_s, is_open = corridor.step_time_s.tolist(), corridor.is_open.tolist()
    arriving: list[list[int]] = [[] for _ in is_open]
    for step, sample in enumerate(end):
        arriving[sample].append(step)

    def starting_points(step: int) -> Iterator[int]:
        """Back along every route to this step, until there is time for the handover."""
        routes = [(step, times_s[step], frozenset[int]())]
        while routes:
            step, time_s, junctions = routes.pop()
            here = start[step]
            earlier = [each for each in arriving[here] if each != step ^ 1 and is_open[start[each]]]
            if time_s >= rule.time_s - 1e-9 or not earlier or here in junctions:
                yield here
            else:
                passed = junctions | {here} if len(arriving[here]) > 2 else junctions
                routes += [(each, time_s + times_s[each], passed) for each in earlier]

    for step, (last, first_without) in enumerate(zip(start, end, strict=True)):
        others = serving[first_without]
        for mast in sorted(set(serving[last]).difference(others)) if is_open[first_without] else ():
            if len(others) <= with_one_down:
                yield ShortHandover(mast, step, None)
                continue
            leads_db = []
            for sample in set(starting_points(step)):
                own_dbm, *others_dbm = level_dbm(
                    railway, masts, np.array([mast, *others]), np.full(1 + len(others), sample)
                )
                leads_db.append(sorted(others_dbm)[-1 - with_one_down] - own_dbm)
            if min(leads_db) < rule.margin_db - 1e-9:
                yield ShortHandover(mast, step, float(min(leads_db)))


def _site_faults(railway: Railway, masts: Masts) -> list[str]:
    network, sites = railway.geometry.network, railway.sites
    missing = sites[np.setdiff1d(np.flatnonzero(sites.fixed), sites.matches(masts.xy_m)[1])]
    barred = masts[masts.forbidden]
    return [
        *(
            f"It lacks the fixed mast at {place}."
            for place in map(network.place, missing.branch, missing.chainage_m)
        ),
        *(
            f"Its mast at {place} is forbidden."
            for place in map(network.place, barred.branch, barred.chainage_m)
        ),
    ]
