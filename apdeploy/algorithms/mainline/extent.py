"""Where the front of a main line ends. More masts keep adding margin, so the front has to be cut off."""

import math

from apdeploy.pareto.dominance import TOLERANCE
from apdeploy.problems.mainline.problem import MainlineProblem


def highest_price(problem: MainlineProblem, least_price: float) -> float:
    """Return the least count or cost, plus `front.extra_sites` more sites at the mean price."""
    if problem.railway.settings.allows_gaps:  # that front ends by itself, once no more track can be covered
        return math.inf
    return (least_price + problem.railway.settings.front.extra_sites * problem.mean_price) * (1 + TOLERANCE)
