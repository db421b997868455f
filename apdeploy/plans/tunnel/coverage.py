"""The coverage of a tunnel plan in intervals of 100 m."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from apdeploy.plans.tracks import Intervals, Track, known
from apdeploy.plans.tunnel.assessment import Assessment
from apdeploy.plans.tunnel.profile import judged_profile, with_worst_failure
from apdeploy.scenario.tunnel.line import TunnelScenario
from apdeploy.support.clock import OutOfTime
from apdeploy.track.chainage import Mileage


def tracks_of(scenario: TunnelScenario) -> list[Track]:
    lanes = list(dict.fromkeys(each.track for each in scenario.sections))
    tracks = []
    for section in scenario.sections:
        low_m, high_m = sorted(map(section.chainage_m, (0.0, section.length_m)))
        mileage = Mileage(is_in_miles=section.is_in_miles)
        tracks.append(Track(section.name, low_m, high_m, lane=lanes.index(section.track), mileage=mileage))
    return tracks


def coverage_of(found: Assessment, tracks: Sequence[Track], number: int, before: int) -> list[dict[str, Any]]:
    """Assess each 100 m of a section. The outages are computed with `requirements.spare_db` lost.

    `before` is the number of sites in earlier sections, from which the sites are numbered on.
    """
    section, asked, intervals = found.section, found.settings.requirements, Intervals(tracks, [number])
    profile = judged_profile(
        found, number, section.direction * (intervals.ends()[1] - section.start_chainage_m)
    )
    if len(profile.down) < len(found.positions_m):
        raise OutOfTime
    assert profile.levels is not None
    level_dbm, required_dbm = profile.levels.values + asked.spare_db, profile.levels.limit
    outages = {"max_outage": profile.values}
    if asked.tries_failures:
        outages["failure_outage"] = with_worst_failure(profile)
    places = profile.track, profile.chainage_m
    worst = {name: values[intervals.lowest(*places, -values)] for name, values in outages.items()}
    passes = np.max(list(worst.values()), axis=0) <= asked.outage_limit()
    rows = [
        intervals.place(index, "section")
        | {
            "serving_site": before + int(profile.levels.server[at]) + 1
            if np.isfinite(level_dbm[at])
            else None,
            "level_dbm": known(level_dbm[at]),
            "required_dbm": float(required_dbm[at]),
            "margin_db": known(level_dbm[at] - required_dbm[at]),
        }
        | {name: float(values[index]) for name, values in worst.items()}
        | {"verdict": "pass" if passes[index] else "fail"}
        for index, at in enumerate(intervals.lowest(*places, level_dbm - required_dbm))
    ]
    return rows[:: section.direction]
