"""NSGA-II for site placement (Deb et al. 2002).

Feasible plans survive by non-dominated rank and then by crowding distance, and infeasible ones by their
constraint violation. A share of the population is kept for scouts, which `scouts.py` explains. It is a
heuristic.
"""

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
    """Return the best `needed` rows, sorted by Pareto rank and then by crowding distance."""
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
        # A tournament is won by the earlier plan in this order, so the scouts are spread evenly through it.
        return pop[
            np.insert(order, np.linspace(0, len(order), len(scouts), endpoint=False, dtype=int), scouts)
        ]


class RailwayNSGA2(NSGA2):
    """pymoo's NSGA-II with the railway operators.

    This is what ``get_algorithm("nsga2", problem)`` returns for a tunnel or a main line. Its result is the
    Pareto front of all the plans that it has evaluated. The preset ``"black-box"`` leaves out the operators
    that look inside the model.

    Parameters
    ----------
    pop_size : int, default 100
        The number of plans in the population. It must be at least 2.
    scouts : float, default 0.15
        The largest share of the population that is kept for infeasible plans which are cheaper than any
        feasible one. It may be from 0 to 0.5.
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
    grey_box : list of GreyBoxOperator, default None
        The operators that each make a share of every generation. None means all four built-in ones, of which
        only those that suit the kind of problem are used.

    Examples
    --------
    >>> import apdeploy
    >>> from pymoo.optimize import minimize
    >>> problem = apdeploy.get_problem("tunnel6")
    >>> algorithm = apdeploy.get_algorithm("nsga2", problem, pop_size=20, preset="black-box")
    >>> minimize(problem, algorithm, ("n_gen", 3), seed=1).X.shape[1]
    6
    """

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
        """Do nothing, because `opt` is the archive and is already up to date."""
