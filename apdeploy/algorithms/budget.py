"""Running any pymoo algorithm on an exact budget of evaluations."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pymoo.core.termination import NoTermination

from apdeploy.algorithms.search import DEFAULT_EVALUATIONS, OUT_OF_MEMORY, Options, Outcome
from apdeploy.pareto.archive import Archive
from apdeploy.problems.base import Figures, RailwayProblem
from apdeploy.support.arrays import Plans
from apdeploy.support.clock import OutOfTime

_MOST_IDLE_STEPS = 100

Checkpoint = Callable[[int, Archive], None]


class _BudgetSpent(BaseException):
    """Not an Exception, so that no algorithm's own error handling can swallow it."""


class _Meter:
    """Sees each plan that is evaluated, whoever asks, and stops the run at the last one of the budget."""

    def __init__(
        self, problem: RailwayProblem, budget: float, marks: Sequence[int], on_mark: Callable[[int], None]
    ) -> None:
        self.archive = Archive(problem.n_var, problem.n_obj)
        self.spent = 0
        self._problem, self._budget = problem, budget
        self._marks, self._on_mark = list(marks), on_mark

    def __deepcopy__(self, memo: Any) -> "_Meter":
        return self  # a copy of the problem spends the same budget

    def __call__(self, plans: Plans, figures: Figures) -> None:
        values, violations = self._problem.objective_values(figures), self._problem.violations(plans, figures)
        while len(plans):
            if self.spent >= self._budget:
                raise _BudgetSpent
            size = int(min(len(plans), min([self._budget, *self._marks[:1]]) - self.spent))
            self.archive.add(plans[:size], values[:size], violations[:size])
            plans, values, violations = plans[size:], values[size:], violations[size:]
            self.spent += size
            if self._marks[:1] == [self.spent]:
                self._on_mark(self._marks.pop(0))


def _own_result(problem: RailwayProblem, algorithm: Any) -> Archive:
    archive = Archive(problem.n_var, problem.n_obj)
    if algorithm.opt is not None and len(algorithm.opt):
        plans, values, violations = algorithm.opt.get("X", "F", "G")
        archive.add(problem.as_plans(plans), values, violations)
    return archive


def run_on_budget(
    problem: RailwayProblem,
    algorithm: Any,
    options: Options,
    marks: Sequence[int] = (),
    checkpoint: Checkpoint = lambda evaluations, archive: None,
) -> Outcome:
    """The best of the plans evaluated. `checkpoint` gets them at each of the `marks`, in evaluations.

    An algorithm with a late failure check is taken at its word instead: it may have evaluated, and thrown
    away, plans that pass.
    """
    algorithm = copy.deepcopy(algorithm)
    has_own_end = getattr(algorithm, "generations", None) is not None
    budget = options.evaluations or (math.inf if has_own_end else DEFAULT_EVALUATIONS)

    def result() -> Archive:
        return (
            _own_result(problem, algorithm)
            if getattr(algorithm, "late_failure_check", False)
            else meter.archive
        )

    meter = _Meter(problem, budget, marks, lambda mark: checkpoint(mark, result()))
    termination = algorithm.termination if has_own_end else NoTermination()
    idle_steps, stopped = 0, ""
    try:
        algorithm.setup(problem.observed_by(meter), termination=termination, seed=options.seed)
        while algorithm.has_next() and meter.spent < budget and idle_steps < _MOST_IDLE_STEPS:
            before = meter.spent
            with options.limited(with_grace=meter.spent == 0):
                algorithm.next()
            idle_steps = idle_steps + 1 if meter.spent == before else 0
            options.progress(max(meter.spent / budget, termination.perc), f"{meter.spent:,} evaluations")
            if options.expired:
                break
    except (_BudgetSpent, OutOfTime):
        pass
    except MemoryError:
        stopped = OUT_OF_MEMORY
    archive = result()
    for mark in np.compress(np.greater(marks, meter.spent), marks):
        checkpoint(int(mark), archive)
    stopped = stopped or options.why_stopped * options.expired
    doubt = "a heuristic proves nothing" + f", and {stopped}" * bool(stopped)
    return Outcome(archive.front(), False, doubt, meter.spent, meter.archive.closest)
