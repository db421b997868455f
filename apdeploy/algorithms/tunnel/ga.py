"""A genetic algorithm for a tunnel section (Wen 2017).

It minimises one weighted sum of the squared count, max outage and mean outage, subject to the problem's
constraints. It is a heuristic.
"""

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
    """pymoo's genetic algorithm with the railway operators (Wen 2017).

    This is what ``get_algorithm("ga", problem)`` returns for a tunnel. It minimises the weighted cost,
    whatever the problem's objectives are, and gives one plan. With the preset ``"black-box"``, the repair
    only enforces the rules for sites.

    Parameters
    ----------
    pop_size : int, default 100
        The number of plans in the population. It must be at least 2.
    sampling : pymoo Sampling or numpy.ndarray, default None
        Makes the first population. None means `SpreadSampling`.
    crossover : pymoo Crossover, default None
        None means `TrackCrossover`.
    mutation : pymoo Mutation, default None
        None means `SiteMutation`.
    repair : pymoo Repair, default None
        None means `GapRepair`.
    retries : int, default 2
        How many more times a child is mutated if the run has already seen it.
    """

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
            raise InputError(
                "this version of ga works only on tunnels. Pass your problem to get the right version, as in "
                'get_algorithm("ga", problem).'
            )

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]
