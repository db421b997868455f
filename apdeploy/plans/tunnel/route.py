"""The route of a simulated train through consecutive sections of a tunnel line."""

import math
import zlib
from collections.abc import Sequence

import numpy as np

from apdeploy.plans.route import Reach, Route
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.line import Positions, TunnelScenario
from apdeploy.support.errors import InputError, suggest
from apdeploy.track.section import Section

_STEP_M = 1.0
_DEFAULTS = {
    "max_speed_kmh": 80.0,
    "acceleration_m_s2": 1.0,
    "braking_m_s2": 1.0,
    "interval_s": 0.1,
    "correlation_m": 10.0,
    "hysteresis_db": 3.0,
    "handover_delay_s": 0.0,
    "handover_break_s": 0.05,
    "noise_dbm": -90.0,
}


def _sections(scenario: TunnelScenario, ends: Sequence[str] | None) -> list[Section]:
    """Return the sections from the first named one to the last, which may be against the line's order."""
    for name in ends or ():
        if name not in scenario.section_names:
            raise InputError(f"there is no section {name!r}. {suggest(name, scenario.section_names)}")
    track = scenario.section(ends[0]).track if ends else scenario.sections[0].track
    names = [each.name for each in scenario.sections if each.track == track]
    if ends and ends[-1] not in names:
        raise InputError(f"{ends[0]!r} and {ends[-1]!r} are on different tracks. Name two sections of one.")
    first, last = (names.index((ends or names)[end]) for end in (0, -1))
    passed = names[min(first, last) : max(first, last) + 1][:: 1 if first <= last else -1]
    sections = list(map(scenario.section, passed))
    for name in ends or ():
        if name not in (each.name for each in sections):
            raise InputError(
                f"{name!r} is not on the way between the first and last sections of the route. Name just the "
                "first section and the last."
            )
    return sections


def route_of(scenario: TunnelScenario, positions_m: Positions, ends: Sequence[str] | None) -> Route:
    sections, radio = _sections(scenario, ends), scenario.settings.radio
    # The simulation assumes that a train always blocks the path.
    blocking_db = scenario.settings.requirements.train_blocking_db
    channels = radio.channels * scenario.settings.requirements.networks
    if bare := [each.name for each in sections if not positions_m.get(each.name)]:
        raise InputError(
            f"the plan has no site in {', '.join(bare[:5])}. Add sites there, "
            "or name the first and last section to run through."
        )
    middles_m = [each.chainage_m(each.length_m / 2) for each in sections]
    direction = int(np.sign(middles_m[-1] - middles_m[0])) or sections[0].direction
    first_row = dict(zip(positions_m, np.cumsum([0, *map(len, positions_m.values())]).tolist(), strict=False))
    site_m = np.full(sum(map(len, positions_m.values())), np.nan)
    reaches: list[Reach] = []
    stops_m, reached_m, left_at_m = [], 0.0, None
    for section in sections:
        ends_m = (0.0, section.length_m)[:: 1 if section.direction == direction else -1]
        station_m = (
            0.0 if left_at_m is None else max(0.0, direction * (section.chainage_m(ends_m[0]) - left_at_m))
        )
        reached_m += station_m
        stops_m += [reached_m - 1.0] * (station_m > 1)
        places_m, sites_m = (
            np.linspace(ends_m[0], ends_m[1], math.ceil(section.length_m / _STEP_M) + 1),
            np.array(positions_m[section.name]),
        )
        level_dbm, shadowing_db = link_of(section, scenario.settings).levels_along(places_m, sites_m)
        rows = first_row[section.name] + np.arange(len(sites_m))
        site_m[rows] = reached_m + abs(sites_m - ends_m[0])
        threshold_dbm = np.full(len(places_m), radio.sensitivity_dbm + blocking_db)
        reaches.append(
            Reach(reached_m + abs(places_m - ends_m[0]), rows, level_dbm, shadowing_db, threshold_dbm)
        )
        reached_m, left_at_m = reached_m + section.length_m, section.chainage_m(ends_m[1])
    if scenario.settings.tunnel.through_stations:
        (section,) = sections
        stations = [each for each in scenario.settings.stations if each.track in (None, section.track)]
        stops_m = sorted(max(map(section.position_m, each.ends_m)) - 1.0 for each in stations)[1:-1]
    return Route(
        name=" to ".join(dict.fromkeys([sections[0].name, sections[-1].name])),
        length_m=reached_m,
        reaches=reaches,
        site_m=site_m,
        site_keys=[
            zlib.crc32(f"{name} {each:.0f}".encode()) for name in positions_m for each in positions_m[name]
        ],
        stops_m=stops_m,
        speed_limits=[],
        interferers=None if radio.interferers == "none" else radio.interferers,
        protection_ratio_db=radio.required_ratio_db + blocking_db,
        channels=[rank % channels for each in positions_m.values() for rank in range(len(each))]
        * (channels > 1),
        defaults=_DEFAULTS | {"bit_error_rate": radio.bit_error_rate or 1e-4},
    )
