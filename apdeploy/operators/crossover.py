"""Joining two plans."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover

from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.parameters import number, whole_number


class TrackCrossover(Crossover):
    """One parent up to a place on the track, and the other beyond it.

    Of `tries` random places, it cuts where the parents' last sites before the cut lie closest together, so
    that the gap across the cut is much like one that a parent had.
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
