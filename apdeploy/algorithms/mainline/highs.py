"""A covering problem as an integer programme for HiGHS."""

import math
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from apdeploy.algorithms.mainline.covering import Covering, rough_bound
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.clock import check_time, is_out_of_time

_TRUSTED_PRICE_RATIO = 2  # of the dearest site to a whole solution
_PATIENCE_S = 0.2  # with a solver that has been told to stop

Status = highspy.HighsModelStatus


class Solution(NamedTuple):
    sites: Ints | None
    bound: float  # no solution costs less; infinite where there is none
    is_optimal: bool


@dataclass
class Run:
    """What HiGHS has found so far."""

    status: Any = None
    values: Floats | None = None
    row_duals: Floats | None = None
    bound: float = 0.0
    error: BaseException | None = None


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
    run = run_highs(covering, prices * factor, True, time_limit=max(seconds, 0.01), mip_rel_gap=0.0)
    if run.status == Status.kInfeasible:
        return Solution(None, math.inf, True)
    chosen = None if run.values is None else run.values > 0.5
    if run.status == Status.kOptimal:
        spent = float(prices[chosen].sum())
        if 0 < _TRUSTED_PRICE_RATIO * spent < dearest:
            # Beside such dear sites, the others' prices were lost in the tolerance. No optimum has one.
            return solve_covering(covering.columns(prices <= spent), seconds)
        bound = float(covering.prices[chosen].sum())
    else:  # HiGHS has no bound until it has solved its first relaxation
        bound = committed + max(0.0, run.bound - 1e-5) / factor
        bound = rounded_up(covering, max(bound, rough_bound(covering)))
    return Solution(None if chosen is None else covering.sites[chosen], bound, run.status == Status.kOptimal)


def _loaded(covering: Covering, costs: Floats, is_integer: bool, options: dict[str, Any]) -> Any:
    table, least = rows_of_model(covering)
    rows, columns = table.shape
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    highs.addCols(columns, costs, covering.fixed.astype(float), np.ones(columns), 0, [], [], [])
    highs.addRows(
        rows, least.astype(float), np.full(rows, np.inf), table.nnz, table.indptr, table.indices, table.data
    )
    if is_integer:
        highs.changeColsIntegrality(columns, np.arange(columns), np.ones(columns, np.uint8))
    return highs


def run_highs(covering: Covering, costs: Floats, is_integer: bool, **options: Any) -> Run:
    """HiGHS works in a thread, while this one looks for the time limit and Ctrl-C.

    It does not listen during its presolve, so it may be left to stop by itself. Its best solution and bound
    are noted as they come, and so are at hand even then.
    """
    check_time()
    highs, run, must_stop = _loaded(covering, costs, is_integer, options), Run(), threading.Event()

    def on_solution(event: Any) -> None:
        run.values = np.array(event.data_out.mip_solution)

    def on_pause(event: Any) -> None:
        if is_integer and math.isfinite(event.data_out.mip_dual_bound):
            run.bound = event.data_out.mip_dual_bound
        if must_stop.is_set():
            event.interrupt()

    def work() -> None:
        try:
            highs.run()
            solution = highs.getSolution()
            if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
                run.values = np.array(solution.col_value)
            if solution.dual_valid:
                run.row_duals = np.array(solution.row_dual)
            run.status = highs.getModelStatus()
        except Exception as error:
            run.error = error

    highs.cbMipImprovingSolution.subscribe(on_solution)
    (highs.cbMipInterrupt if is_integer else highs.cbSimplexInterrupt).subscribe(on_pause)
    thread = threading.Thread(target=work, name="HiGHS")
    try:
        thread.start()
    except RuntimeError as error:  # there is no room for its stack
        raise MemoryError from error
    try:
        while thread.is_alive() and not is_out_of_time():
            thread.join(0.05)
    finally:
        must_stop.set()
    thread.join(_PATIENCE_S)
    if run.error is not None:
        raise run.error
    if run.status == Status.kMemoryLimit:
        raise MemoryError
    return Run(**vars(run))
