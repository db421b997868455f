"""Which points are Pareto optimal. A row is a point, and every column is minimised."""

import moocore
import numpy as np

from apdeploy.arrays import Bools, Floats, Ints

# Objective values this close, relative to their size, are equal. Otherwise rounding noise fills a front.
TOLERANCE = 1e-7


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


def covered(values: Floats, by: Floats) -> Bools:
    """Whether some row of `by` matches or beats each row of `values` in every column."""
    if len(by) == 0 or values.shape[1] == 0:
        return np.full(len(values), len(by) > 0)
    if values.shape[1] <= 2:
        by = by[np.argsort(by[:, 0])]
        best_second = np.concatenate([[np.inf], np.minimum.accumulate(by[:, -1])])
        reach = np.searchsorted(by[:, 0], values[:, 0], side="right")
        return (reach > 0) & (best_second[reach] <= values[:, -1])
    result = np.ones(len(values), bool)
    left, columns = np.arange(len(values)), values.T
    blocks = max(1, len(by) // 8)
    for block in range(blocks):  # each block samples the whole front, so most rows drop out early
        hit = np.all(by[block::blocks, :, None] <= columns, axis=1).any(axis=0)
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
