"""The cheapest plan that has a given margin, by integer programming with lazy constraints.

The integer programme is stated in `exact.py`. It starts without most of its handover rows, and without the
rule of one option for each site. Whenever its optimum violates some of those constraints, they are added and
it is solved again. Each model on the way is a relaxation, so its optimum is a lower bound. A feasible plan
whose price equals the bound is therefore optimal.

A model that is too large or too hard for that is improved by large neighbourhood search (Shaw 1998): the
sites of one district are freed and solved again, while the other masts stay.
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

# When a site violates a constraint, this many sites on each side are constrained too, since they would
# probably violate it next.
_NEIGHBOURS = 20
_LEAST_SOLVER_S, _MOST_PATCH_S = 2.0, 10.0
_MOST_ENTRIES_SEARCHED_AT_ONCE = 200_000  # at a little over twice this size, HiGHS needs gigabytes
_FEW_SITES = 1200  # HiGHS searches this many in little memory, however many rows there are
_FEWEST_ENTRIES_FOR_CUTS, _MOST_ENTRIES_FOR_CUTS = 20_000, 10_000_000
_FEW_HANDOVERS = 8
_ENTRIES_PER_DISTRICT = 20_000
_PATIENCE = 100
_MOST_PATCH_ROUNDS = 30
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cheapest:
    """The best plan found so far, its price, and a lower bound on the price of any plan."""

    plan: Bools | None
    price: float  # infinite if there is no plan
    bound: float

    def __str__(self) -> str:
        return f"at least {self.bound:,.10g}, at most {self.price:,.10g}"

    @property
    def is_proven(self) -> bool:
        return self.price <= self.bound * (1 + _ROUNDING)


def _padded(bits: Bools, covering: Covering) -> Bools:
    return np.pad(bits, (0, len(covering.sites) - len(bits)))


class CheapestSearch:
    """Finds the cheapest plan for one margin after another.

    `best` is always up to date, so it can still be read after OutOfTime or MemoryError ends a search.
    """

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
        """Which handover rows have too few allowed successors, so that their site cannot be built."""
        problem = self._problem
        return problem.handovers.successors @ (~problem.forbidden).astype(np.int32) < problem.need

    @cached_property
    def _is_needed(self) -> Bools:
        """Which handover rows are not implied by another row of the same site.

        Patchy coverage gives a site many rows. A row is implied if another row's successors are a subset of
        its own.
        """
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
        """Find a greedy plan and a rough lower bound. The bound is infinite if no plan can exist."""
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
        """Find the cheapest plan with a margin of at least `tenths`, in tenths of a dB.

        If `tenths` is None, no extra margin is required, and the search continues from the result of
        `find_any`. `activity` and `share` are only for progress reports.
        """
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
        """Whether to use cutting planes in place of lazy constraints.

        With options or patchy coverage, adding handover rows as they are violated takes too many rounds.
        """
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
        """Re-optimise the district around a random site, until `patience` in a row bring no gain."""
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
        """Return the presolved model, with the handover rows and option rules of the enforced sites."""
        problem, handovers = self._problem, self._problem.handovers
        rows = np.flatnonzero((is_enforced[handovers.site] | self._is_impossible) & self._is_needed)
        model = base.with_rows(handovers.successors[rows], problem.need, handovers.site[rows])
        assert model.group is not None
        model = replace(model, group=np.where(_padded(is_enforced, model), model.group, -1))
        return presolved(model.columns(~_padded(problem.forbidden, model)))

    def _plan_of(self, solution: Solution, is_enforced: Bools) -> tuple[Bools | None, Ints]:
        """Return a solution's plan and those of its sites that violate a constraint.

        Those sites and their neighbours are marked in `is_enforced`, so that the next model constrains them.
        """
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
        """Solve again with the `freed` masts released and the plan's other masts fixed, which is quick.

        Returns the new plan, or None if none was found, and the total number of matrix entries that were
        solved.
        """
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
