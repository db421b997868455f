"""Keeping a search from spending its budget on plans that it already has."""

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.population import Population

from apdeploy.support.arrays import Bools, row_keys


def plan_keys(population: Population) -> list[bytes]:
    return row_keys(np.array([individual.X for individual in population]) >= 0.5).tolist()


def repeats_in(keys: list[bytes], seen: set[bytes]) -> Bools:
    """Return which keys are in `seen` or occur earlier in the list, and add all the keys to `seen`."""
    repeats = np.zeros(len(keys), bool)
    for index, key in enumerate(keys):
        repeats[index] = key in seen
        seen.add(key)
    return repeats


class QuickDuplicateElimination(DuplicateElimination):
    """Removes duplicate plans by hashing their bits.

    pymoo's default measures the distance between every pair of plans, which is much slower. This class takes
    no parameters. Pass it to a pymoo algorithm as `eliminate_duplicates`.

    Examples
    --------
    >>> from pymoo.core.population import Population
    >>> from apdeploy.operators import QuickDuplicateElimination
    >>> plans = Population.new(X=[[True, False], [False, True], [True, False]])
    >>> len(QuickDuplicateElimination().do(plans))
    2
    """

    def __init__(self) -> None:
        super().__init__()

    def _do(self, pop: Population, other: Population | None, is_duplicate: Bools) -> Bools:
        if other is None:
            return is_duplicate | repeats_in(plan_keys(pop), set())
        known = set(plan_keys(other))
        return is_duplicate | np.array([key in known for key in plan_keys(pop)])
