"""The parts that `nsga2`, `moead` and `ga` share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.selection import Selection
from pymoo.core.survival import Survival

from apdeploy.operators import (
    GapRepair,
    GreyBoxOperator,
    PartitionCrossover,
    QuickDuplicateElimination,
    Respacing,
    RuinAndRecreate,
    SiteMutation,
    SpreadSampling,
    TrackCrossover,
    WorstCellMutation,
)
from apdeploy.operators.mating import NovelMating
from apdeploy.pareto.archive import total_violation
from apdeploy.pareto.dominance import nondominated
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import InputError
from apdeploy.support.parameters import whole_number


def black_box_settings() -> dict[str, Any]:
    """Return the `black-box` preset, whose operators see only objectives, constraints and site positions."""
    return {"grey_box": [], "repair": GapRepair(most_added=0)}


def railway_operators(
    selection: Any,
    sampling: Any,
    crossover: Any,
    mutation: Any,
    repair: Any,
    retries: int,
    grey_box: Any = (),
) -> dict[str, Any]:
    """Build the keywords of a pymoo genetic algorithm. An operator that is None gets the railway default."""
    repair = repair or GapRepair()
    retries = whole_number("retries", retries, 0)
    if grey_box is None:
        grey_box = [PartitionCrossover(), WorstCellMutation(), Respacing(), RuinAndRecreate()]
    if not isinstance(grey_box, list | tuple) or not all(
        isinstance(each, GreyBoxOperator) for each in grey_box
    ):
        raise InputError(
            "grey_box: is not a list of grey-box operators. Give a list such as [Respacing()], or [] for "
            "none."
        )
    return {
        "sampling": SpreadSampling() if sampling is None else sampling,
        "repair": repair,
        "mating": NovelMating(
            selection, crossover or TrackCrossover(), mutation or SiteMutation(), repair, retries, grey_box
        ),
    }


def values_of(population: Population) -> Floats:
    return np.array([individual.F for individual in population])


def violation_of(population: Population) -> Floats:
    return np.array([individual.CV[0] for individual in population])


def set_violations(population: Population) -> None:
    """Set the total constraint violation of every individual in one array operation.

    pymoo would compute it for one individual at a time, which takes longer than the evaluation itself.
    """
    totals = total_violation(np.array([individual.G for individual in population]))
    for individual, total in zip(population, totals[:, None], strict=True):
        individual.CV = total


def best_of(population: Population) -> Population:
    """Return the non-dominated feasible individuals, or the least infeasible one if none is feasible."""
    violation = violation_of(population)
    feasible = population[violation <= 0]
    return feasible[nondominated(values_of(feasible))] if len(feasible) else population[[violation.argmin()]]


def _complete(problem: Any, population: Population) -> None:
    """Compute the extra outputs that individuals lack, as when an ask-and-tell caller sets only F and G."""
    lacking = population[
        [any(name not in each.data for name in problem.extra_outputs) for each in population]
    ]
    if len(lacking):
        figures = problem.figures(lacking.get("X"))
        for name in problem.extra_outputs:
            lacking.set(name, figures[name])


class OrderSurvival(Survival):
    """Keeps the best distinct plans, sorted by constraint violation.

    `ties` returns the keys that break ties, in the order that `numpy.lexsort` takes them.
    """

    def __init__(self, ties: Callable[[Population], list[Any]]) -> None:
        super().__init__(filter_infeasible=False)
        self.ties = ties

    def _do(self, problem: Any, pop: Population, *args: Any, n_survive: int, **kwargs: Any) -> Population:
        set_violations(pop)
        _complete(problem, pop)
        pop = QuickDuplicateElimination().do(pop)
        return pop[np.lexsort((*self.ties(pop), violation_of(pop)))[:n_survive]]


class OrderTournament(Selection):
    """Binary tournament selection for a population that is already sorted with the best first."""

    def _do(
        self,
        problem: Any,
        pop: Population,
        n_select: int,
        n_parents: int,
        *args: Any,
        random_state: np.random.Generator,
        **kwargs: Any,
    ) -> Ints:
        return random_state.integers(len(pop), size=(2, n_select, n_parents)).min(axis=0)
