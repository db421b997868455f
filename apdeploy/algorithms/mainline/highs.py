"""A covering problem as an integer programme for HiGHS."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from apdeploy.algorithms.mainline.covering import Covering, rough_bound
from apdeploy.arrays import Ints

_OPTIMAL, _INFEASIBLE = 0, 2
_TRUSTED_PRICE_RATIO = 2  # of the dearest site to a whole solution


class Solution(NamedTuple):
    sites: Ints | None
    bound: float  # no solution costs less; infinite where there is none
    is_optimal: bool


def rows_of_model(covering: Covering) -> tuple[csr_array, Ints]:
    """A matrix, and the least that its product with a solution may be."""
    owned = np.flatnonzero(covering.owner >= 0)
    owners = csr_array((covering.need[owned], (owned, covering.owner[owned])), shape=covering.table.shape)
    return covering.table.astype(float) - owners, np.where(covering.owner < 0, covering.need, 0)


def rounded_up(covering: Covering, bound: float) -> float:
    """Less the solver's tolerance, and then up to a whole number where the prices are whole."""
    bound *= 1 - 1e-6
    return math.ceil(bound) if np.all(covering.prices % 1 == 0) else bound


def solve_covering(covering: Covering, seconds: float) -> Solution:
    if covering.is_hopeless:
        return Solution(None, math.inf, True)
    if covering.table.shape[0] == 0:
        return Solution(covering.sites[covering.fixed], float(covering.prices[covering.fixed].sum()), True)
    prices, committed = covering.prices * ~covering.fixed, float(covering.prices[covering.fixed].sum())
    dearest = prices.max() or 1.0
    factor = 1.0 if np.isin(prices, (0, 1)).all() else 1000 / dearest  # HiGHS's tolerances are absolute
    result = interruptible(
        milp,
        c=prices * factor,
        constraints=LinearConstraint(*rows_of_model(covering)),
        integrality=1,
        bounds=Bounds(covering.fixed.astype(float), 1.0),
        options={"time_limit": max(seconds, 0.01), "mip_rel_gap": 0.0},
    )
    # SciPy gives the same status to a model that HiGHS refused, which proves nothing.
    if result.status == _INFEASIBLE and "infeasible" in result.message.lower():
        return Solution(None, math.inf, True)
    chosen = None if result.x is None else result.x > 0.5
    if result.status == _OPTIMAL:
        spent = float(prices[chosen].sum())
        if 0 < _TRUSTED_PRICE_RATIO * spent < dearest:
            # Beside such dear sites, the others' prices were lost in the tolerance. No optimum has one.
            return solve_covering(covering.columns(prices <= spent), seconds)
        bound = float(covering.prices[chosen].sum())
    else:  # HiGHS has no bound until it has solved its first relaxation
        bound = committed + max(0.0, (result.get("mip_dual_bound") or 0.0) - 1e-5) / factor
        bound = rounded_up(covering, max(bound, rough_bound(covering)))
    return Solution(None if chosen is None else covering.sites[chosen], bound, result.status == _OPTIMAL)


def interruptible(solver: Callable[..., Any], **model: Any) -> Any:
    """HiGHS does not look for Ctrl-C, so it works in a thread while this one waits."""
    outcome: list[Any] = []

    def work() -> None:
        try:
            outcome.append(solver(**model))
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]
