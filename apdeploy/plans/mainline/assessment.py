"""The assessment of one main-line plan.

It shares no constraint code with the problem or the solvers, so it is an independent check of their results.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from apdeploy.plans.mainline.fine_check import FineCheck, ShortHandover
from apdeploy.problems.mainline.levels import uplink_deficit_db, usable_dbm
from apdeploy.scenario.levels import NO_SIGNAL_DBM
from apdeploy.scenario.mainline.conditions import Places
from apdeploy.scenario.mainline.corridor import Corridor
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.scenario.mainline.terrain_losses import WIDEST_KNOTS_M
from apdeploy.support.arrays import Bools, Floats, Ints, runs_of
from apdeploy.track.points import TrackPoints

_MOST_REMEMBERED_SAMPLES = 2_000_000


@dataclass(frozen=True)
class WorstMargin:
    """The lowest margin and its place, with the mast that has failed in that case, if any."""

    margin_db: float
    branch: int
    chainage_m: float
    failed_mast: int | None = None


@dataclass(frozen=True, eq=False)
class Assessment:
    """The result of checking a plan.

    The levels and margins are taken at the scenario's samples. The faults come from the check on a finer
    grid.
    """

    masts: Masts
    best_dbm: Floats  # the best level at each sample, reduced by the deficit of a weaker uplink
    second_dbm: Floats
    server: Ints
    worst: WorstMargin
    worst_failure: WorstMargin
    check: FineCheck
    lost_db: float  # requirements.spare_db if the faults were found with that loss applied, otherwise 0
    uncovered: list[Stretch]
    uncovered_if_one_fails: list[Stretch]  # filled in only for interleaved redundancy
    short_handovers: list[ShortHandover]
    site_faults: list[str]
    uplink_deficit_db: Floats  # at each sample; negative where the downlink is the weaker
    uncovered_km: float  # measured at the samples, with requirements.spare_db taken off the link budget
    fine_uncovered_km: float
    most_uncovered_km: float | None  # the limit on uncovered track, or None if no gaps are allowed

    @property
    def downlink_dbm(self) -> Floats:
        return self.best_dbm + np.maximum(self.uplink_deficit_db, 0.0)

    @property
    def feasible(self) -> bool:
        if self.most_uncovered_km is not None:
            return self.uncovered_km <= self.most_uncovered_km and not self.site_faults
        return not (self.uncovered or self.uncovered_if_one_fails or self.short_handovers or self.site_faults)


def stretches_where(samples: TrackPoints, marked: Bools) -> list[Stretch]:
    """Return a stretch for each run of marked samples, from its first sample to its last."""
    return [
        Stretch(branch, float(along_m[first]), float(along_m[stop - 1]))
        for branch, (along, along_m) in enumerate(zip(samples.along, samples.along_m, strict=True))
        for first, stop in runs_of(marked[along])
    ]


def length_km(corridor: Corridor, marked: Bools) -> float:
    """Return the length of open track that the marked samples represent, rounding each to a centimetre."""
    return float(np.rint(100 * corridor.samples.length_m[marked & corridor.is_open]).sum() / 1e5)


def service(railway: Railway, masts: Masts, places: Places) -> tuple[Floats, Floats, Ints]:
    """Return the best level, the second-best level and the best mast at each place.

    Masts are tried from the nearest outwards, until those that remain are too far away to matter.
    """
    left = np.arange(len(places.branch))
    best_dbm, second_dbm = np.full((2, len(left)), NO_SIGNAL_DBM)
    server, tree, tried = np.zeros(len(left), int), KDTree(masts.xy_m), 0
    while len(left) and tried < len(masts):
        tried = min(max(4, 4 * tried), len(masts))
        distances_m, nearest = tree.query(places.xy_m[left], np.arange(tried) + 1)
        best_dbm[left] = second_dbm[left] = NO_SIGNAL_DBM
        for mast in np.sort(nearest, axis=1).T:
            levels_dbm = usable_dbm(railway, masts, mast, places, left)
            server[left] = np.where(levels_dbm > best_dbm[left], mast, server[left])
            second_dbm[left] = np.maximum(second_dbm[left], np.minimum(best_dbm[left], levels_dbm))
            best_dbm[left] = np.maximum(best_dbm[left], levels_dbm)
        if railway.levels is None:
            reach_m = railway.reach_m(masts, places.environment[left], second_dbm[left])
            left = left[distances_m[:, -1] <= reach_m + WIDEST_KNOTS_M]
    return best_dbm, second_dbm, server


def _worst(places: Places, counts: Bools, levels_dbm: Floats, server: Ints | None = None) -> WorstMargin:
    margins_db = np.where(counts, levels_dbm - places.required_dbm, np.inf)
    at = int(margins_db.argmin())
    failed = None if server is None else int(server[at])
    return WorstMargin(float(margins_db[at]), int(places.branch[at]), float(places.chainage_m[at]), failed)


def _worst_between(railway: Railway, masts: Masts, gaps: list[Stretch], with_one_down: bool) -> WorstMargin:
    """Find the lowest margin within gaps that lie between the samples, where the samples would miss it."""
    chainage_m = np.concatenate([np.linspace(each.start_m, each.end_m, 21) for each in gaps])
    places = railway.conditions.at(np.repeat([each.branch for each in gaps], 21), chainage_m)
    best_dbm, second_dbm, server = service(railway, masts, places)
    return _worst(places, places.is_open, *((second_dbm, server) if with_one_down else (best_dbm, None)))


def assess(railway: Railway, masts: Masts) -> Assessment:
    columns = (
        masts.xy_m,
        masts.tx_power_dbm,
        masts.height_m,
        masts.peak_gain_dbi,
        masts.azimuth_deg,
        masts.tilt_deg,
    )
    key = (
        np.column_stack(columns).tobytes()
        + repr([each.antenna and each.antenna.name for each in masts.option]).encode()
    )
    if key not in railway.assessed:
        if len(railway.assessed) * len(railway.fine_corridor.branch) > _MOST_REMEMBERED_SAMPLES:
            railway.assessed.clear()
        railway.assessed[key] = _assess(railway, masts)
    return replace(railway.assessed[key], masts=masts, site_faults=_site_faults(railway, masts))


def _assess(railway: Railway, masts: Masts) -> Assessment:
    corridor, fine, requirements = railway.corridor, railway.fine_corridor, railway.settings.requirements
    check, lost_db = FineCheck(railway, masts), 0.0
    failures = check.failures(0.0)
    allows_gaps = railway.settings.allows_gaps
    if (failures.is_clear or allows_gaps) and requirements.spare_db:
        failures, lost_db = check.failures(requirements.spare_db), requirements.spare_db
    interleaved = requirements.redundancy == "interleaved"
    uncovered = stretches_where(fine.samples, (failures.masts_at_samples < 1) & fine.is_open)
    once_only = stretches_where(fine.samples, (failures.masts_at_samples < 2) & fine.is_open & interleaved)
    short = failures.short_handovers
    if railway.settings.handover is None:  # then these are gaps, which may be too short for any sample
        gaps = once_only if interleaved else uncovered
        gaps += [
            Stretch(each.branch, each.chainage_m, each.chainage_m)
            for each in short
            if not gaps and each.is_rising
        ]
        short = []

    best_dbm, second_dbm, server = service(railway, masts, corridor)
    worst = _worst(corridor, corridor.is_rated, best_dbm)
    down = _worst(corridor, corridor.is_rated, second_dbm, server if len(masts) else None)
    if uncovered and worst.margin_db >= lost_db:
        worst = _worst_between(railway, masts, uncovered, False)
    if once_only and down.margin_db >= lost_db:
        down = _worst_between(railway, masts, once_only, True)
    return Assessment(
        masts=masts,
        best_dbm=best_dbm,
        second_dbm=second_dbm,
        server=server,
        worst=worst,
        worst_failure=worst if requirements.redundancy == "co-sited" else down,
        check=check,
        lost_db=lost_db,
        uncovered=uncovered,
        uncovered_if_one_fails=once_only,
        short_handovers=short,
        site_faults=[],
        uplink_deficit_db=uplink_deficit_db(railway, masts, server, corridor, np.arange(len(server))),
        uncovered_km=length_km(corridor, best_dbm - corridor.required_dbm < requirements.spare_db),
        fine_uncovered_km=length_km(fine, failures.masts_at_samples < 1),
        most_uncovered_km=(requirements.max_uncovered_km or np.inf) if allows_gaps else None,
    )


def _site_faults(railway: Railway, masts: Masts) -> list[str]:
    network, sites = railway.geometry.network, railway.sites
    missing = sites[sites.fixed & (sites.rank == 0) & ~np.isin(sites.site, masts.site)]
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
