"""A set multicover problem, and the presolve rules that shrink it without changing its optimum.

The rules are the classical ones for set covering: fix a column that some row cannot do without, drop a row
that another row implies, and drop a column that another column dominates.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from apdeploy.support.arrays import Bools, Floats, Ints, batches
from apdeploy.support.clock import check_time

# The number of products allowed for comparing every pair of rows: in a normal round, and in a round after the
# presolve has stalled.
_QUICK_PRODUCTS, _MOST_PRODUCTS = 3e6, 1e8
_ENTRIES_PER_BATCH = 1_000_000
_LEAST_PROGRESS, _LEAST_PROGRESS_IF_SMALL = 0.002, 0.04
_ENTRIES_LEFT_TO_HIGHS = 300_000
_BOUND_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Covering:
    """The problem of choosing columns at the least total price, so that each row has as many as it needs.

    A row with an owner is one of a mast's handovers, and applies only if the owner's column is chosen. At
    most one column of each group may be chosen. The loads of the chosen columns may add up to at most
    `most_load`.
    """

    table: csr_array
    need: Ints
    owner: Ints  # for each row, a column or -1
    sites: Ints  # the site that each column stands for
    prices: Floats
    fixed: Bools
    group: Ints | None = None  # -1 for a column that is in none
    loads: Floats | None = None  # `presolved` ignores these, so it must not be used with them
    most_load: float = 0.0

    def with_rows(self, table: csr_array, need: int, owner: Ints | None = None) -> "Covering":
        """Return the problem with more rows. This is valid only before any column has been removed.

        `table` may have fewer columns than the problem, and is then padded with zeros.
        """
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
        """Return the problem with only the `kept` columns, and without the rows that the others own."""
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
        """Whether a row that must hold has too few columns, or two fixed columns share a group."""
        if self.group is not None and np.bincount(self.group[self.fixed] + 1)[1:].max(initial=0) > 1:
            return True
        return bool(np.any((self.sizes < self.need) & np.append(self.fixed, True)[self.owner]))


def row_of(table: csr_array, row: int) -> Ints:
    return table.indices[table.indptr[row] : table.indptr[row + 1]]


def rough_bound(covering: Covering) -> float:
    """Return a quick lower bound on the optimum, from a feasible solution of the dual linear programme.

    The rows' dual values are scaled until no column's rows are worth more than the column's price.
    """
    stride = 1 + covering.table.nnz // _ENTRIES_PER_BATCH  # any subset of rows gives a valid bound
    rest = _with_forced_columns(covering.rows(np.arange(len(covering.need)) % stride == 0))
    rest = rest.rows(rest.owner < 0)
    need, table = rest.need - rest.table @ rest.fixed.astype(int), rest.table[:, ~rest.fixed].astype(float)
    prices, duals = np.maximum(rest.prices[~rest.fixed], 1e-12), np.ones(len(need))
    for _ in range(_BOUND_ROUNDS * bool(len(need))):
        loads = np.maximum((duals @ table) / prices, 1e-300)
        duals /= np.maximum.reduceat(loads[table.indices], table.indptr[:-1])
    return float(rest.prices[rest.fixed].sum() + need @ duals)


def presolved(covering: Covering) -> Covering:
    """Return an equivalent problem without implied rows and dominated columns."""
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
    """Fix the columns of each row that has only as many as it needs, and drop the satisfied rows."""
    owner = np.where(np.append(covering.fixed, True)[covering.owner], -1, covering.owner)
    fixed = covering.fixed.copy()
    fixed[covering.table[(owner < 0) & (covering.sizes == covering.need)].indices] = True
    return replace(covering, owner=owner, fixed=fixed).rows(
        covering.table @ fixed.astype(int) < covering.need
    )


def _subsets(table: csr_array, products: float) -> tuple[Ints, Ints, Bools]:
    """Find pairs of rows in which the first is a subset of the second, and whether the two are equal.

    All pairs are found if that takes at most `products` multiplications. Otherwise only most of them are.
    """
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
    """Find most subset pairs, by comparing only rows whose first, last or middle columns are close."""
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
    # A row with no gap contains every row between its ends.
    within = sizes[large] == last[large] - first[large] + 1
    undecided = np.flatnonzero(~within)
    for batch in batches(sizes[large[undecided]], _ENTRIES_PER_BATCH):
        some = undecided[batch]
        within[some] = np.diff((table[small[some]] > table[large[some]]).indptr) == 0
    return small[within], large[within]


def without_implied_rows(covering: Covering, products: float = _QUICK_PRODUCTS) -> Covering:
    """Drop each row that must hold whenever another row does. Of equal rows, the first is kept."""
    small, large, equal = _subsets(covering.table, products)
    need, owner = covering.need, covering.owner
    implies = (need[small] >= need[large]) & ((owner[small] < 0) | (owner[small] == owner[large]))
    is_tie = equal & (need[small] == need[large]) & (owner[small] == owner[large])
    return covering.rows(np.bincount(large[implies & (~is_tie | (small < large))], minlength=len(need)) == 0)


def dominated_columns(covering: Covering, products: float = _MOST_PRODUCTS) -> Bools:
    """Return which columns can be dropped without changing the optimum.

    One column dominates another if it is in all of the other's rows, costs no more, and owns no rows.
    """
    by_column, prices = covering.table.T.tocsr(), covering.prices
    is_owner = np.bincount(covering.owner + 1, minlength=len(prices) + 1)[1:] > 0
    small, large, equal = _subsets(by_column, products)
    is_tie = equal & (prices[small] == prices[large]) & ~is_owner[small]
    dominates = (prices[large] <= prices[small]) & ~is_owner[large] & (~is_tie | (large < small))
    # A column cannot replace another if a different column of its own group might already be chosen.
    if covering.group is not None:
        is_alone = np.bincount(covering.group + 1)[covering.group + 1] == 1
        dominates &= ((covering.group < 0) | is_alone)[large] | (
            covering.group[large] == covering.group[small]
        )
    is_dominated = np.bincount(small[dominates], minlength=len(prices)) >= covering.need.max(initial=1)
    is_dominated[covering.owner[(covering.owner >= 0) & (covering.sizes < covering.need)]] = True
    return (is_dominated | (np.diff(by_column.indptr) == 0)) & ~covering.fixed
