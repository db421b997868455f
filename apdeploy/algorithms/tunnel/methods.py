"""The algorithms for tunnels."""

from apdeploy.algorithms.method import MOEAD, NSGA2, Family, Method, heuristic
from apdeploy.algorithms.tunnel import bfs
from apdeploy.algorithms.tunnel.exact import solver as exact
from apdeploy.algorithms.tunnel.shortfall import find_shortfall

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
)
_GA = heuristic(
    "ga", "a genetic algorithm on the weighted cost; one plan", "tunnel.ga:RailwayGA", ("weighted_cost",)
)

FAMILY = Family((_EXACT, _BFS, NSGA2, MOEAD, _GA), find_shortfall)
