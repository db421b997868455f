"""Making a generation's children."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.mating import Mating
from pymoo.core.population import Population

from apdeploy.operators.duplicates import plan_keys, repeats_in
from apdeploy.operators.grey_box import GreyBoxOperator
from apdeploy.problems.placement import PlacementProblem

_MOST_REMEMBERED = 1_000_000


class NovelMating(Mating):
    """Mating that mutates a child again, up to `retries` times, if the run has already seen it.

    A child that is still not new is kept, so generations stay full even when a small problem has no new plans
    left. The `grey_box` operators make their shares of the children first, and crossover and mutation make
    the rest.
    """

    def __init__(
        self,
        selection: Any,
        crossover: Any,
        mutation: Any,
        repair: Any,
        retries: int,
        grey_box: Sequence[GreyBoxOperator] = (),
    ) -> None:
        super().__init__(selection, crossover, mutation, repair=repair)
        self.retries, self.grey_box = retries, list(grey_box)
        self._seen: set[bytes] = set()

    def learn(self, problem: PlacementProblem, evaluated: Population) -> None:
        plans = problem.as_plans(np.array([each.X for each in evaluated]))
        for operator in self.grey_box:
            if problem.kind in operator.kinds:
                operator.is_taught = True
                operator.learn(problem, plans)

    def guided(
        self,
        problem: PlacementProblem,
        elite: Population,
        scouts: Population,
        size: int,
        random: np.random.Generator,
    ) -> Population:
        """Return the grey-box operators' new plans.

        Their parents are drawn from the best plans and the scouts.
        """
        operators = [each for each in self.grey_box if problem.kind in each.kinds]
        if not operators:
            return Population.empty()
        parents = problem.as_plans(np.array([each.X for each in (*elite, *scouts)]))
        chances = problem.parent_chances(parents, len(elite))
        children = []
        for operator in operators:
            if count := round(operator.share * size):
                some = parents[random.choice(len(parents), count, p=chances)]
                made = operator.make(problem, some, random)
                children.append(made[~repeats_in(plan_keys(made), self._seen)] if len(made) else made)
        return Population.merge(Population.empty(), Population.empty(), *children)[:size]

    def do(
        self,
        problem: PlacementProblem,
        pop: Population,
        n_offsprings: int,
        parents: Any = None,
        **kwargs: Any,
    ) -> Population:
        """Make `n_offsprings` children.

        If `parents` is given, return the first child of each mating, in order.
        """
        if n_offsprings == 0:
            return Population.empty()
        if parents is None:
            matings = -(-n_offsprings // self.crossover.n_offsprings)
            parents = self.selection(problem, pop, matings, n_parents=self.crossover.n_parents, **kwargs)
        children = self.crossover(problem, parents, **kwargs)[:n_offsprings]
        if not self._seen or len(self._seen) > _MOST_REMEMBERED:
            self._seen = set(plan_keys(pop))
        old = np.arange(len(children))
        for _ in range(1 + self.retries):
            children[old] = self.repair(problem, self.mutation(problem, children[old], **kwargs), **kwargs)
            old = old[repeats_in(plan_keys(children[old]), self._seen)]
            if len(old) == 0:
                break
        return children
