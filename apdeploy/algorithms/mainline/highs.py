"""A covering problem as an integer programme for HiGHS."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from apdeploy.algorithms.mainline.covering import Covering, rough_bound
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.highs import Run, Status, minimise

_MOST_PRICE_RATIO = 2  # the dearest site may cost this many times a whole solution


class Solution(NamedTuple):
    sites: Ints | None
    bound: float  # no solution costs less; infinite where there is none
    is_optimal: bool


def rows_of_model(covering: Covering) -> tuple[csr_array, Floats]:
    """Return the constraints as a matrix A and a vector b, in the form A x >= b."""
    owned = np.flatnonzero(covering.owner >= 0)
    owners = csr_array((covering.need[owned], (owned, covering.owner[owned])), shape=covering.table.shape)
    tables, least = [covering.table.astype(float) - owners], [np.where(covering.owner < 0, covering.need, 0)]
    if covering.group is not None and len(grouped := np.flatnonzero(covering.group >= 0)):
        row = np.unique(covering.group[grouped], return_inverse=True)[1]
        tables.append(
            csr_array((-np.ones(len(row)), (row, grouped)), shape=(row.max() + 1, len(covering.sites)))
        )
        least.append(-np.ones(row.max() + 1))
    if covering.loads is not None:
        tables.append(csr_array(-covering.loads[None]))
        least.append(-np.full(1, covering.most_load))
    return vstack(tables, format="csr"), np.concatenate(least)


def rounded_up(covering: Covering, bound: float) -> float:
    """Reduce a bound by the solver's tolerance. If all prices are whole, round it up to a possible total."""
    bound *= 1 - 1e-6
    if np.any(covering.prices % 1):
        return bound
    step = int(np.gcd.reduce(covering.prices.astype(np.int64))) or 1
    return step * math.ceil(bound / step)


def solve_covering(covering: Covering, seconds: float) -> Solution:
    """Solve the problem to optimality, or return the best solution and bound that `seconds` allow."""
    if covering.is_infeasible:
        return Solution(None, math.inf, True)
    if covering.table.shape[0] == 0 and covering.loads is None:
        return Solution(covering.sites[covering.fixed], float(covering.prices[covering.fixed].sum()), True)
    prices, committed = covering.prices * ~covering.fixed, float(covering.prices[covering.fixed].sum())
    dearest = prices.max() or 1.0
    factor = 1.0 if np.isin(prices, (0, 1)).all() else 1000 / dearest  # HiGHS's tolerances are absolute
    run = run_highs(covering, prices * factor, True, time_limit=max(seconds, 0.01), mip_rel_gap=0.0)
    if run.status == Status.kInfeasible:
        return Solution(None, math.inf, True)
    chosen = None if run.values is None else run.values > 0.5
    if run.status == Status.kOptimal:
        spent = float(prices[chosen].sum())
        if 0 < _MOST_PRICE_RATIO * spent < dearest:
            # Next to such dear sites, the other prices fall within the solver's tolerance. No optimum
            # contains a site that costs more than this solution, so those sites are dropped and the model is
            # solved again.
            return solve_covering(covering.columns(prices <= spent), seconds)
        bound = float(covering.prices[chosen].sum())
    else:  # HiGHS has no bound until it has solved its first relaxation
        bound = committed + max(0.0, run.bound - 1e-5) / factor
        bound = rounded_up(covering, max(bound, rough_bound(covering)))
    return Solution(None if chosen is None else covering.sites[chosen], bound, run.status == Status.kOptimal)


def run_highs(covering: Covering, costs: Floats, is_integer: bool, **options: Any) -> Run:
    return minimise(costs, *rows_of_model(covering), covering.fixed, is_integer, **options)
