"""A genetic algorithm on the weighted cost (Wen 2017)."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.util.display.output import Output

from apdeploy.algorithms.evolution import OrderTournament, railway_operators, set_violations, violation_of
from apdeploy.errors import InputError
from apdeploy.operators import QuickDuplicateElimination
from apdeploy.parameters import whole_number


class WeightedCostSurvival(Survival):
    """Feasible plans by weighted cost, then the others by violation."""

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: Any, pop: Population, *args: Any, n_survive: int, **kwargs: Any) -> Population:
        set_violations(pop)
        pop = QuickDuplicateElimination().do(pop)
        costs = [individual.data["weighted_cost"] for individual in pop]
        return pop[np.lexsort((costs, violation_of(pop)))[:n_survive]]


class RailwayGA(GA):
    """pymoo's GA with the railway operators. It minimises the weighted cost, whatever the objectives."""

    def __init__(
        self,
        *,
        pop_size: int = 100,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        repair: Any = None,
        retries: int = 2,
    ) -> None:
        super().__init__(
            pop_size=whole_number("pop_size", pop_size, 2),
            survival=WeightedCostSurvival(),
            eliminate_duplicates=QuickDuplicateElimination(),
            advance_after_initial_infill=True,
            output=Output(),
            **railway_operators(OrderTournament(), sampling, crossover, mutation, repair, retries),
        )

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if "weighted_cost" not in getattr(problem, "extra_outputs", ()):
            raise InputError('this ga is for tunnels. Name the problem, as in get_algorithm("ga", problem).')

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]
