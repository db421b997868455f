"""The route of a simulated train along the branches of a network."""

import zlib
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from apdeploy.plans.route import Reach, Route
from apdeploy.problems.mainline.levels import usable_dbm
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.support.arrays import runs_of
from apdeploy.support.errors import InputError, suggest
from apdeploy.track.network import Network

_REFERENCE_RATIO_DB = 9.0  # our assumption: the signal-to-noise ratio at the lowest threshold
_BESIDE_THE_ROUTE_M = 3000.0


def _longest_journey(network: Network) -> list[int]:
    """Return the branches of the shortest path between the two nodes that are furthest apart by rail."""
    joining = {}
    for number, branch in sorted(enumerate(network.branches), key=lambda each: -each[1].length_m):
        joining[branch.nodes] = joining[branch.nodes[::-1]] = number
    lengths_m = [network.branches[number].length_m for number in joining.values()]
    distances_m, before = dijkstra(
        csr_array((lengths_m, tuple(np.transpose(list(joining))))), return_predecessors=True
    )
    start, *nodes = np.unravel_index(
        np.where(np.isinf(distances_m), 0, distances_m).round(3).argmax(), distances_m.shape
    )
    while nodes[-1] != start:
        nodes.append(before[start, nodes[-1]])
    return [joining[int(first), int(second)] for first, second in pairwise(reversed(nodes))] or [0]


def _legs(network: Network, names: Sequence[str] | None) -> list[tuple[int, int]]:
    """Return each branch of the route with its direction of travel, which is 1 or -1."""
    known = [branch.name for branch in network.branches]
    for name in names or ():
        if name not in known:
            raise InputError(f"there is no branch {name!r}. {suggest(name, known)}")
    numbers = list(map(known.index, names)) if names else _longest_journey(network)
    furthest = 0
    for node in network.branches[numbers[0]].nodes:
        legs = []
        for number in numbers:
            first, second = network.branches[number].nodes
            if node not in (first, second):
                break
            legs.append((number, 1 if node == first else -1))
            node = second if node == first else first
        else:
            return legs
        furthest = max(furthest, len(legs))
    raise InputError(
        f"{known[numbers[furthest]]!r} does not go on from {known[numbers[furthest - 1]]!r}. "
        "List branches that join, in order."
    )


def route_of(railway: Railway, masts: Masts, names: Sequence[str] | None, carriers: list[int]) -> Route:
    """Build the route. If `carriers` is given, the masts that share the serving carrier interfere."""
    corridor, network, handover = railway.corridor, railway.geometry.network, railway.settings.handover
    legs, along = _legs(network, names), corridor.samples.along
    samples = np.concatenate(
        [along[legs[0][0]][:: legs[0][1]][:1], *(along[number][::way][1:] for number, way in legs)]
    )
    steps_m = np.concatenate([np.diff(corridor.samples.along_m[number])[::way] for number, way in legs])
    places_m = np.concatenate([[0.0], np.cumsum(steps_m)])
    reaches = []
    for start, stop in runs_of(corridor.is_open[samples]):
        some = samples[start:stop]
        levels = np.column_stack(
            [
                usable_dbm(railway, masts, np.full(len(some), mast), corridor, some)
                for mast in range(len(masts))
            ]
        )
        reaches.append(
            Reach(
                places_m[start:stop],
                np.arange(len(masts)),
                levels,
                corridor.shadowing_db[some],
                corridor.threshold_dbm[some],
            )
        )
    distances_m = (np.hypot(*(corridor.samples.xy_m[samples] - xy_m).T) for xy_m in masts.xy_m)
    site_m = np.array(
        [places_m[each.argmin()] if each.min() < _BESIDE_THE_ROUTE_M else np.nan for each in distances_m]
    )
    speeds_kmh = np.nan_to_num(np.fmin(corridor.speed_kmh[samples[:-1]], corridor.speed_kmh[samples[1:]]))
    runs = [
        (list(steps), speed_kmh)
        for speed_kmh, steps in groupby(range(len(steps_m)), key=speeds_kmh.__getitem__)
        if speed_kmh
    ]
    return Route(
        name=" to ".join(dict.fromkeys(network.branches[legs[end][0]].name for end in (0, -1))),
        length_m=float(places_m[-1]),
        reaches=reaches,
        site_m=site_m,
        site_keys=[zlib.crc32(f"{x:.0f} {y:.0f}".encode()) for x, y in masts.xy_m],
        stops_m=[],
        speed_limits=[
            (float(places_m[steps[0]]), float(places_m[steps[-1] + 1]), float(speed_kmh))
            for steps, speed_kmh in runs
        ],
        interferers="all" if carriers else None,
        channels=carriers,
        protection_ratio_db=_REFERENCE_RATIO_DB,
        defaults={
            "max_speed_kmh": float(speeds_kmh.max()) or 120.0,
            "acceleration_m_s2": 0.5,
            "braking_m_s2": 0.6,
            "interval_s": 1.0,
            "correlation_m": 100.0,
            "hysteresis_db": handover.margin_db if handover else 3.0,
            "handover_delay_s": handover.time_s if handover else 0.0,
            "handover_break_s": 0.3,
            "noise_dbm": float(corridor.threshold_dbm.min()) - _REFERENCE_RATIO_DB,
            "bit_error_rate": 1e-4,
        },
    )
