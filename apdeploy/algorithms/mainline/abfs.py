"""Adapted brute force for main lines (Lyu 2020).

It looks for a plan with few masts that covers the track and keeps the handover rule. A covered region grows
from an end of the track or from a junction. Each step tries every site that covers the region's edge, and
builds the one that extends the region furthest. Where the track forks ahead, it tries pairs of sites. Broken
handovers are then repaired, and redundant masts removed. This is repeated from up to six starts.

A mast is chosen without regard to the track beyond its reach, so this is a heuristic.
"""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, dijkstra

from apdeploy.algorithms.search import Options, Outcome
from apdeploy.operators.track import with_site_rules
from apdeploy.pareto.archive import Archive
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.clock import OutOfTime, check_time
from apdeploy.support.errors import InputError

# Each start covers the whole network, so trying them all would take time quadratic in its size.
_MOST_STARTS = 6
_FIRST_OF_A_PAIR = 12  # the number of sites that are tried as the first of a pair
_BROKEN_HANDOVER_PENALTY = 1e6  # larger than any gain in coverage


class _Tree:
    """The shortest-path tree of the track from one start, with the samples in depth-first order."""

    def __init__(self, problem: MainlineProblem, start: int) -> None:
        samples = problem.railway.corridor.samples
        steps, count = samples.steps, len(samples)
        track = csr_array((steps.length_m, (steps.start, steps.end)), shape=(count, count))
        roots = [start]
        while True:  # each disconnected piece of track gets its own root
            self.distance_m, parent, _ = dijkstra(
                track, indices=roots, min_only=True, return_predecessors=True
            )
            if np.isfinite(self.distance_m).all():
                break
            roots.append(int(self.distance_m.argmax()))
        parent[roots] = count
        tree = csr_array((np.ones(count), (parent, np.arange(count))), shape=(count + 1, count + 1))
        self.order = depth_first_order(tree, count, return_predecessors=False)[1:]
        self.forks = np.bincount(parent, minlength=count + 1)[:count] > 1
        sizes, parents = [1] * (count + 1), parent.tolist()
        for sample in self.order[::-1].tolist():
            sizes[parents[sample]] += sizes[sample]
        self.subtree_end = np.arange(count) + np.array(sizes)[self.order]  # indexed by position in `order`


