"""Crossover at a place along the track."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover

from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.parameters import number, whole_number


class TrackCrossover(Crossover):
    """One-point crossover: a child has one parent's sites up to a place, and the other's beyond it.

    It draws several random places, and cuts at the one where the parents' last sites before the cut are
    closest together. The gap across the cut is then much like one that a parent had. Two parents give two
    children.

    Parameters
    ----------
    prob : float, default 0.5
        The probability that a pair of parents is crossed. Otherwise the children are copies of them.
    tries : int, default 3
        The number of random places to choose the cut from. With 1, the cut is purely random.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.operators import TrackCrossover
    >>> algorithm = apdeploy.get_algorithm("nsga2", crossover=TrackCrossover(prob=0.9, tries=5))
    """

    def __init__(self, *, prob: float = 0.5, tries: int = 3) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=number("prob", prob, 1))
        self.tries = whole_number("tries", tries, 1)

    def _do(
        self, problem: PlacementProblem, X: Any, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> Bools:
        line = problem.unrolled(random_state)
        first, second = (problem.as_plans(plans)[:, line.sites] for plans in X)
        positions_m = line.positions_m
        places_m = random_state.uniform(positions_m[0], positions_m[-1], (len(first), self.tries))
        cuts = np.searchsorted(positions_m, places_m, side="right") - 1
        first_m, second_m = (np.maximum.accumulate(plans * positions_m, axis=1) for plans in (first, second))
        mismatch_m = np.take_along_axis(abs(first_m - second_m), cuts, axis=1)
        cut = np.take_along_axis(cuts, mismatch_m.argmin(axis=1)[:, None], axis=1)
        before = np.arange(problem.n_var) <= cut
        return line.rolled_back(np.stack([np.where(before, first, second), np.where(before, second, first)]))
