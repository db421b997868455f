"""A covering problem, and how it shrinks without losing its optimum."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from apdeploy.support.arrays import Bools, Floats, Ints, batches
from apdeploy.support.clock import check_time

# The work allowed for comparing every pair of rows: at any time, and when nothing else helps.
_QUICK_PRODUCTS, _MOST_PRODUCTS = 3e6, 1e8
_ENTRIES_PER_BATCH = 1_000_000
_LEAST_PROGRESS, _LEAST_PROGRESS_IF_SMALL = 0.002, 0.04
_ENTRIES_LEFT_TO_HIGHS = 300_000
_BOUND_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Covering:
    """Choose columns at the least price, so that each row has as many as it needs.

    A row with an owner counts only if that column is chosen: it is one of a mast's handovers. At most one
    column of a group is chosen, and the loads of those chosen add up to `most_load` at most.
    """

    table: csr_array
    need: Ints
    owner: Ints  # a column, or -1
    sites: Ints  # of the columns
    prices: Floats
    fixed: Bools
    group: Ints | None = None  # -1 for a column that is in none
    loads: Floats | None = None  # `presolved` does not allow for these
    most_load: float = 0.0

    def with_rows(self, table: csr_array, need: int, owner: Ints | None = None) -> "Covering":
        """Only while every site has its column. The table may lack the columns after those."""
        count = table.shape[0]
        table = csr_array((table.data, table.indices, table.indptr), shape=(count, len(self.sites)))
        return replace(
            self,
            table=vstack([self.table, table], format="csr"),
            need=np.append(self.need, np.full(count, need)),
            owner=np.append(self.owner, np.full(count, -1) if owner is None else owner),
        )

    def rows(self, kept: Bools) -> "Covering":
        return replace(self, table=self.table[kept], need=self.need[kept], owner=self.owner[kept])

    def columns(self, kept: Bools) -> "Covering":
        rest = self.rows(np.append(kept, True)[self.owner])
        owner = np.append(np.cumsum(kept) - 1, -1)[rest.owner]
        by_column: Any = {
            key: values[kept]
            for key in ("sites", "prices", "fixed", "group", "loads")
            if (values := getattr(self, key)) is not None
        }
        return replace(rest, table=rest.table[:, kept], owner=owner, **by_column)

    @property
    def sizes(self) -> Ints:
        return np.diff(self.table.indptr)

    @property
    def is_infeasible(self) -> bool:
        if self.group is not None and np.bincount(self.group[self.fixed] + 1)[1:].max(initial=0) > 1:
            return True
        return bool(np.any((self.sizes < self.need) & np.append(self.fixed, True)[self.owner]))


def row_of(table: csr_array, row: int) -> Ints:
    return table.indices[table.indptr[row] : table.indptr[row + 1]]


def rough_bound(covering: Covering) -> float:
    """No choice costs less. Rows get worths such that no column's rows are worth more than its price."""
    stride = 1 + covering.table.nnz // _ENTRIES_PER_BATCH  # any rows give a bound, and fewer are quicker
    rest = _with_forced_columns(covering.rows(np.arange(len(covering.need)) % stride == 0))
    rest = rest.rows(rest.owner < 0)
    need, table = rest.need - rest.table @ rest.fixed.astype(int), rest.table[:, ~rest.fixed].astype(float)
    prices, duals = np.maximum(rest.prices[~rest.fixed], 1e-12), np.ones(len(need))
    for _ in range(_BOUND_ROUNDS * bool(len(need))):
        loads = np.maximum((duals @ table) / prices, 1e-300)
        duals /= np.maximum.reduceat(loads[table.indices], table.indptr[:-1])
    return float(rest.prices[rest.fixed].sum() + need @ duals)


def presolved(covering: Covering) -> Covering:
    """The same problem, less the rows that others imply and the columns that others can stand in for."""
    products = _QUICK_PRODUCTS
    while not covering.is_infeasible:
        check_time()
        size = sum(covering.table.shape)
        covering = _with_forced_columns(covering)
        covering = without_implied_rows(covering, products)
        covering = covering.columns(~dominated_columns(covering, products))
        # HiGHS finishes a small model sooner than these rounds would.
        is_small = covering.table.nnz < _ENTRIES_LEFT_TO_HIGHS
        has_stalled = sum(covering.table.shape) >= size * (
            1 - (_LEAST_PROGRESS_IF_SMALL if is_small else _LEAST_PROGRESS)
        )
        if has_stalled and products == _MOST_PRODUCTS:
            break
        products = _MOST_PRODUCTS if has_stalled else _QUICK_PRODUCTS
    return covering


