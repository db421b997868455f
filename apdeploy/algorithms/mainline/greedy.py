"""A greedy feasible plan, so that a search that is cut short still has a plan to return.

It first sets aside every site that has no usable successor. It then repeatedly builds the site with the most
new coverage for its price (as in Chvatal 1979), until all samples are covered and all handovers work. It is a
heuristic for the price.

It always finds a feasible plan if one exists, because building all the usable sites is then feasible. The
exception is a problem with options, where building one option at a site rules out the others.
"""

import numpy as np
from scipy.sparse import csr_array

from apdeploy.algorithms.mainline.covering import row_of
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools, Ints, rows_of
from apdeploy.support.clock import check_time


def _sums(table: csr_array, rows: Ints, values: Bools) -> Ints:
    """For each of the given rows, count the columns that `values` marks."""
    which, entry = rows_of(table.indptr, rows)
    return np.bincount(which[values[table.indices[entry]]], minlength=len(rows))


def usable_sites(problem: MainlineProblem) -> Bools:
    """Return the sites that a feasible plan can contain.

    A site with too few successors is unusable, and removing it can make other sites unusable in turn.
    """
    usable, handovers = ~problem.forbidden, problem.handovers
    while True:
        check_time()
        is_stranded = (handovers.successors @ usable.astype(np.int32) < problem.need) & usable[handovers.site]
        if not is_stranded.any():
            return usable
        usable[handovers.site[is_stranded]] = False


class Greedy:
    def __init__(self, problem: MainlineProblem) -> None:
        self._problem, self._usable = problem, usable_sites(problem)
        self._served = problem.covering.T.tocsr()  # by site
        self._ends = problem.railway.corridor.samples.steps.end[problem.handovers.step]
        self._prices = np.maximum(problem.objective_prices, 1e-9 * problem.objective_prices.max() or 1.0)

    def _own_rows(self, sites: Ints) -> tuple[Ints, Ints]:
        """Return the handover rows of these sites, each with the index of its site in `sites`."""
        starts, order = self._problem.handovers_by_site
        which, entry = rows_of(starts, sites)
        return which, order[entry]

    def completed(self, start: Bools, may_double: bool = False) -> Bools | None:
        """Add masts to `start` until it is feasible, and then remove the redundant ones. None means failure.

        `may_double` allows several options at one site. That is a relaxation, so failure then proves that no
        plan exists.
        """
        problem, successors = self._problem, self._problem.handovers.successors
        if (problem.fixed & ~self._usable).any():
            return None
        plan, options = (start & self._usable) | problem.fixed, problem.options
        if options is not None:
            for each in np.flatnonzero(options.needs_one & (options.built(plan) == 0)):
                if len(sites := np.flatnonzero((options.site == each) & self._usable)) == 0:
                    return None
                plan[sites[np.diff(self._served.indptr)[sites].argmax()]] = True
        lacking = np.where(
            problem.railway.corridor.is_open, problem.need - problem.covering @ plan.astype(np.int32), 0
        )
        is_short, waiting, sample = lacking > 0, self._own_rows(np.flatnonzero(plan))[1], 0
        while True:
            check_time()
            # Only the newest handovers are examined, so that the plan grows in one place at a time.
            waiting, newest = waiting[:-32], waiting[-32:]
            newest = newest[_sums(successors, newest, plan) < problem.need]
            waiting = np.append(waiting, newest)
            if len(newest):
                sites = row_of(successors, newest[-1])
            elif len(waiting):
                continue
            elif is_short[sample := sample + int(is_short[sample:].argmax())]:
                sites = row_of(problem.covering, sample)
            else:
                return self._without_redundant_masts(plan, lacking)
            sites = sites[self._usable[sites] & ~(plan if may_double else problem.is_taken(plan))[sites]]
            if len(sites) == 0:
                return None
            site = self._best(sites, plan, is_short, newest)
            plan[site], served = True, row_of(self._served, site)
            lacking[served] -= 1
            is_short[served] = lacking[served] > 0
            waiting = np.append(waiting, self._own_rows(np.array([site]))[1])

    def _best(self, sites: Ints, plan: Bools, is_short: Bools, waiting: Ints) -> int:
        """Choose the site with the most new coverage for its price.

        Each handover that the site would leave broken in covered track adds the price of an average
        candidate.
        """
        successors = self._problem.handovers.successors
        which, rows = self._own_rows(sites)
        behind = ~is_short[self._ends[rows]]
        is_broken = _sums(successors, rows[behind], plan) < self._problem.need
        faults = np.bincount(which[behind][is_broken], minlength=len(sites))
        for row in waiting[~is_short[self._ends[waiting]]]:
            faults += ~np.isin(sites, row_of(successors, row))
        gains = 1.0 + _sums(self._served, sites, is_short)
        return int(sites[np.argmax(gains / (self._prices[sites] + faults * self._prices[sites].mean()))])

    def _without_redundant_masts(self, plan: Bools, lacking: Ints) -> Bools:
        """Remove each mast that neither coverage nor a handover needs, the dearest first."""
        problem, built = self._problem, np.flatnonzero(plan)
        which, rows = self._own_rows(built)
        owner, table = built[which], problem.handovers.successors[rows][:, built]
        spare, relying = table.sum(axis=1) - problem.need, table.T.tocsr()
        for _ in range(2):  # dropping a mast can free those that it relied on
            for rank in np.argsort(-self._prices[built], kind="stable"):
                site, rows = built[rank], row_of(relying, rank)
                if plan[site] and not problem.railway.sites.fixed[site]:
                    served = row_of(self._served, site)
                    if np.all(lacking[served] < 0) and np.all(spare[rows[plan[owner[rows]]]] > 0):
                        plan[site] = False
                        lacking[served] += 1
                        spare[rows] -= 1
        return plan
