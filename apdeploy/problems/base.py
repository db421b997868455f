"""What the algorithms know of a problem."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.problem import Problem

from apdeploy.problems.ledger import Ledger
from apdeploy.support.arrays import Floats, Plans
from apdeploy.support.quantities import QUANTITIES

Figures = dict[str, Floats]  # by name, a value per plan
Layout = dict[str, tuple[float, ...]]  # where a plan's sites are: by column, a value per site


class RailwayProblem(Problem):
    """A pymoo Problem. A column of F is named by `objectives`, and a column of G by `constraints`."""

    kind: ClassVar[str]
    extra_outputs: ClassVar[tuple[str, ...]] = ()  # figures that pymoo keeps beside F and G
    size_keys: ClassVar[str] = "grid.sample_spacing_m"  # to widen, for a quicker set-up
    site_count: int  # to choose from, or to place

    def __init__(
        self, *, label: str, objectives: tuple[str, ...], constraints: tuple[str, ...], **variables: Any
    ) -> None:
        super().__init__(n_obj=len(objectives), n_ieq_constr=len(constraints), **variables)
        self.label = label
        self.objectives = objectives
        self.constraints = constraints
        # Set by whoever builds the problem, since problems do not import algorithms.
        self.front_solver: Callable[[Any], Plans] | None = None
        self._optimal_plans: Plans | None = None
        self._observer: Callable[[Plans, Figures], None] | None = None
        self.ledger = Ledger()

    @abstractmethod
    def as_plans(self, x: Any) -> Plans:
        """A row per plan, from whatever an algorithm made."""

    @abstractmethod
    def counts(self, plans: Plans) -> Floats: ...

    @abstractmethod
    def _compute_metrics(self, plans: Plans) -> Figures: ...

    @abstractmethod
    def violations(self, plans: Plans, figures: Figures) -> Floats:
        """A row per plan and a column per constraint, which holds where this is not above zero."""

    @abstractmethod
    def layout(self, plan: Plans) -> Layout: ...

    @property
    @abstractmethod
    def plans_per_second(self) -> float:
        """The order of magnitude of the speed of `figures`, for sizing work."""

    def prepare(self, progress: Callable[[float], None] = lambda share: None) -> None:
        """Build the tables that would otherwise be built on first use, so that their time can be limited."""

    def release(self) -> None:
        """Drop those tables, for their memory."""

    def _cached_metrics(self, plans: Plans) -> Figures:
        return self._compute_metrics(plans)

    def name(self) -> str:
        return self.label

    def figures(self, plans: Any) -> Figures:
        """Every figure that is reported of each plan, whether or not it is an objective."""
        plans = self.as_plans(plans)
        figures = self._cached_metrics(plans)
        if self._observer is not None:
            self.ledger.note_evaluated(plans)
            self._observer(plans, figures)
        return figures

    def observed_by(self, observer: Callable[[Plans, Figures], None]) -> Self:
        """A copy that reports every plan that it evaluates, and does not know its own front."""
        twin = copy.copy(self)
        twin.__dict__.pop("cache", None)  # where pymoo keeps the front
        twin._observer, twin.front_solver, twin._optimal_plans = observer, None, None
        twin.ledger = Ledger()
        return twin

    def objective_values(self, figures: Figures) -> Floats:
        return np.column_stack([QUANTITIES[name].sign * figures[name] for name in self.objectives]).astype(
            float
        )

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        plans = self.as_plans(x)
        figures = self.figures(plans)
        out["F"] = self.objective_values(figures)
        out["G"] = self.violations(plans, figures)
        out |= {name: figures[name] for name in self.extra_outputs}

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Plans | None:
        if self._optimal_plans is None and self.front_solver is not None:
            plans = self.front_solver(self)
            # pymoo sorts a front of two objectives by the first, and the set must stay in step with it.
            self._optimal_plans = plans[np.lexsort(self.objective_values(self.figures(plans)).T[::-1])]
        return self._optimal_plans

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        plans = self._calc_pareto_set()
        return None if plans is None else self.objective_values(self.figures(plans))
