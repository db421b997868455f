"""A genetic algorithm on the weighted cost (Wen 2017)."""

from typing import Any, ClassVar

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.util.display.output import Output

from apdeploy.algorithms.evolution import (
    OrderSurvival,
    OrderTournament,
    railway_operators,
)
from apdeploy.operators import GapRepair, QuickDuplicateElimination
from apdeploy.support.errors import InputError
from apdeploy.support.parameters import whole_number


def _by_weighted_cost(pop: Population) -> list[Any]:
    return [[individual.data["weighted_cost"] for individual in pop]]


class RailwayGA(GA):
    """pymoo's GA with the railway operators. It minimises the weighted cost, whatever the objectives."""

    presets: ClassVar = {"black-box": lambda: {"repair": GapRepair(most_added=0)}}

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
            survival=OrderSurvival(_by_weighted_cost),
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
