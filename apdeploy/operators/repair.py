"""Mending plans that cannot pass."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from apdeploy.operators.track import with_site_rules
from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.parameters import number, whole_number


class GapRepair(Repair):
    """Build the fixed sites, drop the forbidden ones, and close the worst gap, up to `most_added` times.

    It closes only gaps that the link budget alone rules out, and so evaluates no plan. Gaps are closed
    in a share `prob` of the plans: a search must be left some that fail, to find the fewest sites.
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
