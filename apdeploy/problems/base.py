"""What the algorithms and operators know of a problem."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.problem import Problem

from apdeploy.arrays import Bools, Floats, Ints
from apdeploy.errors import InputError
from apdeploy.problems.cache import FigureCache, Figures

__all__ = ["Figures", "Layout", "PlacementProblem", "Unrolled"]

Layout = dict[str, tuple[float, ...]]  # where a plan's sites are: by column, a value per site

_WORTH_A_CACHE_PLANS_PER_S = 100_000  # a look-up takes a microsecond or two


@dataclass(frozen=True, eq=False)
class Unrolled:
    """The sites laid out on one line: which is at each place, and what the operators need to know of it."""

    sites: Ints
    positions_m: Floats
    fixed: Bools
    forbidden: Bools

    def rolled_back(self, plans: Bools) -> Bools:
        """Plans in this order, put back in the problem's."""
        result = np.empty_like(plans)
        result[..., self.sites] = plans
        return result


class PlacementProblem(Problem):
    """A pymoo Problem with one bit per candidate site, in order along the track.

    A column of F is named by `objectives`, and a column of G by `constraints`.
    """

    kind: ClassVar[str]
    extra_outputs: ClassVar[tuple[str, ...]] = ()  # figures that pymoo keeps beside F and G

    def __init__(
        self,
        *,
        label: str,
        positions_m: Floats,
        fixed: Bools,
        forbidden: Bools,
        min_count: int,
        objectives: tuple[str, ...],
        constraints: tuple[str, ...],
    ) -> None:
        super().__init__(
            n_var=len(positions_m),
            n_obj=len(objectives),
            n_ieq_constr=len(constraints),
            xl=0,
            xu=1,
            vtype=bool,
        )
        self.label = label
        self.positions_m = positions_m
        self.fixed = fixed
        self.forbidden = forbidden
        self.min_count = min_count
        self.objectives = objectives
        self.constraints = constraints
        # Set by whoever builds the problem, since problems do not import algorithms.
        self.front_solver: Callable[[Any], Bools] | None = None
        self._optimal_plans: Bools | None = None
        self._cache = FigureCache()
        self._observer: Callable[[Bools, Figures], None] | None = None

    @abstractmethod
    def _figures(self, plans: Bools) -> Figures: ...

    @abstractmethod
    def violations(self, plans: Bools, figures: Figures) -> Floats:
        """A row per plan and a column per constraint, which holds where this is not above zero."""

    @abstractmethod
    def close_worst_gap(self, plans: Bools) -> Bools:
        """The plans, each with one more site where a gap is too wide for any plan to pass."""

    @abstractmethod
    def layout(self, plan: Bools) -> Layout: ...

    @property
    @abstractmethod
    def plans_per_second(self) -> float:
        """The order of magnitude of the speed of `figures`, for sizing work."""

    @property
    def likely_counts(self) -> tuple[float, float]:
        """The range of counts in which a search should begin."""
        return self.min_count, self.n_var

    def unrolled(self, random: np.random.Generator) -> Unrolled:
        return Unrolled(np.arange(self.n_var), self.positions_m, self.fixed, self.forbidden)

    def broken_site_rules(self, plans: Bools) -> Floats:
        return (~plans[:, self.fixed]).sum(axis=1) + plans[:, self.forbidden].sum(axis=1)

    def name(self) -> str:
        return self.label

    def figures(self, plans: Any) -> Figures:
        """Every figure that is reported of each plan, whether or not it is an objective."""
        plans = self.as_plans(plans)
        is_slow = self.plans_per_second < _WORTH_A_CACHE_PLANS_PER_S
        figures = self._cache.figures(plans, self._figures) if is_slow else self._figures(plans)
        if self._observer is not None:
            self._observer(plans, figures)
        return figures

    def reported_figures(self, plans: Bools) -> Figures:
        """For the few plans of a front, where `figures` cuts corners that cannot mislead a search."""
        return self.figures(plans)

    def observed_by(self, observer: Callable[[Bools, Figures], None]) -> Self:
        """A copy that reports every plan that it evaluates, and does not know its own front."""
        twin = copy.copy(self)
        twin.__dict__.pop("cache", None)  # where pymoo keeps the front
        twin._observer, twin.front_solver, twin._optimal_plans = observer, None, None
        return twin

    def objective_values(self, figures: Figures) -> Floats:
        return np.column_stack([figures[name] for name in self.objectives]).astype(float)

    def as_plans(self, x: Any) -> Bools:
        """Bits, also from the floats that pymoo's default operators make: a site is built from 0.5 up."""
        values = np.atleast_2d(x)
        if values.shape[1] != self.n_var:
            raise InputError(
                f"{self.label}: a plan has {self.n_var} bits, one per site, not {values.shape[1]}."
            )
        if values.dtype != bool and not np.all(values >= 0):
            raise InputError(
                f"{self.label}: a plan holds a negative number or NaN. Bit-flip mutation does that to "
                "integers, so make the plans with dtype=bool."
            )
        return values if values.dtype == bool else values >= 0.5

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        plans = self.as_plans(x)
        figures = self.figures(plans)
        out["F"] = self.objective_values(figures)
        out["G"] = self.violations(plans, figures)
        out |= {name: figures[name] for name in self.extra_outputs}

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Bools | None:
        if self._optimal_plans is None and self.front_solver is not None:
            plans = self.front_solver(self)
            # pymoo sorts a front of two objectives by the first, and the set must stay in step with it.
            self._optimal_plans = plans[np.lexsort(self.objective_values(self.figures(plans)).T[::-1])]
        return self._optimal_plans

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        plans = self._calc_pareto_set()
        return None if plans is None else self.objective_values(self.figures(plans))
