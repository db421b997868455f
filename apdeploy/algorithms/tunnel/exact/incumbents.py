"""The feasible plans that the exact search has found so far, which prune whatever cannot improve on them."""

import numpy as np

from apdeploy.pareto.archive import Archive
from apdeploy.pareto.dominance import Staircase, nondominated, pareto_optimal
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.clock import check_time

_ROUNDING = 1e-12  # the relative error from summing the same cells in another order
_SECONDS_PER_BATCH = 0.05


class Incumbents:
    """The non-dominated feasible plans found so far, each evaluated in full.

    A true outage is assumed to be at least `bound_factor` times its bound. The factor is 1 if the bounds are
    exact.
    """

    def __init__(self, problem: TunnelProblem, bound_factor: float) -> None:
        self._problem, self.bound_factor = problem, bound_factor
        wanted = set(problem.objectives)
        # It rises with each of its three terms, so its minimum lies on their Pareto front.
        if "weighted_cost" in wanted:
            wanted |= {"count", "max_outage", "mean_outage"}
        self._by_count = "count" in wanted
        self.names: list[str] = [
            name for name in ("max_outage", "mean_outage", "failure_outage", "cost") if name in wanted
        ]
        self._archive = Archive(problem.n_var, 1 + len(self.names))
        self._staircases: dict[int, Staircase] = {}
        self.fewest_sites = self.most_sites = 0  # over the plans that are kept
        self.least_count = 0  # a proven lower bound on the count of a feasible plan
        self.least_cost = 0.0

    def dominate(self, bounds: Floats, count: int) -> Bools:
        """For each row of lower bounds, whether an incumbent is at least as good as every plan that has them.

        The bounds are for plans of `count` sites or more.
        """
        count = min(count, self.most_sites)
        if count not in self._staircases:
            values = self._archive.values
            known = values[values[:, 0] <= count, 1:]
            known = known[nondominated(known)] if self.names else known
            scale = [1.0 if name == "cost" else self.bound_factor for name in self.names]
            self._staircases[count] = Staircase(known * (1 - _ROUNDING) / scale)
        return self._staircases[count].covers(bounds)

    def offer(self, plans: Bools, bounds: Floats) -> None:
        """Evaluate the plans that their bounds do not rule out, and keep the non-dominated feasible ones.

        All the plans have the same count. They are taken in batches in the given order, so the most promising
        should come first.
        """
        size = max(1, int(_SECONDS_PER_BATCH * self._problem.plans_per_second))
        while len(plans):
            check_time()
            self._add(self._screened(plans[:size]))
            still_open = ~self.dominate(bounds[size:], int(plans[0].sum()))
            plans, bounds = plans[size:][still_open], bounds[size:][still_open]

    def _screened(self, plans: Bools) -> Bools:
        """Drop the plans that are infeasible or dominated even with all their sites working.

        Without a cell table, the failure check costs one evaluation for each site, so it is done last.
        """
        if self._problem.pointwise is None or self._problem.networks > 1:
            return plans
        worst, mean = self._problem.pointwise.worst_and_mean(plans)
        known = {"max_outage": worst, "mean_outage": mean, "cost": plans @ self._problem.prices}
        columns = [known.get(name, np.zeros(len(plans))) for name in self.names]
        bounds = np.reshape(columns, (len(columns), len(plans))).T
        return plans[(worst <= self._problem.limit) & ~self.dominate(bounds, int(plans[0].sum()))]

    def _add(self, plans: Bools) -> None:
        figures = self._problem.figures(plans)
        values = np.column_stack([figures["count"] * self._by_count, *(figures[name] for name in self.names)])
        self._archive.add(plans, values.astype(float), self._problem.violations(plans, figures))
        self._staircases.clear()
        counts = self._archive.plans.sum(axis=1)
        self.most_sites = int(counts.max(initial=0))
        self.fewest_sites = int(counts.min(initial=self.most_sites))

    def front(self) -> Bools:
        plans = self._archive.plans
        return plans[pareto_optimal(self._problem.objective_values(self._problem.figures(plans)))]
