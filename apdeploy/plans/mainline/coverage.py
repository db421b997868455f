"""The coverage of a main-line plan in intervals of 100 m."""

from typing import Any

import numpy as np

from apdeploy.plans.mainline.assessment import Assessment
from apdeploy.plans.mainline.signal import signal_of
from apdeploy.plans.tracks import Intervals, Track, known
from apdeploy.scenario.mainline.corridor import joined
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import check_time


def tracks_of(railway: Railway) -> list[Track]:
    branches = railway.geometry.network.branches
    # Leave a metre between branches, or a mast at the end of one would be drawn at the start of the next.
    offsets_m = np.cumsum([0.0, *(branch.length_m + 1 for branch in branches)]).tolist()
    return [
        Track(branch.name, 0.0, branch.length_m, offsets_m[number], mileage=branch.mileage)
        for number, branch in enumerate(branches)
    ]


def coverage_of(railway: Railway, found: Assessment) -> list[dict[str, Any]]:
    """Assess each 100 m interval at its samples, at its ends, and in any gaps that the finer check found."""
    tracks, asked = tracks_of(railway), railway.settings.requirements
    intervals = Intervals(tracks, range(len(tracks)))
    gaps = [
        (np.full(3, each.branch), np.linspace(each.start_m, each.end_m, 3))
        for each in (*found.uncovered, *found.uncovered_if_one_fails)
    ]
    places = joined(intervals.ends(), (railway.corridor.branch, railway.corridor.chainage_m), *gaps)
    check_time()
    signal = signal_of(railway, found.masts, railway.conditions.at(*places))
    is_open = np.isfinite(signal.required_dbm)

    def margins_db(levels_dbm: Floats) -> Floats:
        return np.where(is_open, np.nan_to_num(levels_dbm - signal.required_dbm, nan=-np.inf), np.inf)

    margins = {"margin_db": margins_db(signal.level_dbm)}
    if asked.redundancy == "interleaved":
        margins["failure_margin_db"] = margins_db(signal.standby_dbm)
    worst = {name: values[intervals.lowest(*places, values)] for name, values in margins.items()}
    passes = np.min(list(worst.values()), axis=0) >= asked.spare_db
    short = found.short_handovers
    handovers = set(
        intervals.holding(
            np.array([each.branch for each in short], int), np.array([each.chainage_m for each in short])
        ).tolist()
    )
    labels = [each or str(number) for number, each in enumerate(found.masts.label, start=1)]
    check_time()
    return [
        intervals.place(index, "branch")
        | {
            "serving_site": labels[signal.server[at]] if np.isfinite(signal.level_dbm[at]) else None,
            "level_dbm": known(signal.level_dbm[at]),
            "required_dbm": known(signal.required_dbm[at]),
        }
        | {name: known(values[index]) for name, values in worst.items()}
        | {
            "verdict": "repeaters"
            if not is_open[at]
            else "pass"
            if passes[index] and index not in handovers
            else "fail",
            "remark": "a handover is too short" if index in handovers else None,
        }
        for index, at in enumerate(intervals.lowest(*places, margins["margin_db"]))
    ]
