import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.problem import Problem


class Splice(Crossover):
    """Swap the parents' sites over one stretch, whose length is at most `longest` of the track."""

    def __init__(self, longest: float = 0.5) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=0.5)
        self.longest = longest

    def _do(
        self, problem: Problem, X: np.ndarray, *, random_state: np.random.Generator, **_: object
    ) -> np.ndarray:
        first, second = X  # each has a row for every mating
        middle, length = random_state.random((2, len(first), 1))
        inside = abs(np.linspace(0, 1, problem.n_var) - middle) < self.longest * length / 2
        return np.stack([np.where(inside, second, first), np.where(inside, first, second)])
