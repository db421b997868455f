import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem


class Hop(Mutation):
    """Move one built site by up to `reach` candidates. One that hops off the track is removed."""

    def __init__(self, reach: int = 1) -> None:
        super().__init__()
        self.reach = reach

    def _do(
        self, problem: Problem, X: np.ndarray, *, random_state: np.random.Generator, **_: object
    ) -> np.ndarray:
        plans = X.copy()
        for plan in plans:
            if plan.any():
                site = random_state.choice(np.flatnonzero(plan))
                target = site + random_state.integers(1, self.reach + 1) * random_state.choice([-1, 1])
                plan[site] = False
                if 0 <= target < problem.n_var:
                    plan[target] = True
        return plans
