"""Linear and integer programmes on HiGHS, which a time limit or Ctrl-C can stop."""

import math
import threading
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.clock import check_time, is_out_of_time

_PATIENCE_S = 0.2  # how long to wait for a solver that has been told to stop
_ITERATIONS_PER_TURN = 2000

Status = highspy.HighsModelStatus


@dataclass
class Run:
    """What HiGHS has found so far."""

    status: Any = None
    values: Floats | None = None
    row_duals: Floats | None = None
    bound: float = 0.0
    error: BaseException | None = None


def _add_rows(highs: Any, table: csr_array, least: Floats) -> None:
    rows = table.shape[0]
    highs.addRows(
        rows, least.astype(float), np.full(rows, np.inf), table.nnz, table.indptr, table.indices, table.data
    )


def _loaded(
    costs: Floats, table: csr_array, least: Floats, fixed: Bools, is_integer: bool, options: dict[str, Any]
) -> Any:
    columns = len(costs)
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    highs.addCols(columns, costs, fixed.astype(float), np.ones(columns), 0, [], [], [])
    _add_rows(highs, table, least)
    if is_integer:
        highs.changeColsIntegrality(columns, np.arange(columns), np.ones(columns, np.uint8))
    return highs


def minimise(
    costs: Floats, table: csr_array, least: Floats, fixed: Bools, is_integer: bool, **options: Any
) -> Run:
    """Minimise ``costs @ x`` subject to ``table @ x >= least``, with x from 0 to 1, and 1 where `fixed`.

    HiGHS runs in another thread, while this one checks the time limit and Ctrl-C. HiGHS cannot be interrupted
    during its presolve, so that thread may be left to end by itself. The best solution and bound are recorded
    as they are found, so they are available even then.
    """
    check_time()
    highs, run, must_stop = _loaded(costs, table, least, fixed, is_integer, options), Run(), threading.Event()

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
    except RuntimeError as error:  # there is no memory for the thread's stack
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


def dual_bound(
    costs: Floats, table: csr_array, least: Floats, fixed: Bools, duals: Floats
) -> tuple[float, Floats]:
    """Return a lower bound and the reduced costs for a programme of the form that `minimise` takes.

    The Lagrangian bound is valid for any multipliers, whereas the solver's optimum is only accurate to its
    tolerance.
    """
    multipliers = np.maximum(duals, 0.0)
    reduced = costs - multipliers @ table
    return float(multipliers @ least + np.where(fixed, reduced, np.minimum(reduced, 0.0)).sum()), reduced


class GrowingRelaxation:
    """A linear programme of the form that `minimise` takes, which warm-starts after rows are added."""

    def __init__(self, costs: Floats, fixed: Bools) -> None:
        self._costs, self._fixed = costs, fixed
        self._tables, self._least = [csr_array((0, len(costs)))], [np.empty(0)]
        self._highs = _loaded(costs, self._tables[0], self._least[0], fixed, False, {"presolve": "off"})

    def add_rows(self, table: csr_array, least: NDArray[Any]) -> None:
        self._tables.append(table.astype(float))
        self._least.append(least.astype(float))
        _add_rows(self._highs, self._tables[-1], self._least[-1])

    def solve(self) -> tuple[Floats, float, Floats] | None:
        """Return the solution, a lower bound and the reduced costs, or None if HiGHS finds no optimum."""
        while True:  # run a few iterations at a time, so that the time limit is checked
            check_time()
            self._highs.setOptionValue("simplex_iteration_limit", _ITERATIONS_PER_TURN)
            self._highs.run()
            if (status := self._highs.getModelStatus()) != Status.kIterationLimit:
                break
        if status != Status.kOptimal:
            return None
        solution = self._highs.getSolution()
        self._tables, self._least = [vstack(self._tables, format="csr")], [np.concatenate(self._least)]
        duals = np.array(solution.row_dual)
        bound, reduced = dual_bound(self._costs, self._tables[0], self._least[0], self._fixed, duals)
        return np.array(solution.col_value), bound, reduced
