"""Pareto dominance. In every array, a row is a point and each column is minimised."""

import math

import moocore
import numpy as np

from apdeploy.support.arrays import Bools, Floats, Ints

# Objective values within this relative tolerance count as equal. Otherwise rounding errors would add spurious
# points to a front.
TOLERANCE = 1e-7

_MOST_STAIRCASE_CELLS = 1_000_000


def nondominated(values: Floats) -> Ints:
    """Return the indices of the non-dominated rows. Of several equal rows, only one is kept."""
    if len(values) < 2:
        return np.arange(len(values))
    if values.shape[1] == 1:
        return np.array([values.argmin()])
    return np.flatnonzero(moocore.is_nondominated(values))


def nondominated_within(groups: Ints, values: Floats) -> Ints:
    """Apply `nondominated` to each group of rows separately, in one pass."""
    if values.shape[1] == 1:
        order = np.lexsort((values[:, 0], groups))
        return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]
    # Shift each group up in one column and down in another, so that no group can dominate another.
    spread = values.copy()
    for column, sign in ((0, 1), (1, -1)):
        ranks = np.unique(values[:, column], return_inverse=True)[1]
        spread[:, column] = ranks + sign * len(values) * groups.astype(np.int64)
    return nondominated(spread)


class Staircase:
    """The region that a set of points weakly dominates, indexed for fast queries."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._steps = [np.unique(column) for column in points.T[:-1]]
        self._least_last: Floats | None = None
        shape = [len(steps) + 1 for steps in self._steps]
        if self._steps and math.prod(shape) <= _MOST_STAIRCASE_CELLS:
            # A grid over all columns but the last. Each cell holds the lowest last value among the points
            # that are no worse than the cell in the other columns.
            self._least_last = np.full(shape, np.nan)
            np.fmin.at(self._least_last, self._cells(points), points[:, -1])
            for axis in range(len(shape)):
                np.fmin.accumulate(self._least_last, axis=axis, out=self._least_last)

    def _cells(self, values: Floats) -> tuple[Ints, ...]:
        return tuple(
            np.searchsorted(steps, values[:, axis], "right") for axis, steps in enumerate(self._steps)
        )

    def covers(self, values: Floats) -> Bools:
        """Return whether each row is weakly dominated by one of the points."""
        if self._least_last is not None:
            return self._least_last[self._cells(values)] <= values[:, -1]
        result = np.ones(len(values), bool)
        left, columns = np.arange(len(values)), values.T
        blocks = max(1, len(self._points) // 8)
        for block in range(blocks):  # each block samples the whole front, so most rows drop out early
            hit = np.all(self._points[block::blocks, :, None] <= columns, axis=1).any(axis=0)
            left, columns = left[~hit], columns[:, ~hit]
        result[left] = False
        return result


def pareto_optimal(values: Floats) -> Ints:
    """Return the indices of the rows that are Pareto-optimal within `TOLERANCE`, sorted by their values."""
    rows = nondominated(values)
    front = values[rows]
    relaxed = front + TOLERANCE * np.abs(front)
    # The tolerance can only remove a point if another point is just above it in some column.
    has_near_tie = np.zeros(len(rows), bool)
    for column, ordered in enumerate(np.sort(front, axis=0).T):
        above = np.searchsorted(ordered, [front[:, column], relaxed[:, column]], side="right")
        has_near_tie |= above[1] > above[0]
    kept = np.ones(len(rows), bool)
    worst_first = np.argsort(-np.log(np.maximum(front, 1e-300)).sum(axis=1), kind="stable")
    for index in worst_first[has_near_tie[worst_first]]:
        kept[index] = False
        kept[index] = not np.all(front[kept] <= relaxed[index], axis=1).any()
    return rows[kept][np.lexsort(front[kept].T[::-1])]
