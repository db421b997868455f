"""The algorithms for tunnels."""

from dataclasses import replace

import numpy as np

from apdeploy.algorithms.checking import with_check
from apdeploy.algorithms.method import MOEAD, NSGA2, Family, Method, heuristic
from apdeploy.algorithms.tunnel import bfs
from apdeploy.algorithms.tunnel.exact import solver as exact
from apdeploy.algorithms.tunnel.infeasibility import explain_infeasibility
from apdeploy.plans.tunnel.between_samples import FineCheck
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.support.arrays import Bools

_EXACT = Method(
    "exact",
    "the proven front, by dynamic programming or branch and bound",
    exact.solve_exact,
    lambda problem, options: exact.expected_seconds(problem),
)
_BFS = Method(
    "bfs",
    "the proven front, by evaluating every plan; small sections only",
    bfs.solve_bfs,
    lambda problem, options: bfs.expected_seconds(problem),
    check=bfs.check_size,
    splits_itself=True,
    sees_only_results=True,
)
_GA = heuristic(
    "ga", "a genetic algorithm on the weighted cost; one plan", "tunnel.ga:RailwayGA", ("weighted_cost",)
)


def _check(problem: TunnelProblem, plans: Bools) -> tuple[Bools, TunnelProblem | None]:
    """Return which plans pass on the finer grid, and a problem with more samples where the others fail."""
    check, section = FineCheck(problem.section, problem.settings), problem.section
    plans_m = [problem.positions_m[plan] for plan in plans]
    check.expect(plans_m)
    failing_m = list(map(check.failing_places_m, plans_m))
    new_m = sorted({each for places_m in failing_m for each in places_m} - set(section.watched_m))
    watching = replace(section, watched_m=(*section.watched_m, *new_m))
    tighter = TunnelProblem(watching, problem.settings, problem.objectives) if new_m else None
    return np.array([not each for each in failing_m], bool), tighter


FAMILY = Family(
    tuple(with_check(each, _check) for each in (_EXACT, _BFS, NSGA2, MOEAD, _GA)), explain_infeasibility
)
