"""What `exact` does with a table of levels in which the sites do not serve in their order along the track.

A cell then no longer depends only on its neighbours, so the shortest-path search does not apply. A small
section is solved by brute force, which is exact. A larger one is solved by NSGA-II, and is not proven.
"""

from dataclasses import replace

from apdeploy.algorithms.method import NSGA2
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.algorithms.tunnel import bfs
from apdeploy.problems.tunnel.problem import TunnelProblem

_WORTH_ENUMERATING_S = 120.0


def solve_unordered(problem: TunnelProblem, options: Options) -> Outcome:
    """Solve by brute force if that is quick enough, and otherwise by NSGA-II."""
    if bfs.expected_seconds(problem) <= _WORTH_ENUMERATING_S:
        return bfs.solve_bfs(problem, options)
    why_unproven = (
        "the exact search needs the sites to serve in their order along the track, and in the table of "
        "levels they do not take turns like that, so nsga2 ran instead"
    )
    return replace(NSGA2.solve(problem, options), why_unproven=why_unproven)
