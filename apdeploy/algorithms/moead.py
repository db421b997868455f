"""MOEA/D for site placement (Zhang and Li 2007), which Wen 2017 applies to tunnels.

The problem is decomposed into one subproblem for each weight vector w, which minimises the largest of w[i]
(f[i] - ideal[i]). This subclass of pymoo's MOEA/D adds constraints, normalises the objectives, evaluates a
whole generation at once, and keeps an archive. It is a heuristic.
"""

from typing import Any, ClassVar

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.termination.max_gen import MaximumGenerationTermination

from apdeploy.algorithms.evolution import (
    best_of,
    black_box_settings,
    railway_operators,
    set_violations,
    values_of,
)
from apdeploy.algorithms.scouts import best_scouts, price_column
from apdeploy.operators.sampling import FeasibleSampling
from apdeploy.pareto.archive import total_violation
from apdeploy.pareto.dominance import nondominated
from apdeploy.pareto.scaling import on_scale
from apdeploy.problems.base import RailwayProblem
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.parameters import number, whole_number

_THESIS_FACTORS = {"max_outage": 100.0, "failure_outage": 100.0, "mean_outage": 1000.0}
# The sum of the objectives is added with this weight, so that a tie in the worst objective goes to the better
# plan.
_AUGMENTATION = 0.01


def thesis_settings() -> dict[str, Any]:
    """The settings of Wen 2017."""
    return {
        "pop_size": 500,
        "n_neighbors": 75,
        "generations": 20,
        "prob_neighbor_mating": 1.0,
        "most_replaced": 75,
        "scaling": "thesis",
        "late_failure_check": True,
        "reject_infeasible": True,
        "sampling": FeasibleSampling(ignored=("failure_outage",)),
        "crossover": SinglePointCrossover(prob=1.0),
        "mutation": Mutation(),
        "repair": NoRepair(),
        "retries": 0,
        "scouts": 0.0,
        "grey_box": [],
    }


def spread_weights(count: int, n_obj: int) -> Floats:
    """Return `count` weight vectors: first the corners, then always the one furthest from those chosen."""
    pool = np.vstack([np.eye(n_obj), np.random.default_rng(0).dirichlet(np.full(n_obj, 0.7), 10 * count)])
    chosen = list(range(min(count, n_obj)))
    distance = np.min([((pool - pool[index]) ** 2).sum(axis=1) for index in chosen], axis=0)
    while len(chosen) < count:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, ((pool - pool[chosen[-1]]) ** 2).sum(axis=1))
    return pool[chosen]


