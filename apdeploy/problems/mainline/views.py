"""A network and its plans, for drawing; and what a plan can lose."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from apdeploy.arrays import Ints
from apdeploy.problems.mainline.assessment import Assessment, assess
from apdeploy.problems.tolerance import most_steps
from apdeploy.problems.view import Profile, Robustness, Scenery, Span, Track
from apdeploy.scenario.mainline.railway import Railway

_MOST_SHADOWING_DB = 10.0


def _in_order(railway: Railway) -> Ints:
    """The samples, a branch at a time, with a node once for each of its branches."""
    return np.concatenate(railway.corridor.samples.along)


def scenery_of(railway: Railway) -> Scenery:
    branches = railway.geometry.network.branches
    offsets_m = np.cumsum([0.0, *(branch.length_m for branch in branches)]).tolist()
    tracks = [
        Track(branch.name, 0.0, branch.length_m, offsets_m[number]) for number, branch in enumerate(branches)
    ]
    tunnels = [
        Span(
            "tunnel",
            tunnel.equipment[1],
            offsets_m[each.branch] + each.start_m,
            offsets_m[each.branch] + each.end_m,
        )
        for tunnel in railway.corridor.tunnels
        for each in tunnel.stretches
    ]
    map_m = railway.corridor.samples.xy_m[_in_order(railway)]
    return Scenery(tracks, tunnels, "min_level_dbm", "mean level, dBm", "required level", map_m)


def profile_of(railway: Railway, found: Assessment) -> Profile:
    corridor, order = railway.corridor, _in_order(railway)
    counts = [len(along) for along in corridor.samples.along]
    track = np.repeat(np.arange(len(counts)), counts)
    is_open, server = corridor.is_open[order], found.server[order]
    has_twin = railway.settings.requirements.redundancy == "co-sited"
    served = [np.flatnonzero((server == mast) & is_open & (not has_twin)) for mast in range(len(found.masts))]
    return Profile(
        track=track,
        chainage_m=np.concatenate([np.arange(count) for count in counts]) * corridor.samples.spacing_m[track],
        values=np.where(is_open, found.best_dbm[order], np.nan),
        limit=corridor.required_dbm[order],
        server=server,
        site_track=found.masts.branch,
        site_chainage_m=found.masts.chainage_m,
        down=[(each, found.second_dbm[order[each]]) for each in served],
        site_map_m=found.masts.xy_m,
    )


def robustness_of(railway: Railway, found: Assessment) -> Robustness:
    """For a plan that passes. Less power and more shadowing both come to a higher required level."""
    corridor, requirements = railway.corridor, railway.settings.requirements

    def passes(tenths: int) -> bool:
        stricter = replace(corridor, required_dbm=corridor.required_dbm + tenths / 10)
        return assess(replace(railway, corridor=stricter), found.masts).feasible

    loss_db = (found.worst_failure if requirements.redundancy == "interleaved" else found.worst).margin_db
    first_to_fail = "coverage"
    if railway.settings.handover is not None:
        most = math.floor(10 * loss_db)
        tenths = most_steps(passes, most)
        loss_db, first_to_fail = tenths / 10, "a handover" if tenths < most else first_to_fail
    deviations = ndtri(requirements.coverage_probability)
    shadowing_db = min(loss_db / deviations, _MOST_SHADOWING_DB) if deviations > 0 else _MOST_SHADOWING_DB
    return Robustness(
        math.floor(10 * loss_db + 1e-9) / 10, math.floor(100 * shadowing_db) / 100, first_to_fail
    )
