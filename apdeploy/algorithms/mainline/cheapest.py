"""The cheapest plan that keeps a given margin.

The covering problem starts without most handovers. Whenever its optimum breaks some, those are added and it
is solved again. Each optimum on the way is a lower bound. Where the whole is too hard for the time that there
is, the best plan is improved a district at a time.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from apdeploy.algorithms.mainline.covering import Covering, shrunk, without_implied_rows
from apdeploy.algorithms.mainline.cuts import handover_cuts
from apdeploy.algorithms.mainline.highs import solve_covering
from apdeploy.algorithms.search import Options
from apdeploy.arrays import Bools, Ints
from apdeploy.problems.mainline.problem import MainlineProblem

_NEIGHBOURS = 20  # of a site that breaks a handover, on each side, which would most likely break it too
_LEAST_SOLVER_S = 2.0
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
        self.prices = problem.prices if "cost" in problem.objectives else np.ones(problem.n_var)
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
        best = Cheapest(None, math.inf, 0.0)
        while True:
            plan, bound, is_optimal, breakers = self._round(
                base, self._is_watched, max((self._options.deadline - time.time()) / 2, _LEAST_SOLVER_S)
            )
            best = replace(best, bound=max(best.bound, bound))
            if plan is not None and len(breakers):
                plan = self._patched(base, plan, breakers)
            if plan is not None and (price := float(self.prices[plan].sum())) < best.price:
                best = replace(best, plan=plan, price=price)
            if best.is_proven or self._options.expired:
                return best
            if not is_optimal:
                return self._improved(base, best, activity, share)
            self._options.progress(share, f"{activity}: {best}")

    def _improved(self, base: Covering, best: Cheapest, activity: str, share: float) -> Cheapest:
        """Solve again for the sites around a random one, and for more of them while that is quick."""
        random, sites_m = np.random.default_rng(self._options.seed), self._problem.railway.sites.xy_m
        size = len(sites_m) / 20
        while best.plan is not None and not best.is_proven and not self._options.expired:
            started = time.time()
            district = np.argsort(np.hypot(*(sites_m - random.choice(sites_m)).T))[: math.ceil(size)]
            plan = self._patched(base, best.plan, district)
            if plan is not None and (price := float(self.prices[plan].sum())) <= best.price:
                best = replace(best, plan=plan, price=price)
            size = min(size * (1.2 if time.time() - started < _LEAST_SOLVER_S / 2 else 0.8), len(sites_m))
            self._options.progress(share, f"{activity}: {best}")
        return best

    def _round(
        self, base: Covering, is_watched: Bools, seconds: float
    ) -> tuple[Bools | None, float, bool, Ints]:
        """Also gives the sites of the plan that break a handover, and watches them from now on."""
        problem, handovers = self._problem, self._problem.handovers
        rows = np.flatnonzero(is_watched[handovers.site] | self._is_impossible)
        model = base.with_rows(handovers.successors[rows], problem.need, handovers.site[rows])
        sites, bound, is_optimal = solve_covering(shrunk(model.columns(~problem.forbidden)), seconds)
        if sites is None:
            return None, bound, is_optimal, rows[:0]
        plan = np.isin(base.sites, sites)
        breakers = np.unique(handovers.site[problem.missing_successors(plan[None])[1]])
        for site in breakers:
            is_watched[max(0, site - _NEIGHBOURS) : site + _NEIGHBOURS + 1] = True
        return plan, bound, is_optimal, breakers

    def _patched(self, base: Covering, plan: Bools, freed: Ints) -> Bools | None:
        """Keep the other masts, and solve for the rest, which is quick."""
        kept, is_watched = plan.copy(), self._is_watched | plan
        kept[freed] = False
        base = replace(base, fixed=base.fixed | kept)
        for _ in range(_MOST_PATCH_ROUNDS):
            patched, _, _, breakers = self._round(base, is_watched, _LEAST_SOLVER_S)
            if len(breakers) == 0:
                return patched
        return None
