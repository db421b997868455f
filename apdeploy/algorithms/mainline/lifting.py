"""Cutting planes for handovers over patchy coverage, where the linear relaxation alone is weak.

Every feasible plan builds a mast among the columns of each covering row. If one of those columns is built, so
is one of its successors. Any column of a row can therefore be replaced by its successors, and the new row is
still valid. A fractional solution evades the handover rule by spreading itself thinly over many sites, and
such rows cut it off.

With the improved bound, reduced-cost fixing shows that most columns cannot be in a cheaper plan than the best
one known. HiGHS then searches the remaining columns, so the result is still exact.
"""

import math
import time
from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from apdeploy.algorithms.mainline.covering import Covering, presolved, row_of
from apdeploy.algorithms.mainline.cuts import sets_to_table
from apdeploy.algorithms.mainline.highs import Solution, rounded_up, rows_of_model, solve_covering
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.clock import check_time
from apdeploy.support.highs import GrowingRelaxation

_USED = 1e-6
_MOST_SHARE = 0.98  # a row counts as violated if the solution gives it less than this share of its need
_BEAM = 24
_ROWS_PER_ROUND = 250
_ROUNDS_REMEMBERED = 10
_LEAST_GAIN = 2e-4  # the least relative rise of the bound in each of those rounds
_MOST_ROUNDS = 60  # later ones are slow
_SECONDS_BETWEEN_SEARCHES = 8.0
_SHARE_FOR_CUTS = 0.5  # the share of the time that may go to finding cuts
_GAP_FOR_A_SEARCH = 0.005


def _distinct(table: Bools, sizes: Ints) -> Ints:
    """Return one index for each set of equal rows: the one with the least entry in `sizes`."""
    order = np.argsort(sizes, kind="stable")
    return order[np.unique(np.packbits(table[order], axis=1), axis=0, return_index=True)[1]]


def violated_rows(model: Covering, rows: csr_array, need: Ints, values: Floats) -> tuple[csr_array, Ints]:
    """Find valid rows that the fractional solution `values` violates, and return them with their needs.

    They are derived from `rows` by a beam search over replacements. Only the columns that the solution uses
    are searched, because keeping any other column in a row adds nothing to the row's value.
    """
    used = np.flatnonzero(values > _USED)
    weights, owned = values[used], np.flatnonzero((model.owner >= 0) & (values[model.owner] > _USED))
    successors = model.table[owned][:, used].toarray()
    is_weak = successors @ weights < _MOST_SHARE * model.need[owned]
    owned, successors = owned[is_weak], successors[is_weak]
    # For each used column, `ways` has its possible replacements (itself first), and the model's row for each.
    ways = {}
    for rank in np.flatnonzero(np.isin(used, model.owner[owned])):
        own = np.flatnonzero(model.owner[owned] == used[rank])
        own = own[_distinct(successors[own], model.sizes[owned[own]])]
        ways[rank] = np.vstack([used == used[rank], successors[own]]), np.append(-1, owned[own])

    members, found = rows[:, used].toarray(), dict[bytes, tuple[float, Ints, int]]()
    for row in _distinct(members, np.diff(rows.indptr)):
        check_time()
        open_ones = sorted(
            (each for each in np.flatnonzero(members[row]) if each in ways), key=lambda each: -weights[each]
        )
        sets, taken = members[row][None].copy(), np.empty((1, 0), int)
        sets[0, open_ones] = False
        for rank in open_ones:
            columns, numbers = ways[rank]
            sets = (sets[:, None] | columns).reshape(-1, len(used))
            taken = np.column_stack([taken.repeat(len(numbers), axis=0), np.tile(numbers, len(taken))])
            totals = sets @ weights
            best = np.argsort(totals, kind="stable")[:_BEAM]
            best = best[totals[best] < _MOST_SHARE * need[row]]
            sets, taken = sets[best], taken[best]
            if len(best) == 0:
                break
        if len(sets) and open_ones:
            is_replaced = taken[0] >= 0
            kept = np.setdiff1d(row_of(rows, row), used[open_ones][is_replaced])
            lifted = np.unique(
                np.concatenate([kept, *(row_of(model.table, each) for each in taken[0, is_replaced])])
            )
            key = sets[0].tobytes()
            if key not in found or len(lifted) < len(found[key][1]):
                found[key] = (float(sets[0] @ weights / need[row]), lifted, int(need[row]))
    worst = sorted(found.values(), key=lambda each: each[0])[:_ROWS_PER_ROUND]
    return sets_to_table([each[1] for each in worst], len(values)), np.array([each[2] for each in worst], int)


