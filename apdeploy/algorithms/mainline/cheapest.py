"""The cheapest plan that keeps a given margin.

The covering problem starts without most handovers. Whenever its optimum breaks some, those are added and it
is solved again. Each optimum on the way is a lower bound. Where the whole is too large or too hard, the best
plan is improved a district at a time.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from apdeploy.algorithms.mainline.covering import Covering, shrunk, without_implied_rows
from apdeploy.algorithms.mainline.cuts import handover_cuts
from apdeploy.algorithms.mainline.highs import Solution, solve_covering
from apdeploy.algorithms.mainline.relaxation import solve_relaxed
from apdeploy.algorithms.search import Options
from apdeploy.arrays import Bools, Ints
from apdeploy.problems.mainline.problem import MainlineProblem

_NEIGHBOURS = 20  # of a site that breaks a handover, on each side, which would most likely break it too
_LEAST_SOLVER_S, _MOST_PATCH_S = 2.0, 10.0
_MOST_ENTRIES_SEARCHED_AT_ONCE = 200_000  # at a little over twice this, HiGHS takes gigabytes
_ENTRIES_OF_A_DISTRICT = 20_000
_PATIENCE = 100
_MOST_PATCH_ROUNDS = 30
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cheapest:
    plan: Bools | None
    price: float  # infinite with no plan
    bound: float

    def __str__(self) -> str:
        return f"at least {self.bound:,.10g}, at most {self.price:,.10g}"

    @property
    def is_proven(self) -> bool:
        return self.price <= self.bound * (1 + _ROUNDING)


class CheapestSearch:
    def __init__(self, problem: MainlineProblem, options: Options) -> None:
        self._problem, self._options = problem, options
        self.prices = problem.objective_prices
        self._is_open = problem.railway.corridor.is_open
        nothing = np.empty(0, int)
        empty = Covering(
            csr_array((0, problem.n_var), dtype=bool),
            nothing,
            nothing,
            np.arange(problem.n_var),
            self.prices,
            problem.fixed,
        )
        self._base = empty.with_rows(problem.covering[self._is_open], problem.need).with_rows(
            handover_cuts(problem), problem.need
        )
        self._base = without_implied_rows(
            without_implied_rows(self._base)
        )  # once here, and not for each margin
        handovers = problem.handovers
        self._is_watched = problem.fixed.copy()  # the sites whose handovers are in the model
        self._is_impossible = handovers.successors @ (~problem.forbidden).astype(int) < problem.need

    def find(self, tenths: float | None, activity: str, share: float) -> Cheapest:
        """The margin is in tenths of a dB. One round is always finished, whatever the time limit."""
        problem, base = self._problem, self._base
        if tenths is not None:
            twice = "failure_margin_db" in problem.objectives and problem.redundancy != "co-sited"
            base = base.with_rows(
                problem.links.covering(tenths, ~problem.forbidden)[self._is_open], 2 if twice else 1
            )
        best, may_relax = Cheapest(None, math.inf, 0.0), True

        def report(best: Cheapest) -> None:
            self._options.progress(share, f"{activity}: {best}")

        while True:
            model = self._model(base, self._is_watched)
            is_relaxed = may_relax and model.table.nnz > _MOST_ENTRIES_SEARCHED_AT_ONCE
            solve = solve_relaxed if is_relaxed else solve_covering
            solution = solve(model, max(self._seconds_left / 2, _LEAST_SOLVER_S))
            plan, breakers = self._plan_of(solution, self._is_watched)
            if plan is not None and len(breakers):
                plan = self._patched(base, plan, breakers, best.plan is None)[0]
            best = replace(best, bound=max(best.bound, solution.bound))
            if plan is not None and (price := float(self.prices[plan].sum())) < best.price:
                best = replace(best, plan=plan, price=price)
            if not solution.is_optimal:
                best, may_relax = (
                    self._improved(base, best, _PATIENCE if is_relaxed else math.inf, report),
                    False,
                )
            if best.is_proven or self._options.expired or not (solution.is_optimal or is_relaxed):
                return best
            report(best)

    @property
    def _seconds_left(self) -> float:
        return self._options.deadline - time.time()

    def _improved(
        self, base: Covering, best: Cheapest, patience: float, report: Callable[[Cheapest], None]
    ) -> Cheapest:
        """Solve again for the sites around a random one, until `patience` districts in turn bring nothing."""
        random, sites_m = np.random.default_rng(self._options.seed), self._problem.railway.sites.xy_m
        size, idle = len(sites_m) / 20, 0
        while best.plan is not None and idle < patience and not (best.is_proven or self._options.expired):
            district = np.argsort(np.hypot(*(sites_m - random.choice(sites_m)).T))[: math.ceil(size)]
            plan, entries = self._patched(base, best.plan, district, False)
            idle += 1
            if plan is not None and (price := float(self.prices[plan].sum())) <= best.price:
                best, idle = replace(best, plan=plan, price=price), idle * (price == best.price)
            size = min(size * (1.2 if entries < _ENTRIES_OF_A_DISTRICT else 0.8), len(sites_m))
            report(best)
        return best

    def _model(self, base: Covering, is_watched: Bools) -> Covering:
        problem, handovers = self._problem, self._problem.handovers
        rows = np.flatnonzero(is_watched[handovers.site] | self._is_impossible)
        model = base.with_rows(handovers.successors[rows], problem.need, handovers.site[rows])
        return shrunk(model.columns(~problem.forbidden))

    def _plan_of(self, solution: Solution, is_watched: Bools) -> tuple[Bools | None, Ints]:
        """Also gives the sites of the plan that break a handover, and watches them from now on."""
        if solution.sites is None:
            return None, np.empty(0, int)
        plan = np.isin(self._base.sites, solution.sites)
        breakers = np.unique(self._problem.handovers.site[self._problem.missing_successors(plan[None])[1]])
        for site in breakers:
            is_watched[max(0, site - _NEIGHBOURS) : site + _NEIGHBOURS + 1] = True
        return plan, breakers

    def _patched(self, base: Covering, plan: Bools, freed: Ints, is_needed: bool) -> tuple[Bools | None, int]:
        """Keep the other masts, and solve for the rest, which is quick. Also gives the size of that work."""
        kept, is_watched = plan.copy(), self._is_watched | plan
        kept[freed] = False
        base, entries = replace(base, fixed=base.fixed | kept), 0
        for _ in range(_MOST_PATCH_ROUNDS):
            model = self._model(base, is_watched)
            entries += model.table.nnz
            seconds = min(max(self._seconds_left, _LEAST_SOLVER_S), _MOST_PATCH_S)
            patched, breakers = self._plan_of(solve_covering(model, seconds), is_watched)
            if len(breakers) == 0:
                return patched, entries
            if self._options.expired and not is_needed:
                break
        return None, entries
