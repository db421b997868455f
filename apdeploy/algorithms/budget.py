"""Running any pymoo algorithm on an exact budget of evaluations."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from apdeploy.algorithms.operator_counts import OperatorCounts
from apdeploy.algorithms.search import DEFAULT_EVALUATIONS, OUT_OF_MEMORY, Options, Outcome
from apdeploy.algorithms.workarounds import apply_workarounds
from apdeploy.pareto.archive import Archive, total_violation
from apdeploy.problems.base import Figures, RailwayProblem
from apdeploy.problems.ledger import Ledger, plan_hashes
from apdeploy.support.arrays import Floats, Plans
from apdeploy.support.clock import OutOfTime

_MOST_IDLE_STEPS = 100

Checkpoint = Callable[[int, Archive], None]


@dataclass
class Details:
    """The extra data that an experiment records about a run, in addition to its result."""

    # One row for each plan that entered the front: its evaluation number and its objectives.
    trace: list[list[float]] = field(default_factory=list)
    operators: list[dict[str, Any]] = field(default_factory=list)  # each operator's totals at each mark
    entered: set[int] = field(default_factory=set)
    ledger: Ledger = field(default_factory=Ledger)
    note_progress: Callable[[], None] = lambda: None


class _BudgetSpent(BaseException):
    """Raised when the budget of evaluations is used up.

    It is not an Exception, so that an algorithm's own error handling cannot swallow it.
    """


class _EvaluationCounter:
    """Counts and archives every plan that is evaluated, and stops the run exactly at the budget."""

    def __init__(
        self,
        problem: RailwayProblem,
        budget: float,
        marks: Sequence[int],
        on_mark: Callable[[int], None],
        details: Details | None,
    ) -> None:
        self._details = details
        self.archive = Archive(problem.n_var, problem.n_obj)
        self.spent = 0
        self._problem, self._budget = problem, budget
        self._marks, self._on_mark = list(marks), on_mark

    def __deepcopy__(self, memo: Any) -> "_EvaluationCounter":
        return self  # a copy of the problem spends the same budget

    def __call__(self, plans: Plans, figures: Figures) -> None:
        values, violations = self._problem.objective_values(figures), self._problem.violations(plans, figures)
        while len(plans):
            if self.spent >= self._budget:
                raise _BudgetSpent
            size = int(min(len(plans), min([self._budget, *self._marks[:1]]) - self.spent))
            if self._details is not None:
                self._trace(self._details, plans[:size], values[:size], violations[:size])
            self.archive.add(plans[:size], values[:size], violations[:size])
            plans, values, violations = plans[size:], values[size:], violations[size:]
            self.spent += size
            if self._marks[:1] == [self.spent]:
                self._on_mark(self._marks.pop(0))

    def _trace(self, details: Details, plans: Plans, values: Floats, violations: Floats) -> None:
        """Record the plans that enter the front: feasible ones that no earlier plan equals or dominates."""
        details.note_progress()
        rows = np.flatnonzero(total_violation(violations) <= 0)
        rows = rows[~np.all(self.archive.values[:, None] <= values[rows], axis=2).any(axis=0)]
        rows = rows[~np.triu(np.all(values[rows, None] <= values[rows], axis=2), 1).any(axis=0)]
        details.trace += np.column_stack([self.spent + 1 + rows, values[rows]]).tolist()
        details.entered.update(plan_hashes(plans[rows]))


def _should_continue(algorithm: Any, has_own_end: bool) -> bool:
    """Whether the algorithm should take another step.

    An algorithm's own termination is ignored unless it was given a number of generations. RVEA converts the
    budget into generations, and would otherwise stop early when duplicates are dropped.
    """
    return bool(algorithm.has_next() if has_own_end else not algorithm.termination.force_termination)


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
    details: Details | None = None,
) -> Outcome:
    """Run a pymoo algorithm, and return the Pareto front of all the plans that it evaluated.

    `marks` are numbers of evaluations, at each of which `checkpoint` is called with the archive so far.

    For an algorithm with `late_failure_check`, the algorithm's own result is returned instead. It may have
    evaluated and then discarded feasible plans, and gets no credit for those.
    """
    algorithm = copy.deepcopy(algorithm)
    has_own_end = getattr(algorithm, "generations", None) is not None
    budget = options.evaluations or (math.inf if has_own_end else DEFAULT_EVALUATIONS)

    def result() -> Archive:
        return (
            _own_result(problem, algorithm)
            if getattr(algorithm, "late_failure_check", False)
            else counter.archive
        )

    counter = _EvaluationCounter(problem, budget, marks, lambda mark: checkpoint(mark, result()), details)
    # The counter ends the run. The termination is still passed on, because some algorithms use it to plan
    # their steps.
    termination = algorithm.termination if has_own_end else MaximumFunctionCallTermination(budget)
    observed, waiting = problem.observed_by(counter), list(marks)
    apply_workarounds(algorithm)

    def note_operators(reached: float) -> None:
        while details and counts and waiting and waiting[0] <= reached:
            details.operators += [{"evaluations": waiting[0]} | row for row in counts.rows()]
            del waiting[0]

    counts = None
    idle_steps, stopped = 0, ""
    try:
        algorithm.setup(observed, termination=termination, seed=options.seed)
        if details is not None:
            details.ledger, counts = observed.ledger, OperatorCounts(algorithm, observed, details.entered)
        while (
            _should_continue(algorithm, has_own_end)
            and counter.spent < budget
            and idle_steps < _MOST_IDLE_STEPS
        ):
            before = counter.spent
            with options.limited(with_grace=counter.spent == 0):
                algorithm.next()
            note_operators(counter.spent)
            idle_steps = idle_steps + 1 if counter.spent == before else 0
            options.progress(max(counter.spent / budget, termination.perc), f"{counter.spent:,} evaluations")
            if options.expired:
                break
    except (_BudgetSpent, OutOfTime):
        pass
    except MemoryError:
        stopped = OUT_OF_MEMORY
    archive = result()
    note_operators(math.inf)
    if details is not None and getattr(algorithm, "late_failure_check", False):
        details.trace = []
    for mark in np.compress(np.greater(marks, counter.spent), marks):
        checkpoint(int(mark), archive)
    stopped = stopped or options.why_stopped * options.expired
    why_unproven = "a heuristic proves nothing" + f", and {stopped}" * bool(stopped)
    return Outcome(archive.front(), False, why_unproven, counter.spent, counter.archive.closest)
