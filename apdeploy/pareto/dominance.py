"""Which points are Pareto optimal. A row is a point, and every column is minimised."""

import math

import moocore
import numpy as np

from apdeploy.support.arrays import Bools, Floats, Ints

# Objective values this close, relative to their size, are equal. Otherwise rounding noise fills a front.
TOLERANCE = 1e-7

_MOST_STAIRCASE_CELLS = 1_000_000


def nondominated(values: Floats) -> Ints:
    """The rows that no other row matches or beats in every column, keeping one of equal rows."""
    if len(values) < 2:
        return np.arange(len(values))
    if values.shape[1] == 1:
        return np.array([values.argmin()])
    return np.flatnonzero(moocore.is_nondominated(values))


def nondominated_within(groups: Ints, values: Floats) -> Ints:
    """`nondominated` for each group of rows, in one pass."""
    if values.shape[1] == 1:
        order = np.lexsort((values[:, 0], groups))
        return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]
    # Moving each group up in one column and down in another puts it out of the others' reach.
    spread = values.copy()
    for column, sign in ((0, 1), (1, -1)):
        ranks = np.unique(values[:, column], return_inverse=True)[1]
        spread[:, column] = ranks + sign * len(values) * groups.astype(np.int64)
    return nondominated(spread)


class Staircase:
    """The region that some points match or beat in every column, prepared for many queries."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        self._steps = [np.unique(column) for column in points.T[:-1]]
        self._least_last: Floats | None = None
        shape = [len(steps) + 1 for steps in self._steps]
        if self._steps and math.prod(shape) <= _MOST_STAIRCASE_CELLS:
            # The least last column among the points that are within each cell in all the others.
            self._least_last = np.full(shape, np.nan)
            np.fmin.at(self._least_last, self._cells(points), points[:, -1])
            for axis in range(len(shape)):
                np.fmin.accumulate(self._least_last, axis=axis, out=self._least_last)

    def _cells(self, values: Floats) -> tuple[Ints, ...]:
        return tuple(
            np.searchsorted(steps, values[:, axis], "right") for axis, steps in enumerate(self._steps)
        )

    def covers(self, values: Floats) -> Bools:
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
    """The Pareto front within the tolerance, in order of the columns."""
    rows = nondominated(values)
    front = values[rows]
    relaxed = front + TOLERANCE * np.abs(front)
    # Only a point with another just above it in some column can still fall.
    doubtful = np.zeros(len(rows), bool)
    for column, ordered in enumerate(np.sort(front, axis=0).T):
        above = np.searchsorted(ordered, [front[:, column], relaxed[:, column]], side="right")
        doubtful |= above[1] > above[0]
    kept = np.ones(len(rows), bool)
    worst_first = np.argsort(-np.log(np.maximum(front, 1e-300)).sum(axis=1), kind="stable")
    for index in worst_first[doubtful[worst_first]]:
        kept[index] = False
        kept[index] = not np.all(front[kept] <= relaxed[index], axis=1).any()
    return rows[kept][np.lexsort(front[kept].T[::-1])]
