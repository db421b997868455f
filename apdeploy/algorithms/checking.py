"""No plan leaves a search until it has passed a check on a finer grid than the search's own."""

import gc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from apdeploy.algorithms.method import Method
from apdeploy.algorithms.search import OUT_OF_MEMORY, Options, Outcome
from apdeploy.pareto.dominance import pareto_optimal
from apdeploy.support.arrays import Bools
from apdeploy.support.wording import counted

# Which plans pass, and the problem with more samples where the others fail, if there is room for any.
Check = Callable[[Any, Bools], tuple[Bools, Any]]

_MOST_ROUNDS = 30


def _checked(check: Check, problem: Any, outcome: Outcome) -> tuple[Outcome, Bools, Any]:
    """Where the memory is short, only the front's first plan is kept."""
    if OUT_OF_MEMORY not in outcome.doubt:
        with suppress(MemoryError):
            return outcome, *check(problem, outcome.plans)
    problem.release()
    gc.collect()  # pymoo's populations hold cycles
    outcome = replace(outcome, plans=outcome.plans[:1], proven=False, doubt=OUT_OF_MEMORY)
    return outcome, *check(problem, outcome.plans)


def with_check(method: Method, check: Check) -> Method:
    """The method, run again on a tightened problem for as long as the check rejects one of its plans.

    Tightening rules out only plans that fail, so a proof holds for the problem as the check states it.
    """

    def solve(problem: Any, options: Options) -> Outcome:
        searched, passed = problem, np.empty((0, problem.n_var), bool)
        for _ in range(_MOST_ROUNDS):
            outcome = method.solve(searched, options)
            if len(outcome.plans) == 0 and (outcome.proven or len(passed) == 0):
                return outcome
            outcome, passes, tighter = _checked(check, searched, outcome)
            if passes.all() and (outcome.proven or len(passed) == 0):
                return outcome
            passed = np.vstack([passed, outcome.plans[passes]])
            has_spent_its_budget = method.pymoo_class and len(passed)
            if tighter is None or has_spent_its_budget or outcome.was_cut_short or options.expired:
                break
            options.progress(0.0, "a plan fails between two samples; searching again with more")
            searched = tighter
        rejected = f"the check on a finer grid rejected {counted(int((~passes).sum()), 'plan')}"
        doubt = outcome.doubt or (
            options.why_stopped if options.expired else f"{rejected}; try a smaller grid.sample_spacing_m"
        )
        front = passed[pareto_optimal(problem.objective_values(problem.figures(passed)))]
        return replace(outcome, plans=front, proven=False, doubt=doubt, closest=None)

    return replace(method, solve=solve)