class RailwayMOEAD(MOEAD):
    """MOEA/D with constraints and the railway operators.

    This is what ``get_algorithm("moead", problem)`` returns for a tunnel or a main line. It uses Tchebycheff
    decomposition, and compares two plans by constraint violation first. The preset ``"thesis"`` gives the
    settings of Wen 2017, and ``"black-box"`` leaves out the operators that look inside the model.

    Parameters
    ----------
    pop_size : int, default 100
        The number of weight vectors, each of which has one plan. It must be at least 2.
    n_neighbors : int, default 25
        The number of weight vectors in each neighbourhood.
    prob_neighbor_mating : float, default 0.8
        The probability that parents come from the neighbourhood. Otherwise they come from the archive.
    most_replaced : int, default 4
        The largest number of neighbours that one child may replace.
    scouts : float, default 0.15
        The largest share of each generation that is bred from infeasible plans which are cheaper than any
        feasible one. It may be from 0 to 0.5.
    scaling : {"normalised", "thesis"}, default "normalised"
        "normalised" puts outages on a logarithmic scale, and divides each objective by its range in the
        archive. "thesis" uses the squared terms of the weighted cost.
    late_failure_check : bool, default False
        Whether to apply the single-failure constraint only to the final archive.
    reject_infeasible : bool, default False
        Whether infeasible children are barred from the population.
    generations : int, default None
        If set, the run ends after this many generations, unless pymoo is given another termination.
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
    >>> algorithm = apdeploy.get_algorithm("moead", problem, pop_size=20, n_neighbors=5)
    >>> minimize(problem, algorithm, ("n_gen", 3), seed=1).X.shape[1]
    6
    """

    presets: ClassVar = {"thesis": thesis_settings, "black-box": black_box_settings}

    def __init__(
        self,
        *,
        pop_size: int = 100,
        n_neighbors: int = 25,
        prob_neighbor_mating: float = 0.8,
        most_replaced: int = 4,
        scouts: float = 0.15,
        scaling: str = "normalised",
        late_failure_check: bool = False,
        reject_infeasible: bool = False,
        generations: int | None = None,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        repair: Any = None,
        retries: int = 2,
        grey_box: Any = None,
    ) -> None:
        if scaling not in ("normalised", "thesis"):
            raise InputError(f"scaling: is {scaling!r}. {suggest(str(scaling), ('normalised', 'thesis'))}")
        super().__init__(
            ref_dirs=np.ones((whole_number("pop_size", pop_size, 2), 1)),  # replaced in _setup
            n_neighbors=whole_number("n_neighbors", n_neighbors, 1),
            **railway_operators(None, sampling, crossover, mutation, repair, retries, grey_box),
        )
        self.prob_neighbor_mating = number("prob_neighbor_mating", prob_neighbor_mating, 1)
        self.most_replaced = whole_number("most_replaced", most_replaced, 1)
        self.scouts = number("scouts", scouts, 0.5)
        self.scaling = scaling
        self.late_failure_check = late_failure_check
        self.reject_infeasible = reject_infeasible
        self.generations = generations
        if generations is not None:  # pymoo counts the first population as one
            self.termination = MaximumGenerationTermination(1 + whole_number("generations", generations, 1))

    def _setup(self, problem: RailwayProblem, **kwargs: Any) -> None:
        self.ref_dirs = spread_weights(self.pop_size, problem.n_obj)
        distances = ((self.ref_dirs[:, None] - self.ref_dirs) ** 2).sum(axis=2)
        self.neighbors = np.argsort(distances, axis=1, kind="stable")[:, : self.n_neighbors]
        late = "failure_outage" if self.late_failure_check else None
        self._checked = [name != late for name in problem.constraints]
        self._elite, self._scouts = Population.empty(), Population.empty()

    def _violation(self, population: Population) -> Floats:
        violation = total_violation(np.array([individual.G for individual in population])[:, self._checked])
        if all(self._checked):
            return violation
        # A plan of one site has no interference, so it would displace every plan that might pass the late
        # check. It is penalised for that reason.
        return violation + (self.problem.as_plans(population.get("X")).sum(axis=1) < 2)

    def _scaled(self, population: Population) -> Floats:
        values, objectives = values_of(population), self.problem.objectives
        if self.scaling == "thesis":
            terms = values * [_THESIS_FACTORS.get(name, 1.0) for name in objectives]
            return terms * abs(terms)  # a maximised objective is negated, and must stay so
        return on_scale(values, objectives)

    def _remember(self, infills: Population) -> None:
        set_violations(infills)
        self.mating.learn(self.problem, infills)
        known = Population.merge(self._elite, self._scouts, infills)
        violation = self._violation(known)
        most = int(self.scouts * self.pop_size)
        self._scouts = known[best_scouts(values_of(known), violation, self.problem.objectives, most)]
        known = known[violation <= violation.min()]
        self._elite = known[nondominated(values_of(known))]

    def _initialize_advance(self, infills: Population, **kwargs: Any) -> None:
        self._remember(infills)
        self.pop = infills[np.arange(self.pop_size) % len(infills)]

    def _infill(self) -> Population:
        size, n_parents = len(self.pop), self.mating.crossover.n_parents
        nearby = self.random_state.integers(self.neighbors.shape[1], size=(size, n_parents))
        anywhere = size + self.random_state.integers(len(self._elite), size=(size, n_parents))
        stays_near = self.random_state.random((size, 1)) < self.prob_neighbor_mating
        parents = Population.merge(self.pop, self._elite)[
            np.where(stays_near, np.take_along_axis(self.neighbors, nearby, axis=1), anywhere)
        ]
        # Scouts replace the parents of some subproblems. Their children are offered to the neighbourhood that
        # gives most weight to the count or cost.
        self._homes = np.arange(size)
        if scouts := len(self._scouts):
            turns = self.random_state.choice(size, scouts, replace=False)
            parents[turns] = self._scouts[
                self.random_state.integers(scouts, size=(2, scouts, n_parents)).min(axis=0)
            ]
            self._homes[turns] = self.ref_dirs[:, price_column(self.problem.objectives)].argmax()
        # Grey-box children replace the children of random subproblems, and are offered to their
        # neighbourhoods.
        guided = self.mating.guided(self.problem, self._elite, self._scouts[:5], size, self.random_state)
        if len(guided):
            turns = self.random_state.permutation(size)
            parents, self._homes = parents[turns[len(guided) :]], self._homes[turns]
        bred = self.mating.do(
            self.problem,
            self.pop,
            len(parents),
            parents=parents,
            algorithm=self,
            random_state=self.random_state,
        )
        return Population.merge(guided, bred)

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        self._remember(infills)
        elite = self._scaled(self._elite)
        self.ideal = elite.min(axis=0)
        span = np.ptp(elite, axis=0)
        span = np.where(span > 0, span, 1.0) if self.scaling == "normalised" else 1.0

        def scores(population: Population, weights: Floats) -> Floats:
            """Return the Tchebycheff values, with a row per individual and a column per weight vector."""
            excess = ((self._scaled(population) - self.ideal) / span)[:, None, :]
            if self.scaling == "thesis":
                return (weights * excess).max(axis=2)
            return (weights * excess).max(axis=2) + _AUGMENTATION * excess.sum(axis=2)

        held, held_violation = scores(self.pop, self.ref_dirs[:, None])[:, 0], self._violation(self.pop)
        neighbors = self.neighbors[self._homes]
        offered, violation = scores(infills, self.ref_dirs[neighbors]), self._violation(infills)
        for child in self.random_state.permutation(len(infills)):
            if self.reject_infeasible and violation[child] > 0:
                continue
            near = neighbors[child]
            tied = violation[child] == held_violation[near]
            wins = np.flatnonzero(
                (violation[child] < held_violation[near]) | tied & (offered[child] < held[near])
            )
            if len(wins):
                wins = wins[: self.most_replaced]
                self.pop[near[wins]] = infills[[child]]
                held[near[wins]], held_violation[near[wins]] = offered[child, wins], violation[child]

    def _set_optimum(self) -> None:
        self.opt = best_of(self._elite) if self.late_failure_check else self._elite
