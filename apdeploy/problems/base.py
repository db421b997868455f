"""The base class of all problems, which is the interface that the algorithms use."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.problem import Problem

from apdeploy.problems.ledger import Ledger
from apdeploy.support.arrays import Bools, Floats, Plans
from apdeploy.support.quantities import QUANTITIES

Figures = dict[str, Floats]  # each metric by name, with a value per plan
Layout = dict[str, tuple[float, ...]]  # where a plan's sites are: each column by name, with a value per site


class RailwayProblem(Problem):
    """The base class of the vectorised pymoo problems that `apdeploy.get_problem` returns.

    Parameters
    ----------
    label : str
        The problem's name in messages, which is usually the section's.
    objectives : tuple of str
        The names of the columns of F.
    constraints : tuple of str
        The names of the columns of G.
    **variables
        pymoo's description of the variables: `n_var`, `xl`, `xu` and `vtype`.

    Attributes
    ----------
    kind : str
        "tunnel", "mainline" or "fading".
    objectives, constraints : tuple of str
        The names of the columns of F and G. F holds a maximised objective negated.
    site_count : int
        The number of candidate sites, or of access points to place in a fading problem.

    Notes
    -----
    pymoo's methods ``pareto_front()`` and ``pareto_set()`` solve the problem on first use, and return the
    objectives and the plans of its front in the same order. They warn if that front is not proven.
    """

    kind: ClassVar[str]
    extra_outputs: ClassVar[tuple[str, ...]] = ()  # metrics that pymoo stores in addition to F and G
    size_keys: ClassVar[str] = "grid.sample_spacing_m"  # the keys to raise for a quicker set-up, for messages
    site_count: int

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
        """Convert an algorithm's variables to an array with a row per plan."""

    @abstractmethod
    def counts(self, plans: Plans) -> Floats:
        """Return the number of sites in each plan."""

    @abstractmethod
    def _compute_metrics(self, plans: Plans) -> Figures:
        """Evaluate the plans, with no cache and no observer."""

    @abstractmethod
    def violations(self, plans: Plans, figures: Figures) -> Floats:
        """Return G, with a row per plan and a column per constraint. A constraint holds at zero or below."""

    @abstractmethod
    def layout(self, plan: Plans) -> Layout:
        """Return where one plan's sites are."""

    @property
    @abstractmethod
    def plans_per_second(self) -> float:
        """The speed of `figures` to an order of magnitude, which is used to size batches."""

    def prepare(self, progress: Callable[[float], None] = lambda share: None) -> None:
        """Build the lazily computed tables now, so that a time limit can apply to that work."""

    def release(self) -> None:
        """Free the memory of the tables that `prepare` builds."""

    def _cached_metrics(self, plans: Plans) -> Figures:
        return self._compute_metrics(plans)

    def name(self) -> str:
        return self.label

    def figures(self, plans: Any) -> Figures:
        """Evaluate plans, and return all their metrics, including those that are not objectives.

        Parameters
        ----------
        plans : array_like
            One plan, or a row for each plan, as in pymoo's X.

        Returns
        -------
        dict of str to numpy.ndarray
            Each metric by name, with a value per plan. No value is negated.

        Examples
        --------
        >>> import apdeploy
        >>> problem = apdeploy.get_problem("tunnel6")
        >>> problem.figures([0, 1, 1, 0, 1, 0])["count"].tolist()
        [3]
        """
        plans = self.as_plans(plans)
        figures = self._cached_metrics(plans)
        if self._observer is not None:
            self.ledger.note_evaluated(plans)
            self._observer(plans, figures)
        return figures

    def observed_by(self, observer: Callable[[Plans, Figures], None]) -> Self:
        """Return a copy that reports each plan that it evaluates, and cannot see the reference front."""
        twin = copy.copy(self)
        twin.__dict__.pop("cache", None)  # where pymoo keeps the front
        twin._observer, twin.front_solver, twin._optimal_plans = observer, None, None
        twin.ledger = Ledger()
        return twin

    def is_within_extent(self, values: Floats) -> Bools:
        """Return which rows of objective values lie in the range of counts or costs that a front spans."""
        return np.ones(len(values), bool)

    def objective_values(self, figures: Figures) -> Floats:
        """Return F for these metrics, with a row per plan. A maximised objective is negated."""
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