def _with_forced_columns(covering: Covering) -> Covering:
    owner = np.where(np.append(covering.fixed, True)[covering.owner], -1, covering.owner)
    fixed = covering.fixed.copy()
    fixed[covering.table[(owner < 0) & (covering.sizes == covering.need)].indices] = True
    return replace(covering, owner=owner, fixed=fixed).rows(
        covering.table @ fixed.astype(int) < covering.need
    )


def _subsets(table: csr_array, products: float) -> tuple[Ints, Ints, Bools]:
    """Pairs of rows of which the first is within the second, and whether the two are equal."""
    check_time()
    sizes = np.diff(table.indptr)
    if (np.bincount(table.indices) ** 2.0).sum() <= products:
        counts = table.astype(np.int32)
        shared = (counts @ counts.T).tocoo()
        within = (shared.data == sizes[shared.row]) & (shared.row != shared.col)
        small, large = shared.row[within], shared.col[within]
    else:
        small, large = _likely_subsets(table)
    return small, large, sizes[small] == sizes[large]


def _likely_subsets(table: csr_array) -> tuple[Ints, Ints]:
    """Most of the pairs, from comparing only rows that start, end or centre at about the same column."""
    table.sort_indices()
    rows = np.flatnonzero(np.diff(table.indptr))
    sizes = np.diff(table.indptr)
    first, last = np.zeros((2, len(sizes)), int)
    first[rows], last[rows] = table.indices[table.indptr[rows]], table.indices[table.indptr[rows + 1] - 1]
    middle = table.indices[table.indptr[rows] + sizes[rows] // 2]
    orders = [rows, *(rows[np.lexsort((sizes[rows], key))] for key in (first[rows], last[rows], middle))]
    one, other = np.hstack([[order[:-gap], order[gap:]] for order in orders for gap in (1, 2)])
    small, large = np.append(one, other), np.append(other, one)
    likely = (sizes[small] <= sizes[large]) & (first[small] >= first[large]) & (last[small] <= last[large])
    pairs = np.sort(small[likely] * len(sizes) + large[likely])
    small, large = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(sizes))
    within = sizes[large] == last[large] - first[large] + 1  # a row with no gap holds all within its ends
    undecided = np.flatnonzero(~within)
    for batch in batches(sizes[large[undecided]], _ENTRIES_PER_BATCH):
        some = undecided[batch]
        within[some] = np.diff((table[small[some]] > table[large[some]]).indptr) == 0
    return small[within], large[within]


def without_implied_rows(covering: Covering, products: float = _QUICK_PRODUCTS) -> Covering:
    small, large, equal = _subsets(covering.table, products)
    need, owner = covering.need, covering.owner
    implies = (need[small] >= need[large]) & ((owner[small] < 0) | (owner[small] == owner[large]))
    is_tie = equal & (need[small] == need[large]) & (owner[small] == owner[large])
    return covering.rows(np.bincount(large[implies & (~is_tie | (small < large))], minlength=len(need)) == 0)


def dominated_columns(covering: Covering, products: float = _MOST_PRODUCTS) -> Bools:
    """A column can stand in for one that it contains, if it is no dearer and brings no rows of its own."""
    by_column, prices = covering.table.T.tocsr(), covering.prices
    is_owner = np.bincount(covering.owner + 1, minlength=len(prices) + 1)[1:] > 0
    small, large, equal = _subsets(by_column, products)
    is_tie = equal & (prices[small] == prices[large]) & ~is_owner[small]
    dominates = (prices[large] <= prices[small]) & ~is_owner[large] & (~is_tie | (large < small))
    if covering.group is not None:  # or another of its group might be chosen already
        is_alone = np.bincount(covering.group + 1)[covering.group + 1] == 1
        dominates &= ((covering.group < 0) | is_alone)[large] | (
            covering.group[large] == covering.group[small]
        )
    is_dominated = np.bincount(small[dominates], minlength=len(prices)) >= covering.need.max(initial=1)
    is_dominated[covering.owner[(covering.owner >= 0) & (covering.sizes < covering.need)]] = True
    return (is_dominated | (np.diff(by_column.indptr) == 0)) & ~covering.fixed
