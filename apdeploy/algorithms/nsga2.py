"""NSGA-II for placement."""

from typing import Any, ClassVar

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from apdeploy.algorithms.evolution import (
    OrderTournament,
    best_of,
    black_box_settings,
    railway_operators,
    set_violations,
    values_of,
    violation_of,
)
from apdeploy.algorithms.scouts import best_scouts
from apdeploy.operators import QuickDuplicateElimination
from apdeploy.pareto.scaling import on_scale
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.parameters import number, whole_number


def _by_rank_and_crowding(values: Floats, needed: int) -> Ints:
    """The best `needed` rows, in order."""
    ranks = moocore.pareto_rank(values) if values.shape[1] > 1 else values[:, 0]
    crowding = np.zeros(len(values))
    for rank in np.unique(np.sort(ranks)[:needed]):
        rows = np.flatnonzero(ranks == rank)
        crowding[rows] = calc_crowding_distance(values[rows]) if len(rows) > 2 else np.inf
    return np.lexsort((-crowding, ranks))[:needed]


class ScoutingSurvival(Survival):
    """NSGA-II's survival, with outages on a log scale and a share of the places kept for scouts."""

    def __init__(self, scouts: float) -> None:
        super().__init__(filter_infeasible=False)
        self.scouts = scouts

    def _do(self, problem: Any, pop: Population, *args: Any, n_survive: int, **kwargs: Any) -> Population:
        values, violation = values_of(pop), violation_of(pop)
        scouts = best_scouts(values, violation, problem.objectives, int(self.scouts * n_survive))
        order = np.argsort(violation, kind="stable")
        if len(feasible := order[violation[order] <= 0]):
            scaled = on_scale(values[feasible], problem.objectives)
            order = np.append(feasible[_by_rank_and_crowding(scaled, n_survive)], order[len(feasible) :])
        order = order[~np.isin(order, scouts)][: n_survive - len(scouts)]
        # Tournaments go by place, so the scouts are spread through the order.
        return pop[
            np.insert(order, np.linspace(0, len(order), len(scouts), endpoint=False, dtype=int), scouts)
        ]


class RailwayNSGA2(NSGA2):
    """pymoo's NSGA-II with the railway operators. Its result is the best of all that it has evaluated."""

    presets: ClassVar = {"black-box": black_box_settings}

    def __init__(
        self,
        *,
        pop_size: int = 100,
        scouts: float = 0.15,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        repair: Any = None,
        retries: int = 2,
        grey_box: Any = None,
    ) -> None:
        super().__init__(
            pop_size=whole_number("pop_size", pop_size, 2),
            survival=ScoutingSurvival(number("scouts", scouts, 0.5)),
            eliminate_duplicates=QuickDuplicateElimination(),
            **railway_operators(OrderTournament(), sampling, crossover, mutation, repair, retries, grey_box),
        )

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        set_violations(infills)
        self.mating.learn(self.problem, infills)
        self.opt = best_of(infills)
        super()._initialize_advance(infills, **kwargs)

    def _infill(self) -> Population:
        scouts = self.pop[
            best_scouts(values_of(self.pop), violation_of(self.pop), self.problem.objectives, 5)
        ]
        guided = self.mating.guided(self.problem, self.opt, scouts, self.n_offsprings, self.random_state)
        rest = self.n_offsprings - len(guided)
        return Population.merge(
            guided,
            self.mating.do(self.problem, self.pop, rest, algorithm=self, random_state=self.random_state),
        )

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        set_violations(infills)
        self.mating.learn(self.problem, infills)
        self.opt = best_of(Population.merge(self.opt, infills))
        super()._advance(infills, **kwargs)

    def _set_optimum(self, **kwargs: Any) -> None:
        """The archive is `opt` already."""
