"""Repairing plans that cannot be feasible."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from apdeploy.operators.track import with_site_rules
from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.parameters import number, whole_number


class GapRepair(Repair):
    """Enforce the rules for sites, and add a site in the worst gap of some plans.

    Every plan gets its fixed sites, loses its forbidden ones, and keeps at most one option at each site. A
    gap is closed only if the link budget alone makes it infeasible, so no plan is evaluated.

    Parameters
    ----------
    most_added : int, default 1
        The largest number of sites to add to one plan. With 0, only the rules for sites are enforced.
    prob : float, default 0.3
        The share of plans whose gaps are closed. Keep it below 1, because a search needs some infeasible
        plans to find the fewest sites.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.operators import GapRepair
    >>> algorithm = apdeploy.get_algorithm("nsga2", repair=GapRepair(most_added=2, prob=0.5))
    """

    def __init__(self, *, most_added: int = 1, prob: float = 0.3) -> None:
        super().__init__()
        self.most_added = whole_number("most_added", most_added, 0)
        self.prob = number("prob", prob, 1)

    def _do(
        self,
        problem: PlacementProblem,
        X: Any,
        random_state: np.random.Generator | None = None,
        **kwargs: Any,
    ) -> Bools:
        plans = with_site_rules(problem, problem.as_plans(X))
        rows = np.arange(len(plans))
        if self.prob < 1 and random_state is not None:
            rows = rows[random_state.random(len(plans)) < self.prob]
        for _ in range(self.most_added):
            closed = problem.close_worst_gap(plans[rows])
            changed = np.any(closed != plans[rows], axis=1)
            plans[rows], rows = closed, rows[changed]
            if len(rows) == 0:
                break
        return plans
