"""Checking each search's plans on a finer grid than the search used, before any of them is returned."""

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

# A check returns which plans pass. It also returns a copy of the problem with more samples where the others
# fail, or None if no sample can be added.
Check = Callable[[Any, Bools], tuple[Bools, Any]]

_MOST_ROUNDS = 30


def _checked(check: Check, problem: Any, outcome: Outcome) -> tuple[Outcome, Bools, Any]:
    """Run the check. If memory runs out, check and keep only the first plan of the front."""
    if OUT_OF_MEMORY not in outcome.why_unproven:
        with suppress(MemoryError):
            return outcome, *check(problem, outcome.plans)
    problem.release()
    gc.collect()  # pymoo's populations contain reference cycles
    outcome = replace(outcome, plans=outcome.plans[:1], proven=False, why_unproven=OUT_OF_MEMORY)
    return outcome, *check(problem, outcome.plans)


def with_check(method: Method, check: Check) -> Method:
    """Wrap a method so that it runs again, with more samples, whenever the check rejects one of its plans.

    The added samples rule out only plans that fail the check. A front that is proven with them is therefore
    also proven for the finer grid.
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
        why_unproven = outcome.why_unproven or (
            options.why_stopped if options.expired else f"{rejected}; try a smaller grid.sample_spacing_m"
        )
        front = passed[pareto_optimal(problem.objective_values(problem.figures(passed)))]
        return replace(outcome, plans=front, proven=False, why_unproven=why_unproven, closest=None)

    return replace(method, solve=solve)
