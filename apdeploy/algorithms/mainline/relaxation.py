"""A good solution and a lower bound for a covering problem that is too large for branch and bound.

The linear relaxation gives the bound. The solution comes from an integer programme over only the columns that
the relaxation or a greedy cover uses. This is a heuristic, unless the solution happens to meet the bound.
"""

import numpy as np

from apdeploy.algorithms.mainline.covering import Covering, rough_bound
from apdeploy.algorithms.mainline.highs import (
    Solution,
    rounded_up,
    rows_of_model,
    solve_covering,
)
from apdeploy.support.arrays import Bools
from apdeploy.support.clock import check_time
from apdeploy.support.highs import Status, dual_bound, minimise

_MOST_ROUNDING_S = 10.0


def _greedy(covering: Covering) -> Bools:
    """Return a greedy cover of the rows that have no owner. The caller deals with the handovers."""
    rest = covering.rows(covering.owner < 0)
    table, chosen = rest.table.astype(np.float32), rest.fixed.copy()
    while (lacking := table @ chosen < rest.need).any():
        check_time()
        chosen[np.where(chosen, -1, lacking @ table / np.maximum(rest.prices, 1e-12)).argmax()] = True
    return chosen


def solve_relaxed(covering: Covering, seconds: float) -> Solution:
    """Solve the linear relaxation for a bound, and then search the few columns that it uses."""
    if covering.is_infeasible:
        return solve_covering(covering, seconds)
    table, least = rows_of_model(covering)
    scale = covering.prices.max() or 1.0
    relaxed = minimise(
        covering.prices / scale, table, least, covering.fixed, False, presolve="off", time_limit=seconds / 2
    )
    greedy = _greedy(covering)
    if relaxed.status != Status.kOptimal or relaxed.values is None or relaxed.row_duals is None:
        return Solution(covering.sites[greedy], rounded_up(covering, rough_bound(covering)), False)
    sites = solve_covering(
        covering.columns(greedy | (relaxed.values > 1e-6)), min(seconds / 2, _MOST_ROUNDING_S)
    ).sites
    bound, _ = dual_bound(covering.prices, table, least, covering.fixed, relaxed.row_duals * scale)
    return Solution(
        covering.sites[greedy] if sites is None else sites, rounded_up(covering, max(bound, 0.0)), False
    )
