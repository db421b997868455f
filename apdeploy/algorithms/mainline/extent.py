"""Where a main line's front ends. More masts always buy more margin, so it must be cut somewhere."""

import math

from apdeploy.pareto.dominance import TOLERANCE
from apdeploy.problems.mainline.problem import MainlineProblem


def highest_price(problem: MainlineProblem, least_price: float) -> float:
    """The least count or cost, and `front.extra_sites` more sites at the mean price."""
    if problem.railway.settings.allows_gaps:  # that front ends by itself
        return math.inf
    return (least_price + problem.railway.settings.front.extra_sites * problem.mean_price) * (1 + TOLERANCE)
