"""The cheapest plan that keeps a given margin.

The covering problem starts without most handovers. Whenever its optimum breaks some, those are added and it
is solved again. So is the rule of one option a site, wherever it is broken.
Each optimum on the way is a lower bound. Where the whole is too large or too hard, the best
plan is improved a district at a time.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from apdeploy.algorithms.mainline.covering import Covering, presolved, rough_bound, without_implied_rows
from apdeploy.algorithms.mainline.cuts import handover_cuts
from apdeploy.algorithms.mainline.greedy import Greedy
from apdeploy.algorithms.mainline.highs import Solution, rounded_up, solve_covering
from apdeploy.algorithms.mainline.lifting import solutions_by_cuts
from apdeploy.algorithms.mainline.relaxation import solve_relaxed
from apdeploy.algorithms.mainline.site_rows import with_site_rows
from apdeploy.algorithms.search import Options
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools, Ints, rows_of
from apdeploy.support.clock import check_time

_NEIGHBOURS = 20  # of a site that breaks a handover, on each side, which would most likely break it too
_LEAST_SOLVER_S, _MOST_PATCH_S = 2.0, 10.0
_MOST_ENTRIES_SEARCHED_AT_ONCE = 200_000  # at a little over twice this, HiGHS takes gigabytes
_FEW_SITES = 1200  # which HiGHS searches in little memory, however many rows they have
_FEWEST_ENTRIES_FOR_CUTS, _MOST_ENTRIES_FOR_CUTS = 20_000, 10_000_000
_FEW_HANDOVERS = 8
_ENTRIES_PER_DISTRICT = 20_000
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


def _padded(bits: Bools, covering: Covering) -> Bools:
    return np.pad(bits, (0, len(covering.sites) - len(bits)))


class CheapestSearch:
    """`best` is kept up to date, so that it is at hand if OutOfTime or MemoryError ends a search."""

    def __init__(self, problem: MainlineProblem, options: Options) -> None:
        self._problem, self._options = problem, options
        self.best = Cheapest(None, math.inf, 0.0)
        self._is_enforced = problem.fixed.copy()  # the sites whose handovers and options are in the model

    def _coverage(self) -> Covering:
        problem = self._problem
        return with_site_rows(problem, problem.covering[problem.railway.corridor.is_open])

    @cached_property
    def _base(self) -> Covering:
        base = self._coverage().with_rows(handover_cuts(self._problem), self._problem.need)
        return without_implied_rows(without_implied_rows(base))  # once here, and not for each margin

    @cached_property
    def _is_impossible(self) -> Bools:
        problem = self._problem
        return problem.handovers.successors @ (~problem.forbidden).astype(np.int32) < problem.need

    @cached_property
    def _is_needed(self) -> Bools:
        """Patchy coverage gives a site many handovers, and most follow from one with fewer successors."""
        (starts, order), successors = self._problem.handovers_by_site, self._problem.handovers.successors
        is_needed = np.ones(len(order), bool)
        for site in np.flatnonzero(np.diff(starts) > _FEW_HANDOVERS):
            check_time()
            rows = order[starts[site] : starts[site + 1]]
            which, entry = rows_of(successors.indptr, rows)
            columns, column = np.unique(successors.indices[entry], return_inverse=True)
            table = np.zeros((len(rows), len(columns)), np.float32)
            table[which, column] = 1
            is_within = table @ table.T == table.sum(axis=1)[:, None]
            is_needed[rows] = ~(is_within & (~is_within.T | np.tri(len(rows), k=-1, dtype=bool).T)).any(
                axis=0
            )
        return is_needed

    def find_any(self) -> None:
        """A quick plan and a rough bound. The bound is infinite where that shows that no plan exists."""
        problem, greedy = self._problem, Greedy(self._problem)
        self._offer(greedy.completed(problem.fixed))
        if self.best.plan is None and (
            problem.options is None or greedy.completed(problem.fixed, may_double=True) is None
        ):
            self.best = replace(self.best, bound=math.inf)
        else:
            coverage = self._coverage()
            self.best = replace(self.best, bound=rounded_up(coverage, rough_bound(coverage)))

    def _offer(self, plan: Bools | None) -> None:
        if plan is not None and (price := float(self._problem.price_of(plan))) <= self.best.price:
            self.best = replace(self.best, plan=plan, price=price)

    def find(self, tenths: float | None, activity: str, share: float) -> Cheapest:
        """The margin is in tenths of a dB. With none, this goes on from `find_any`."""
        problem, may_relax = self._problem, True
        if tenths is None and math.isinf(self.best.bound):
            return self.best
        self._options.progress(share, f"{activity}: {self.best}" if tenths is None else activity)
        base = self._base
        if tenths is not None:
            self.best = Cheapest(None, math.inf, 0.0)
            twice = "failure_margin_db" in problem.objectives and problem.redundancy != "co-sited"
            rows = problem.links.covering_in_tenths(tenths, ~problem.forbidden)[
                problem.railway.corridor.is_rated
            ]
            base = base.with_rows(rows, 2 if twice else 1)

        def report() -> None:
            self._options.progress(share, f"{activity}: {self.best}")

        while True:
            model = self._model(base, self._is_enforced)
            is_large = model.table.nnz > _MOST_ENTRIES_SEARCHED_AT_ONCE and len(model.sites) > _FEW_SITES
            is_relaxed = may_relax and is_large
            solve = solve_relaxed if is_relaxed else solve_covering
            solution = solve(model, max(self._seconds_left / 2, _LEAST_SOLVER_S))
            self.best = replace(self.best, bound=max(self.best.bound, solution.bound))
            plan, violators = self._plan_of(solution, self._is_enforced)
            if len(violators) and self._needs_cuts and not self.best.is_proven:
                return self._by_cuts(base, report)
            if plan is not None and len(violators):
                plan = None if self.best.is_proven else self._reoptimised(base, plan, violators)[0]
            self._offer(plan)
            if not solution.is_optimal:
                self._improve(base, _PATIENCE if is_relaxed else math.inf, report)
                may_relax = False
            if self.best.is_proven or not (solution.is_optimal or is_relaxed):
                return self.best
            report()

    @cached_property
    def _needs_cuts(self) -> bool:
        """With options or patchy coverage, adding the handovers as they break takes too many rounds."""
        problem = self._problem
        if problem.options is None and not any(problem.railway.terrain_losses):
            return False
        entries = np.diff(problem.handovers.successors.indptr)[self._is_needed].sum()
        return bool(_FEWEST_ENTRIES_FOR_CUTS <= entries <= _MOST_ENTRIES_FOR_CUTS)

    def _by_cuts(self, base: Covering, report: Callable[[], None]) -> Cheapest:
        everything = np.ones(self._problem.n_var, bool)
        for solution in solutions_by_cuts(self._model(base, everything), self._options.deadline):
            self.best = replace(self.best, bound=max(self.best.bound, solution.bound))
            self._offer(self._plan_of(solution, everything)[0])
            report()
        return self.best

    @property
    def _seconds_left(self) -> float:
        return self._options.deadline - time.time()

    def _improve(self, base: Covering, patience: float, report: Callable[[], None]) -> None:
        """Solve again for the sites around a random one, until `patience` districts in turn bring nothing."""
        random, sites_m = np.random.default_rng(self._options.seed), self._problem.railway.sites.xy_m
        size, idle = len(sites_m) / 20, 0
        while self.best.plan is not None and idle < patience and not self.best.is_proven:
            district = np.argsort(np.hypot(*(sites_m - random.choice(sites_m)).T))[: math.ceil(size)]
            price = self.best.price
            plan, entries = self._reoptimised(base, self.best.plan, district)
            self._offer(plan)
            idle = 0 if self.best.price < price else idle + 1
            size = min(size * (1.2 if entries < _ENTRIES_PER_DISTRICT else 0.8), len(sites_m))
            report()

    def _model(self, base: Covering, is_enforced: Bools) -> Covering:
        problem, handovers = self._problem, self._problem.handovers
        rows = np.flatnonzero((is_enforced[handovers.site] | self._is_impossible) & self._is_needed)
        model = base.with_rows(handovers.successors[rows], problem.need, handovers.site[rows])
        assert model.group is not None
        model = replace(model, group=np.where(_padded(is_enforced, model), model.group, -1))
        return presolved(model.columns(~_padded(problem.forbidden, model)))

    def _plan_of(self, solution: Solution, is_enforced: Bools) -> tuple[Bools | None, Ints]:
        """Also gives the sites of the plan that break a rule, and watches them from now on."""
        if solution.sites is None:
            return None, np.empty(0, int)
        plan = np.isin(np.arange(self._problem.n_var), solution.sites)
        violators = np.unique(self._problem.handovers.site[self._problem.missing_successors(plan[None])[1]])
        if (options := self._problem.options) is not None:
            violators = np.union1d(violators, np.flatnonzero(plan & (options.built(plan)[options.site] > 1)))
        for site in violators:
            is_enforced[max(0, site - _NEIGHBOURS) : site + _NEIGHBOURS + 1] = True
        return plan, violators

    def _reoptimised(self, base: Covering, plan: Bools, freed: Ints) -> tuple[Bools | None, int]:
        """Keep the other masts, and solve for the rest, which is quick. Also gives the size of that work."""
        kept, is_enforced = plan.copy(), self._is_enforced | plan
        kept[freed] = False
        base, entries = replace(base, fixed=base.fixed | _padded(kept, base)), 0
        for _ in range(_MOST_PATCH_ROUNDS):
            model = self._model(base, is_enforced)
            entries += model.table.nnz
            seconds = min(max(self._seconds_left, _LEAST_SOLVER_S), _MOST_PATCH_S)
            reoptimised, violators = self._plan_of(solve_covering(model, seconds), is_enforced)
            if len(violators) == 0:
                return reoptimised, entries
        return None, entries
