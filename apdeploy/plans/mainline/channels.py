"""Assigning carriers to a plan's masts, and finding where the interference is still too high."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from apdeploy.plans.mainline.assessment import Assessment, stretches_where
from apdeploy.plans.mainline.colouring import Colouring
from apdeploy.plans.mainline.interference import Interference
from apdeploy.scenario.mainline.hardware import Channels
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import OutOfTime, seconds_for_extras, time_limit

_LEAST_S, _MOST_S = 1.0, 30.0


@dataclass(frozen=True, eq=False)
class ChannelPlan:
    """The carriers of a plan's masts. If no assignment passes, this is the closest one that was found."""

    carriers: list[int]  # one for each mast
    is_proven: bool  # whether it is proven that no assignment uses fewer carriers, or that none passes
    least_carriers: int
    co_channel_db: Floats  # at each sample, and NaN where it has no coverage
    adjacent_channel_db: Floats
    failing: list[Stretch]
    too_close: list[tuple[int, int]]  # neighbours whose carriers are not far enough apart
    crowded: list[int]  # a set of masts that must all have different carriers

    @property
    def passes(self) -> bool:
        return not self.failing and not self.too_close


def channel_plan(railway: Railway, found: Assessment, keys: Channels) -> ChannelPlan:
    corridor, masts, steps = railway.corridor, found.masts, railway.corridor.samples.steps
    counts = corridor.is_open & (found.best_dbm >= corridor.required_dbm)
    both = counts[steps.start] & counts[steps.end]
    are_neighbours = np.zeros((len(masts),) * 2, bool)
    are_neighbours[found.server[steps.start[both]], found.server[steps.end[both]]] = True
    np.fill_diagonal(are_neighbours, False)
    fixed = {mast: each.channel for mast, each in enumerate(masts.option) if each.channel is not None}
    seconds, is_proven = min(max(seconds_for_extras(), _LEAST_S), _MOST_S), False
    with time_limit(np.inf):  # the verdict on the plan depends on this, so it ignores the time limit
        interference = Interference(railway, masts, found.server, counts)
        colouring = Colouring(interference, keys, fixed, are_neighbours, time.time() + seconds)
        with suppress(OutOfTime):
            colouring.search()
            is_proven = True
        carriers = colouring.closest() if colouring.best is None else colouring.best
        ratios_db = np.full((2, len(counts)), np.nan)
        ratios_db[:, counts] = interference.ratios(carriers)
    is_failing = (ratios_db[0] < keys.co_channel_db - 1e-9) | (ratios_db[1] < keys.adjacent_channel_db - 1e-9)
    is_close = are_neighbours & (abs(carriers[:, None] - carriers) < keys.neighbour_separation)
    return ChannelPlan(
        carriers.tolist(),
        is_proven,
        colouring.least,
        ratios_db[0],
        ratios_db[1],
        stretches_where(corridor.samples, is_failing),
        [(first, second) for first, second in np.argwhere(np.triu(is_close)).tolist()],
        sorted(colouring.clique),
    )
