"""What the operators share: finding sites along the track."""

import numpy as np

from apdeploy.problems.placement import PlacementProblem, Unrolled
from apdeploy.support.arrays import Bools, Floats, Ints


def nearest_sites(line: Unrolled, positions_m: Floats) -> Ints:
    """The site nearest to each position, passing over forbidden ones."""
    allowed = np.flatnonzero(~line.forbidden | line.forbidden.all())
    allowed_m = line.positions_m[allowed]
    return allowed[np.searchsorted((allowed_m[1:] + allowed_m[:-1]) / 2, positions_m)]


def with_site_rules(problem: PlacementProblem, plans: Bools) -> Bools:
    """Return the plans with fixed sites built, forbidden ones removed, and one option at most per site."""
    plans = (plans | problem.fixed) & ~problem.forbidden
    return plans if problem.options is None else problem.options.with_rules(plans)
