"""An archive of the best plans that a search has evaluated."""

import numpy as np

from apdeploy.pareto.dominance import nondominated, pareto_optimal
from apdeploy.problems.base import Figures, RailwayProblem
from apdeploy.support.arrays import Floats, Plans


class Archive:
    """The non-dominated feasible plans seen so far, and the plan with the least constraint violation."""

    def __init__(self, n_var: int, n_obj: int) -> None:
        self.plans: Plans = np.empty((0, n_var), bool)
        self.values: Floats = np.empty((0, n_obj))
        self.closest: Plans | None = None
        self._least_violation = np.inf

    def add(self, plans: Plans, values: Floats, violations: Floats) -> None:
        total = total_violation(violations)
        if len(total) and total.min() < self._least_violation:
            self._least_violation, self.closest = total.min(), plans[total.argmin()].copy()
        feasible = total <= 0
        if feasible.any():
            plans = np.vstack([self.plans, plans[feasible]])
            values = np.vstack([self.values, values[feasible]])
            kept = nondominated(values)
            self.plans, self.values = plans[kept], values[kept]

    def try_out(self, problem: RailwayProblem, plans: Plans) -> Figures:
        """Evaluate the plans, add them to the archive, and return their metrics."""
        figures = problem.figures(plans)
        self.add(plans, problem.objective_values(figures), problem.violations(plans, figures))
        return figures

    def front(self) -> Plans:
        return self.plans[pareto_optimal(self.values)]


def total_violation(violations: Floats) -> Floats:
    """Sum each plan's constraint violations, as pymoo's CV does. A feasible plan has zero."""
    return np.maximum(violations, 0.0).sum(axis=1)
