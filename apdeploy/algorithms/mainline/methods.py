"""The algorithms for main lines. An independent evaluator checks every plan that any of them returns."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from apdeploy.algorithms.mainline import bfs
from apdeploy.algorithms.mainline.abfs import solve_abfs
from apdeploy.algorithms.mainline.exact import solve_exact
from apdeploy.algorithms.mainline.shortfall import find_shortfall
from apdeploy.algorithms.method import MOEAD, NSGA2, Family, Method, heuristic
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.problems.mainline.assessment import assess
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.wording import counted


def _checked(
    solve: Callable[[MainlineProblem, Options], Outcome], problem: MainlineProblem, options: Options
) -> Outcome:
    outcome = solve(problem, options)
    margins_db = problem.figures(outcome.plans)["margin_db"]
    found = [assess(problem.railway, problem.railway.sites[plan]) for plan in outcome.plans]
    sound = np.array(
        [
            each.feasible and abs(each.worst.margin_db - margin_db) < 1e-6
            for each, margin_db in zip(found, margins_db, strict=True)
        ],
        bool,
    )
    if sound.all():
        return outcome
    doubt = (
        f"the independent check rejected {counted(int((~sound).sum()), 'plan')}, which is a fault in apdeploy"
    )
    return replace(outcome, plans=outcome.plans[sound], proven=False, doubt=doubt, lower_bound=None)


_METHODS = (
    Method("exact", "the proven front, by integer programming on HiGHS", solve_exact),
    Method(
        "bfs",
        "the proven front, by evaluating every plan; a few masts only",
        bfs.solve_bfs,
        check=bfs.check_size,
    ),
    Method("abfs", "adapted brute force: grows the plan from each end and junction", solve_abfs),
    NSGA2,
    MOEAD,
    heuristic(
        "ga", "a genetic algorithm at a fixed count, which rises when it stalls", "mainline.ga:FixedCountGA"
    ),
)

FAMILY = Family(
    tuple(replace(each, solve=partial(_checked, each.solve)) for each in _METHODS), find_shortfall
)
