"""How many evaluations a run takes to reach a share of the reference front's hypervolume."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from apdeploy.experiment.tasks import Record
from apdeploy.pareto.indicators import Yardstick
from apdeploy.support.arrays import Floats


def trace_of(record: Record, n_obj: int) -> Floats:
    """A row for each plan that entered the run's front: its evaluation's number, and its objectives."""
    # An algorithm with a late failure check has no trace, so its checkpoints are used instead.
    steps = [[step["evaluations"], *each] for step in record.get("history", []) for each in step["values"]]
    return np.array(record.get("details", {}).get("trace") or steps, float).reshape(-1, 1 + n_obj)


def evaluations_to_reach(trace: Floats, yardstick: Yardstick, targets: Sequence[float]) -> list[float]:
    """Return the evaluations needed for each target, or infinity for one that the run never reaches."""

    @cache
    def ratio(last: int) -> float:
        return yardstick.hypervolume_ratio(trace[: last + 1, 1:])

    found = [bisect_left(range(len(trace)), target, key=ratio) for target in targets]
    return [float(trace[each, 0]) if each < len(trace) else math.inf for each in found]


def empirical_distribution(targets: pd.DataFrame, algorithm: str, budget: int) -> tuple[Floats, Floats]:
    """Return numbers of evaluations, and the share of all (problem, seed, target) reached by each."""
    needed = np.sort(targets.loc[targets["algorithm"] == algorithm, "evaluations"].to_numpy(float))
    steps = np.union1d(needed[np.isfinite(needed)], [1, budget]) if len(needed) else np.empty(0)
    return steps, np.searchsorted(needed, steps, "right") / max(1, len(needed))
