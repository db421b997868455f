"""Scouts: infeasible plans that a search keeps because they are cheaper than any feasible plan.

Often only a handful of the plans with the fewest sites are feasible. A search that discards every infeasible
plan has no way to approach them.
"""

from collections.abc import Sequence

import numpy as np

from apdeploy.support.arrays import Floats, Ints


def price_column(objectives: Sequence[str]) -> int | None:
    return next((objectives.index(name) for name in ("count", "cost") if name in objectives), None)


def best_scouts(values: Floats, violation: Floats, objectives: Sequence[str], most: int) -> Ints:
    """Return the rows of up to `most` scouts with the least violation, one for each distinct violation."""
    column, feasible = price_column(objectives), violation <= 0
    if column is None or not feasible.any():
        return np.empty(0, int)
    cheaper = np.flatnonzero(values[:, column] < values[feasible, column].min())
    return cheaper[np.unique(violation[cheaper], return_index=True)[1][:most]]
