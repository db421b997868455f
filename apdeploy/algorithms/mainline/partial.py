"""The exact front of price against uncovered length, for a main line with no handover rule.

This is the maximal covering location problem (Church and ReVelle 1974), solved for every budget. Samples that
the same sites cover form one stretch. Each stretch has a row, and an extra column that stands for leaving it
uncovered.

The front comes from the epsilon-constraint method, with two integer programmes in turn. The first finds the
least uncovered length within a budget, and the second the least price for that length. The next budget is
just below that price. No point is missed, because the step is smaller than any difference between two totals
of prices in whole cents, down to the solver's tolerance. The front is proven if HiGHS solves every programme
to optimality.
"""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from apdeploy.algorithms.mainline.covering import Covering, dominated_columns
from apdeploy.algorithms.mainline.highs import Solution, solve_covering
from apdeploy.algorithms.mainline.site_rows import with_site_rows
from apdeploy.algorithms.search import OUT_OF_MEMORY, Options, Outcome
from apdeploy.pareto.archive import Archive
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.clock import OutOfTime

_LEAST_STEP = 1e-6  # as a share of the dearest price; HiGHS cannot tell closer totals apart


def _model(problem: MainlineProblem) -> tuple[Covering, Floats]:
    """Return the covering problem, and the length in centimetres that each column leaves uncovered."""
    table = problem.covering[problem.railway.corridor.is_open]
    table.sort_indices()
    stretches: dict[bytes, int] = {}
    stretch = [
        stretches.setdefault(each.tobytes(), len(stretches))
        for each in np.split(table.indices, table.indptr[1:-1])
    ]
    lengths_cm = np.bincount(stretch, problem.sample_lengths_cm[problem.railway.corridor.is_open])
    sites = with_site_rows(problem, table[np.unique(stretch, return_index=True)[1]])
    sites = sites.with_rows(csr_array(np.ones((1, problem.n_var), bool)), 1)  # at least one mast
    sites = sites.columns(~np.isin(sites.sites, np.flatnonzero(problem.forbidden)))
    sites = sites.columns(~dominated_columns(sites))
    count = len(lengths_cm)
    assert sites.group is not None
    whole = Covering(
        hstack([sites.table, eye_array(sites.table.shape[0], count, dtype=bool)], format="csr"),
        sites.need,
        sites.owner,
        np.append(sites.sites, np.full(count, -1)),
        np.append(sites.prices, np.zeros(count)),
        np.append(sites.fixed, np.zeros(count, bool)),
        np.append(sites.group, np.full(count, -1)),
    )
    return whole, np.append(np.zeros(len(sites.sites)), lengths_cm)


class _Search:
    def __init__(self, problem: MainlineProblem, options: Options) -> None:
        self._problem, self._options = problem, options
        self.archive, self.bound = Archive(problem.n_var, problem.n_obj), 0.0

    def _solved(self, model: Covering) -> tuple[Bools | None, Solution]:
        solution = solve_covering(model, self._options.deadline - time.time())
        if solution.sites is None:
            return None, solution
        plan = np.isin(np.arange(self._problem.n_var), solution.sites)
        self.archive.try_out(self._problem, plan[None])
        return plan, solution

    def _optimum(self, model: Covering) -> Bools | None:
        plan, solution = self._solved(model)
        if not solution.is_optimal:
            raise OutOfTime
        return plan

    def run(self) -> None:
        problem = self._problem
        model, lengths_cm = _model(problem)
        most_cm = min(
            math.floor(1e5 * problem.most_uncovered_km + 1e-6)
            if math.isfinite(problem.most_uncovered_km)
            else math.inf,
            lengths_cm.sum(),
        )
        self._options.progress(0.0, "the cheapest plan")
        cheapest, solution = self._solved(replace(model, loads=lengths_cm, most_load=most_cm + 0.5))
        self.bound = solution.bound
        if not solution.is_optimal:
            raise OutOfTime
        if cheapest is None or problem.n_obj == 1:
            return
        cents = np.rint(100 * model.prices).astype(np.int64)
        is_whole = np.allclose(cents, 100 * model.prices, rtol=0, atol=1e-6)
        step = max(np.gcd.reduce(cents) / 200 * is_whole, _LEAST_STEP * model.prices.max())
        least, highest, budget = float(problem.price_of(cheapest)), None, model.prices.sum() + 1
        while (
            plan := self._optimum(replace(model, prices=lengths_cm, loads=model.prices, most_load=budget))
        ) is not None:
            uncovered_cm = 1e5 * problem.figures(plan)["uncovered_km"][0]
            price = float(problem.price_of(plan))
            # With counts, the next programme reveals any cheaper plan of the same uncovered length.
            if highest is None or "cost" in problem.objectives:
                plan = self._optimum(replace(model, loads=lengths_cm, most_load=uncovered_cm + 0.5))
                price = price if plan is None else min(price, float(problem.price_of(plan)))
            if price <= least:
                return
            highest, budget = highest or price, min(price, budget) - step
            self._options.progress(
                (highest - price) / (highest - least), f"the front, at {uncovered_cm / 1e5:.1f} km uncovered"
            )


def solve_partial(problem: MainlineProblem, options: Options) -> Outcome:
    search, why_unproven = _Search(problem, options), ""
    try:
        with options.limited():
            search.run()
    except OutOfTime:
        why_unproven = options.why_stopped
    except MemoryError:
        why_unproven = OUT_OF_MEMORY
    bound = search.bound if 0 < search.bound < math.inf else None
    return Outcome(search.archive.front(), not why_unproven, why_unproven, lower_bound=bound)
