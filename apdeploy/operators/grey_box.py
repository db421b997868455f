"""The base class of the grey-box operators."""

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
    """The base class for operators that use the details of an evaluation, such as each cell's outage.

    It is a pymoo mutation, so it works in any algorithm. As one of the `grey_box` operators of `nsga2` or
    `moead`, it makes its own share of each generation, and learns from every plan that the run evaluates. A
    subclass implements `children`, and may implement `learn`.

    Parameters
    ----------
    share : float
        The share of each generation that it makes, from 0 to 1. It has no effect when the operator is used as
        an ordinary mutation.

    Attributes
    ----------
    kinds : tuple of str
        The kinds of problem that it supports, of "tunnel" and "mainline".

    Examples
    --------
    This operator removes the site whose cell has the lowest outage.

    >>> import numpy as np
    >>> import apdeploy
    >>> from apdeploy.operators import GreyBoxOperator
    >>> class DropSafestSite(GreyBoxOperator):
    ...     kinds = ("tunnel",)
    ...
    ...     def children(self, problem, parents, random):
    ...         children = parents[parents.any(axis=1)]
    ...         for child in children:
    ...             cells = problem.cell_values(child[None])
    ...             child[cells.site[cells.peak.argmin()] - 1] = False
    ...         return children
    >>> problem, parents = apdeploy.get_problem("tunnel6"), np.ones((1, 6), bool)
    >>> int(DropSafestSite(share=0.2).children(problem, parents, np.random.default_rng(1)).sum())
    5
    """

    kinds: tuple[str, ...] = ("tunnel", "mainline")

    def __init__(self, *, share: float) -> None:
        super().__init__()
        self.share = number("share", share, 1)
        # True if an algorithm calls `learn`. Otherwise the operator learns from the parents that it is given.
        self.is_taught = False

    def learn(self, problem: Any, plans: Bools) -> None:
        """Remember what the evaluation of these plans found. By default this does nothing.

        Parameters
        ----------
        problem : TunnelProblem or MainlineProblem
            The problem that is being solved.
        plans : numpy.ndarray of bool
            The evaluated plans, with a row per plan and a column per site.
        """

    def children(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        """Make new plans from some parents.

        Parameters
        ----------
        problem : TunnelProblem or MainlineProblem
            The problem that is being solved.
        parents : numpy.ndarray of bool
            The parents, with a row per plan and a column per site.
        random : numpy.random.Generator
            The run's generator. Draw from no other, so that a seed repeats the run.

        Returns
        -------
        numpy.ndarray of bool
            The children, with a row each. There may be fewer children than parents, but not more.
        """
        raise NotImplementedError

    def make(self, problem: Any, parents: Bools, random: np.random.Generator) -> Population:
        """Call `children`, and enforce the fixed sites, forbidden sites and options on the result.

        Parameters
        ----------
        problem : TunnelProblem or MainlineProblem
            The problem that is being solved.
        parents : numpy.ndarray of bool
            The parents, with a row per plan and a column per site.
        random : numpy.random.Generator
            The run's generator.

        Returns
        -------
        pymoo.core.population.Population
            The children, not yet evaluated.
        """
        return Population.new(X=with_site_rules(problem, self.children(problem, parents, random)))

    def _do(
        self, problem: PlacementProblem, X: Any, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> Bools:
        plans = problem.as_plans(X).copy()
        if problem.kind not in self.kinds:
            raise InputError(
                f"{type(self).__name__} is for {' and '.join(self.kinds)} problems, and this is a "
                f"{problem.kind} problem. Use another operator."
            )
        if not self.is_taught:
            self.learn(problem, plans)
        children = self.children(problem, plans, random_state)
        plans[: len(children)] = children
        return with_site_rules(problem, plans)
