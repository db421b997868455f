"""NSGA-II for placement."""

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population

from apdeploy.algorithms.evolution import OrderTournament, best_of, railway_operators, set_violations
from apdeploy.operators import QuickDuplicateElimination
from apdeploy.parameters import whole_number


class RailwayNSGA2(NSGA2):
    """pymoo's NSGA-II with the railway operators. Its result is the best of all that it has evaluated."""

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
            eliminate_duplicates=QuickDuplicateElimination(),
            **railway_operators(OrderTournament(), sampling, crossover, mutation, repair, retries),
        )

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        set_violations(infills)
        self.opt = best_of(infills)
        super()._initialize_advance(infills, **kwargs)

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        set_violations(infills)
        self.opt = best_of(Population.merge(self.opt, infills))
        super()._advance(infills, **kwargs)

    def _set_optimum(self, **kwargs: Any) -> None:
        """The archive is `opt` already."""
