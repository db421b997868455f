"""What the operators share: finding sites along the track."""

import numpy as np

from apdeploy.arrays import Bools, Floats, Ints
from apdeploy.problems.base import PlacementProblem


def nearest_sites(problem: PlacementProblem, positions_m: Floats) -> Ints:
    """The site nearest to each position, passing over forbidden ones."""
    allowed = np.flatnonzero(~problem.forbidden | problem.forbidden.all())
    allowed_m = problem.positions_m[allowed]
    return allowed[np.searchsorted((allowed_m[1:] + allowed_m[:-1]) / 2, positions_m)]


def with_site_rules(problem: PlacementProblem, plans: Bools) -> Bools:
    return (plans | problem.fixed) & ~problem.forbidden
