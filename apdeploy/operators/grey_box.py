"""What the grey-box operators share."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population

from apdeploy.operators.track import with_site_rules
from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.errors import InputError
from apdeploy.support.parameters import number


class GreyBoxOperator(Mutation):
    """An operator that uses the parts of an evaluation, such as the outage in each cell.

    It is a pymoo mutation, and so works in any algorithm. In `nsga2` and `moead` it makes a share of each
    generation by itself, and learns from every plan that the run evaluates.

    Parameters
    ----------
    share : float
        The share of each generation that it makes, when it is one of an algorithm's `grey_box` operators.
    """

    kinds: tuple[str, ...] = ("tunnel", "mainline")  # of the problems that it can work on

    def __init__(self, *, share: float) -> None:
        super().__init__()
        self.share = number("share", share, 1)
        self.is_taught = False  # an algorithm calls `learn`, so the operator need not look at its parents

    def learn(self, problem: Any, plans: Bools) -> None:
        """Remember what the evaluation of these plans found."""

    def children(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        """At most one child for each parent."""
        raise NotImplementedError

    def make(self, problem: Any, parents: Bools, random: np.random.Generator) -> Population:
        """The children, as pymoo's individuals."""
        return Population.new(X=with_site_rules(problem, self.children(problem, parents, random)))

    def _do(
        self, problem: PlacementProblem, X: Any, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> Bools:
        plans = problem.as_plans(X).copy()
        if problem.kind not in self.kinds:
            raise InputError(
                f"{type(self).__name__} is for {' and '.join(self.kinds)} problems. Use another operator."
            )
        if not self.is_taught:
            self.learn(problem, plans)
        children = self.children(problem, plans, random_state)
        plans[: len(children)] = children
        return with_site_rules(problem, plans)