class _Growth:
    """Grows a plan from a start, one mast at a time."""

    def __init__(self, problem: MainlineProblem) -> None:
        self._problem = problem
        self._served = problem.links.covering(problem.spare_db).T.tocsr()  # by site
        self._horizon_m = 2.5 * max(problem.railway.longest_reach_m)
        self._handover_end = problem.railway.corridor.samples.steps.end[problem.handovers.step]

    def _short(self, plan: Bools) -> Bools:
        """Return which open samples the plan does not yet cover often enough."""
        counts = np.bincount(self._served[plan].indices, minlength=self._served.shape[1])
        return (counts < self._problem.need) & self._problem.railway.corridor.is_open

    def _broken_handovers(self, plan: Bools, sites: Ints, short: Bools) -> Floats:
        """For each of these sites, count the handovers in covered track that it would leave broken."""
        problem, handovers = self._problem, self._problem.handovers
        own = np.flatnonzero(np.isin(handovers.site, sites) & ~short[self._handover_end])
        broken = own[handovers.successors[own] @ plan.astype(int) < problem.need]
        faults = np.bincount(handovers.site[broken], minlength=problem.n_var)[sites]
        waiting = problem.missing_successors(plan[None])[1]
        passed_by = problem.covering[self._handover_end[waiting]] > handovers.successors[waiting]
        return faults + passed_by.sum(axis=0)[sites]

    def _candidates(self, tree: _Tree, plan: Bools) -> tuple[Ints, Floats, bool]:
        """Return the sites that cover the region's edge, their scores, and whether a fork lies ahead."""
        short = self._short(plan)
        edge = int(short[tree.order].argmax())
        sites = self._problem.covering[[tree.order[edge]]].indices
        sites = sites[~self._problem.is_taken(plan)[sites]] if short.any() else sites[:0]
        places = np.arange(edge, tree.subtree_end[edge])
        places = places[
            tree.distance_m[tree.order[places]] <= tree.distance_m[tree.order[edge]] + self._horizon_m
        ]
        ahead = tree.order[places]
        covers = self._served[sites][:, ahead].toarray()
        # The region stops at the first uncovered sample, so nothing in that sample's subtree counts as
        # gained.
        blocked_to = np.maximum.accumulate(
            np.where(short[ahead] & ~covers, tree.subtree_end[places], 0), axis=1
        )
        gained = (blocked_to <= places) & short[ahead]
        score = gained.sum(axis=1) - _BROKEN_HANDOVER_PENALTY * self._broken_handovers(plan, sites, short)
        return sites, score, bool(tree.forks[ahead].any())

    def grow(self, start: int, options: Options) -> Bools:
        tree, plan = _Tree(self._problem, start), with_site_rules(self._problem, self._problem.fixed[None])[0]
        while len((candidates := self._candidates(tree, plan))[0]):
            check_time()
            sites, score, forks = candidates
            best = int(score.argmax())
            if forks and not options.expired:
                sound = np.flatnonzero(score > score[best] - _BROKEN_HANDOVER_PENALTY / 2)
                tried = [best, *sound[:: -(-len(sound) // _FIRST_OF_A_PAIR)].tolist()]
                best = max(
                    tried, key=lambda each: score[each] + self._score_after(tree, plan, int(sites[each]))
                )
            plan[sites[best]] = True
        return self._without_redundant_masts(self._repaired(plan))

    def _score_after(self, tree: _Tree, plan: Bools, site: int) -> float:
        """Return the best score of the step that would follow building this site."""
        score = self._candidates(tree, plan | (np.arange(len(plan)) == site))[1]
        return float(score.max()) if len(score) else _BROKEN_HANDOVER_PENALTY / 2

    def _repaired(self, plan: Bools) -> Bools:
        """Add masts to repair the handovers that are still broken, as far as the free sites allow."""
        problem, handovers = self._problem, self._problem.handovers
        nothing_short = np.zeros(self._served.shape[1], bool)
        for _ in range(2 * int(plan.sum())):
            if len(waiting := problem.missing_successors(plan[None])[1]) == 0:
                break
            repairs = handovers.successors[waiting].sum(axis=0) * (
                ~problem.is_taken(plan) & ~problem.forbidden
            )
            if len(sites := np.flatnonzero(repairs)) == 0:
                break
            plan[
                sites[np.argmax(repairs[sites] - 2 * self._broken_handovers(plan, sites, nothing_short))]
            ] = True
        return plan

    def _without_redundant_masts(self, plan: Bools) -> Bools:
        """Remove masts one at a time, for as long as that does not raise the constraint violation."""
        while True:
            built = np.flatnonzero(plan)
            plans = np.tile(plan, (1 + len(built), 1))
            plans[1 + np.arange(len(built)), built] = False
            violation = self._problem.violations(plans, self._problem.figures(plans)).sum(axis=1)
            if len(built) == 0 or violation[1:].min() > violation[0]:
                return plan
            plan = plans[1 + violation[1:].argmin()]


def check_covers_all(problem: MainlineProblem) -> None:
    if problem.railway.settings.allows_gaps:
        raise InputError(
            "abfs covers the whole track, so it cannot plan for uncovered_km. Use --algorithm exact."
        )


def solve_abfs(problem: MainlineProblem, options: Options) -> Outcome:
    options = options.with_default_time_limit()
    network, samples = problem.railway.geometry.network, problem.railway.corridor.samples
    nodes = {
        int(along[end]): node
        for branch, along in zip(network.branches, samples.along, strict=True)
        for end, node in zip((0, -1), branch.nodes, strict=True)
    }
    starts = [sample for sample, node in nodes.items() if network.degrees[node] != 2] or list(nodes)
    starts = starts[:: math.ceil(len(starts) / _MOST_STARTS)]
    growth, archive = _Growth(problem), Archive(problem.n_var, problem.n_obj)
    why_unproven = "a heuristic proves nothing"
    for done, start in enumerate(starts):
        options.progress(done / len(starts), f"start {done + 1} of {len(starts)}")
        try:
            with options.limited(with_grace=not done):
                plan = growth.grow(start, options)
        except OutOfTime:
            why_unproven += f", and after {done} of its {len(starts)} starts {options.why_stopped}"
            break
        archive.try_out(problem, plan[None])
    return Outcome(archive.front(), False, why_unproven, closest=archive.closest)
