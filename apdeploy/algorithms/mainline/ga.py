"""A genetic algorithm for main lines that searches at a fixed number of masts (Lyu 2020).

It moves the masts to reduce the constraint violation, and then to raise the margin. While no plan is
feasible, it adds a mast whenever the search stalls. It is a heuristic.
"""

from typing import Any, ClassVar

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.util.display.output import Output

from apdeploy.algorithms.evolution import (
    OrderSurvival,
    OrderTournament,
    railway_operators,
    violation_of,
)
from apdeploy.operators import QuickDuplicateElimination, SiteMutation
from apdeploy.operators.track import with_site_rules
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.parameters import whole_number

_LEAST_GAIN = 0.1  # a smaller relative fall in the violation counts as a stall


class CountRepair(Repair):
    """Brings each plan to `count` masts.

    Surplus masts are removed at random. If `fills_gaps` is set, the first missing mast goes where it covers
    the most uncovered track. Any others are added at random.
    """

    def __init__(self, fills_gaps: bool = True) -> None:
        super().__init__()
        self.fills_gaps = fills_gaps
        self.count = 0

    def _do(
        self, problem: MainlineProblem, X: Any, *, random_state: np.random.Generator, **kwargs: Any
    ) -> Bools:
        plans = with_site_rules(problem, problem.as_plans(X))
        if self.fills_gaps:
            few = plans.sum(axis=1) < self.count
            plans[few] = problem.close_worst_gap(plans[few])
        for plan in plans:
            surplus = int(plan.sum()) - self.count
            movable = np.flatnonzero(
                (plan if surplus > 0 else ~problem.is_taken(plan)) & ~problem.fixed & ~problem.forbidden
            )
            plan[random_state.choice(movable, min(abs(surplus), len(movable)), replace=False)] ^= True
        return with_site_rules(problem, plans)


def _by_count_and_then_margin(pop: Population) -> list[Any]:
    return [-pop.get("margin_db"), pop.get("uncovered_km"), pop.get("X").sum(axis=1)]


class FixedCountGA(GA):
    """A genetic algorithm that moves a fixed number of masts, and adds one when it stalls (Lyu 2020).

    This is what ``get_algorithm("ga", problem)`` returns for a main line. It is a heuristic. The preset
    ``"black-box"`` sets `fills_gaps` to False.

    Parameters
    ----------
    pop_size : int, default 40
        The number of plans in the population. It must be at least 2.
    patience : int, default 5
        A mast is added after this many generations in which the best plan is infeasible and its violation has
        fallen by less than a tenth.
    sampling : pymoo Sampling or numpy.ndarray, default None
        Makes the first population. None means `SpreadSampling`.
    crossover : pymoo Crossover, default None
        None means `TrackCrossover`.
    mutation : pymoo Mutation, default None
        None means a `SiteMutation` that neither adds nor removes masts.
    fills_gaps : bool, default True
        Whether a plan with too few masts gets one where it covers the most uncovered track. If False, masts
        are added at random.
    """

    presets: ClassVar = {"black-box": lambda: {"fills_gaps": False}}

    def __init__(
        self,
        *,
        pop_size: int = 40,
        patience: int = 5,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        fills_gaps: bool = True,
    ) -> None:
        self.patience = whole_number("patience", patience, 1)
        mutation = mutation or SiteMutation(add=0, remove=0)
        super().__init__(
            pop_size=whole_number("pop_size", pop_size, 2),
            survival=OrderSurvival(_by_count_and_then_margin),
            eliminate_duplicates=QuickDuplicateElimination(),
            advance_after_initial_infill=True,
            output=Output(),
            **railway_operators(OrderTournament(), sampling, crossover, mutation, CountRepair(fills_gaps), 1),
        )

    def _setup(self, problem: MainlineProblem, **kwargs: Any) -> None:
        self.repair.count = max(
            round(problem.likely_counts[0]), int(with_site_rules(problem, problem.fixed[None]).sum())
        )
        self._least_violation, self._stalled = np.inf, 0

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]
        violation = violation_of(self.opt)[0]
        if violation <= 0 or violation < self._least_violation * (1 - _LEAST_GAIN):
            self._least_violation, self._stalled = violation, 0
        elif (stalled := self._stalled + 1) < self.patience:
            self._stalled = stalled
        else:
            self.repair.count += 1
            self._stalled = 0
