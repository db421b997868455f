"""`exact` for a table of levels in which the nearest site does not always serve."""

from dataclasses import replace

from apdeploy.algorithms.method import NSGA2
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.algorithms.tunnel import bfs
from apdeploy.problems.tunnel.problem import TunnelProblem

_WORTH_ENUMERATING_S = 120.0


def solve_unordered(problem: TunnelProblem, options: Options) -> Outcome:
    """The search over consecutive sites does not hold there. Brute force still proves a small section."""
    if bfs.expected_seconds(problem) <= _WORTH_ENUMERATING_S:
        return bfs.solve_bfs(problem, options)
    doubt = (
        "in its table of levels the sites do not take turns in order, as the exact search needs, "
        "so nsga2 ran instead"
    )
    return replace(NSGA2.solve(problem, options), doubt=doubt)
