"""The algorithms for main lines. An independent evaluator checks every plan that any of them returns."""

from dataclasses import replace

import numpy as np

from apdeploy.algorithms.checking import with_check
from apdeploy.algorithms.mainline import bfs
from apdeploy.algorithms.mainline.abfs import check_covers_all, solve_abfs
from apdeploy.algorithms.mainline.exact import solve_exact
from apdeploy.algorithms.mainline.infeasibility import explain_infeasibility
from apdeploy.algorithms.method import MOEAD, NSGA2, Family, Method, heuristic
from apdeploy.plans.mainline.assessment import assess
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.errors import InputError


def _check(problem: MainlineProblem, plans: Bools) -> tuple[Bools, MainlineProblem | None]:
    """Return which plans pass on the finer grid, and a problem with more samples where the others fail.

    The new problem gets all the fine samples of each step in which some plan fails.
    """
    railway, network = problem.railway, problem.railway.geometry.network
    found = [assess(railway, railway.sites[plan]) for plan in plans]
    passes = np.array([each.feasible for each in found], bool)
    failing = [
        (gap.branch, chainage_m)
        for each in found
        for gap in (*each.uncovered, *each.uncovered_if_one_fails)
        for chainage_m in (gap.start_m, gap.end_m)
    ] + [(short.branch, short.chainage_m) for each in found for short in each.short_handovers]
    if not failing or railway.settings.allows_gaps:
        return passes, None
    samples_m = network.on_axis_m(*railway.corridor.samples.in_order[1:])
    _, branch, chainage_m = railway.fine_corridor.samples.in_order
    fine_m, failing_m = (
        network.on_axis_m(branch, chainage_m),
        network.on_axis_m(*map(np.array, zip(*failing, strict=True))),
    )
    is_new = np.isin(np.searchsorted(samples_m, fine_m), np.searchsorted(samples_m, failing_m))
    is_new &= ~np.isin(fine_m, samples_m)
    return passes, MainlineProblem(
        railway.watching((branch[is_new], chainage_m[is_new]))
    ) if is_new.any() else None


def _check_has_a_limit(problem: MainlineProblem) -> None:
    if np.isinf(problem.most_uncovered_km):
        raise InputError(
            "ga adds masts until a plan passes, so it needs a limit on uncovered_km. Set "
            "requirements.max_uncovered_km, or use another algorithm."
        )


_METHODS = (
    Method("exact", "the proven front, by integer programming on HiGHS", solve_exact),
    Method(
        "bfs",
        "the proven front, by evaluating every plan; a few masts only",
        bfs.solve_bfs,
        check=bfs.check_size,
    ),
    Method(
        "abfs",
        "adapted brute force: grows the plan from each end and junction",
        solve_abfs,
        check=check_covers_all,
    ),
    NSGA2,
    MOEAD,
    replace(
        heuristic(
            "ga",
            "a genetic algorithm at a fixed count, which rises when it stalls",
            "mainline.ga:FixedCountGA",
        ),
        check=_check_has_a_limit,
    ),
)

FAMILY = Family(tuple(with_check(each, _check) for each in _METHODS), explain_infeasibility)