class _Relaxation:
    """The linear relaxation. Each row of the model is added to it only once a solution violates it."""

    def __init__(self, model: Covering) -> None:
        self._model, self._scale = model, model.prices.max() or 1.0
        self._table, self._least = rows_of_model(model)
        self._is_in = np.zeros(len(self._least), bool)
        self._programme = GrowingRelaxation(model.prices / self._scale, model.fixed)
        self.rows, self.need = model.table[model.owner < 0], model.need[model.owner < 0]
        self._own_rows = len(self.need)
        self.values: Floats = np.zeros(len(model.sites))

    def solve(self) -> tuple[float, Floats] | None:
        """Return a lower bound and each column's reduced cost, or None if no optimum was found."""
        while True:
            is_broken = (self._table @ self.values < self._least - _USED) & ~self._is_in
            self._is_in |= is_broken
            self._programme.add_rows(self._table[is_broken], self._least[is_broken])
            if (solved := self._programme.solve()) is None:
                return None
            self.values, bound, reduced = solved
            if not np.any((self._table @ self.values < self._least - _USED) & ~self._is_in):
                return bound * self._scale, reduced * self._scale

    def _is_tight(self, slack: float) -> Bools:
        return self.rows @ self.values < self.need * (1 + slack)

    def tighten(self) -> bool:
        """Add violated cuts, and return whether any was found."""
        is_tight = self._is_tight(0.3) | (np.arange(len(self.need)) < self._own_rows)
        rows, need = violated_rows(self._model, self.rows[is_tight], self.need[is_tight], self.values)
        self._programme.add_rows(rows, need)
        self.rows, self.need = vstack([self.rows, rows], format="csr"), np.append(self.need, need)
        return len(need) > 0

    def model(self) -> Covering:
        """Return the integer model with the added cuts that are nearly tight at the current solution."""
        model, is_kept = self._model, self._is_tight(0.02) & (np.arange(len(self.need)) >= self._own_rows)
        for need in np.unique(self.need[is_kept]):
            model = model.with_rows(self.rows[is_kept & (self.need == need)], need)
        return model


def solutions_by_cuts(model: Covering, deadline: float) -> Iterator[Solution]:
    """Yield improving solutions and bounds for a model with all its handovers. The last may be optimal."""
    relaxation, started = _Relaxation(model), time.time()
    bounds, used = deque[float](maxlen=_ROUNDS_REMEMBERED), deque[Bools](maxlen=_ROUNDS_REMEMBERED)
    best, price, rounds = np.zeros(len(model.sites), bool), math.inf, 0
    while not model.is_infeasible and (solved := relaxation.solve()) is not None:
        (bound, reduced), rounds = solved, rounds + 1
        bounds.append(bound)
        used.append(relaxation.values > _USED)
        yield Solution(None, rounded_up(model, bound), False)
        has_stalled = len(bounds) == bounds.maxlen and bounds[-1] < bounds[0] * (
            1 + _LEAST_GAIN * len(bounds)
        )
        is_last = (
            has_stalled
            or rounds == _MOST_ROUNDS
            or time.time() - started > _SHARE_FOR_CUTS * (deadline - started)
            or not relaxation.tighten()
        )
        if is_last or rounds % (2 * _ROUNDS_REMEMBERED) == 0:
            likely = model.columns(np.any(used, axis=0) | best | model.fixed)
            sites = solve_covering(
                presolved(likely), min(_SECONDS_BETWEEN_SEARCHES, deadline - time.time())
            ).sites
            if (
                sites is not None
                and (found := float(model.prices[np.isin(model.sites, sites)].sum())) <= price
            ):
                best, price = np.isin(model.sites, sites), found
                yield Solution(sites, rounded_up(model, bound), False)
        if price <= rounded_up(model, bound):
            return
        if is_last or price <= bound * (1 + _GAP_FOR_A_SEARCH):
            # Reduced-cost fixing: a plan with any other column costs more than the best one so far.
            may_gain = (bound + reduced <= price * (1 + 1e-9)) | best | model.fixed
            yield solve_covering(presolved(relaxation.model().columns(may_gain)), deadline - time.time())
            return
    yield solve_covering(model, deadline - time.time())
