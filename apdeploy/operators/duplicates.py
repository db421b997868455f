"""Keeping a search from spending its budget on plans that it already has."""

from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.population import Population

from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools, row_keys

_MOST_REMEMBERED = 1_000_000


def _keys(population: Population) -> list[bytes]:
    return row_keys(np.array([individual.X for individual in population]) >= 0.5).tolist()


def _repeats(keys: list[bytes], seen: set[bytes]) -> Bools:
    """Which keys are in `seen` or earlier in the list. Adds them to `seen`."""
    repeats = np.zeros(len(keys), bool)
    for index, key in enumerate(keys):
        repeats[index] = key in seen
        seen.add(key)
    return repeats


class QuickDuplicateElimination(DuplicateElimination):
    """Finds equal plans by hashing their bits, where pymoo's default measures every distance."""

    def __init__(self) -> None:
        super().__init__()

    def _do(self, pop: Population, other: Population | None, is_duplicate: Bools) -> Bools:
        if other is None:
            return is_duplicate | _repeats(_keys(pop), set())
        known = set(_keys(other))
        return is_duplicate | np.array([key in known for key in _keys(pop)])


class NovelMating(Mating):
    """Mutates again, up to `retries` times, each child that the run has already seen.

    What is still old after that is kept, so generations stay full even when a small problem is exhausted.
    """

    def __init__(self, selection: Any, crossover: Any, mutation: Any, repair: Any, retries: int) -> None:
        super().__init__(selection, crossover, mutation, repair=repair)
        self.retries = retries
        self._seen: set[bytes] = set()

    def do(
        self,
        problem: PlacementProblem,
        pop: Population,
        n_offsprings: int,
        parents: Any = None,
        **kwargs: Any,
    ) -> Population:
        """With `parents`, the first child of each mating, in their order."""
        if parents is None:
            matings = -(-n_offsprings // self.crossover.n_offsprings)
            parents = self.selection(problem, pop, matings, n_parents=self.crossover.n_parents, **kwargs)
        children = self.crossover(problem, parents, **kwargs)[:n_offsprings]
        if not self._seen or len(self._seen) > _MOST_REMEMBERED:
            self._seen = set(_keys(pop))
        old = np.arange(len(children))
        for _ in range(1 + self.retries):
            children[old] = self.repair(problem, self.mutation(problem, children[old], **kwargs), **kwargs)
            old = old[_repeats(_keys(children[old]), self._seen)]
            if len(old) == 0:
                break
        return children
