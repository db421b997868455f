"""A network and its plans, for drawing; and what a plan can lose."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from apdeploy.clock import check_time
from apdeploy.problems.mainline.assessment import Assessment
from apdeploy.problems.mainline.close_check import Failures
from apdeploy.problems.tolerance import most_steps
from apdeploy.problems.view import Profile, Robustness, Scenery, Span, Track
from apdeploy.scenario.mainline.railway import Railway

_MOST_SHADOWING_DB = 10.0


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
        for tunnel in railway.conditions.tunnels
        for each in tunnel.stretches
    ]
    map_m = railway.corridor.samples.xy_m[railway.corridor.samples.in_order[0]]
    return Scenery(tracks, tunnels, "min_level_dbm", "mean level, dBm", "required level", map_m)


def profile_of(railway: Railway, found: Assessment) -> Profile:
    corridor = railway.corridor
    order, track, chainage_m = corridor.samples.in_order
    is_open, server = corridor.is_open[order], found.server[order]
    has_twin = railway.settings.requirements.redundancy == "co-sited"
    served = [np.flatnonzero((server == mast) & is_open & (not has_twin)) for mast in range(len(found.masts))]
    return Profile(
        track=track,
        chainage_m=chainage_m,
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
    requirements = railway.settings.requirements
    margin_db = (found.worst_failure if requirements.redundancy == "interleaved" else found.worst).margin_db
    least = math.floor(10 * requirements.spare_db + 1e-9)

    @cache
    def failures(steps: int) -> Failures:
        check_time()
        return found.check.failures((least + steps) / 10)

    steps = most_steps(lambda steps: failures(steps).is_clear, math.floor(10 * margin_db) - least)
    is_handover = any(each.lead_db is not None for each in failures(steps + 1).short_handovers)
    loss_db, first_to_fail = (least + steps) / 10, "a handover" if is_handover else "coverage"
    deviations = ndtri(requirements.coverage_probability)
    shadowing_db = min(loss_db / deviations, _MOST_SHADOWING_DB) if deviations > 0 else _MOST_SHADOWING_DB
    return Robustness(
        math.floor(10 * loss_db + 1e-9) / 10, math.floor(100 * shadowing_db) / 100, first_to_fail
    )
