"""Two grey-box mutations for tunnels: one moves the worst cell's sites, and one respaces a run of sites."""

from typing import Any

import numpy as np

from apdeploy.operators.grey_box import GreyBoxOperator
from apdeploy.support.arrays import Bools, Floats, Ints, expand_ranges


def _as_plans(problem: Any, size: int, plan: Ints, sites: Floats) -> Bools:
    """Build plans from fractional site numbers, which count from 0. Each goes to the nearest allowed site."""
    allowed = np.flatnonzero(~problem.forbidden | problem.forbidden.all())
    plans = np.zeros((size, problem.n_var), bool)
    plans[plan, allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, sites)]] = True
    return plans


class WorstCellMutation(GreyBoxOperator):
    """Move the sites around a plan's worst cell, and shift some other sites slightly, in a tunnel.

    The slight shifts need no extra evaluation, since one evaluation gives the outage of every cell. They give
    `PartitionCrossover` more cells to choose from.

    Parameters
    ----------
    share : float, default 0.3
        The share of each generation that it makes.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.operators import WorstCellMutation
    >>> algorithm = apdeploy.get_algorithm("nsga2", grey_box=[WorstCellMutation(share=0.5)])
    """

    kinds = ("tunnel",)

    def __init__(self, *, share: float = 0.3) -> None:
        super().__init__(share=share)

    def children(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        cells, size = problem.cell_values(parents), len(parents)
        plan, count = cells.plan, len(cells.plan)
        fails = np.bincount(plan, cells.load > 1, size) > 0
        badness = np.where(fails[plan], cells.load, cells.peak) * random.uniform(0.98, 1, count)
        worst = np.zeros(size, int)
        order = np.lexsort((badness, plan))
        worst[plan[order]] = order  # each plan's worst cell is assigned last, so it stays
        is_near = abs(np.arange(count) - worst[plan]) <= random.integers(1, 3, size)[plan]
        # Steps are mostly of one site, and now and then up to a whole gap.
        gap = problem.n_var / np.maximum(parents.sum(axis=1), 1)
        reach = np.maximum(gap, 1.5) ** (random.random((2, size)) ** np.array([[1], [3]]))
        moves = is_near | (random.random(count) < random.random(size)[plan])
        steps = np.where(is_near, reach[0, plan], reach[1, plan]) * random.uniform(-1.4, 1.4, count)
        return _as_plans(problem, size, plan, cells.site - 1 + np.rint(steps) * moves)


class Respacing(GreyBoxOperator):
    """Space a run of a tunnel's sites evenly, with one site fewer, as many as before, or up to two more.

    The new gaps are equal, or alternate between two lengths, which can survive a failure with fewer sites. A
    third of the children instead get the widest gaps that evaluations have shown to be feasible.

    Parameters
    ----------
    share : float, default 0.2
        The share of each generation that it makes.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.operators import Respacing
    >>> algorithm = apdeploy.get_algorithm("nsga2", grey_box=[Respacing(share=0.4)])
    """

    kinds = ("tunnel",)

    def __init__(self, *, share: float = 0.2) -> None:
        super().__init__(share=share)
        # For each site, this holds the furthest site to which a gap was seen to be feasible. If a failure
        # must be survived, it is for two gaps with the site between them down.
        self._reach: Ints = np.empty(0, int)

    def learn(self, problem: Any, plans: Bools) -> None:
        if len(self._reach) != problem.n_var + 2:
            self._reach = np.arange(problem.n_var + 2) + problem.spanned_gaps
        cells = problem.cell_values(plans)
        before, site, after = (each[cells.load <= 1] for each in cells[1:4])
        for start, end in [(before, after)] if problem.survives_failure else [(before, site), (site, after)]:
            np.maximum.at(self._reach, start, end)

    def children(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        parents = parents[parents.any(axis=1)]
        wide = len(parents) // 3
        return np.vstack(
            [self._widely(problem, parents[:wide], random), self._evenly(problem, parents[wide:], random)]
        )

    def _widely(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        """From a random place onward, put each site about as far along as any feasible gap has reached."""
        reach, end, rows = np.maximum.accumulate(self._reach), problem.n_var + 1, np.arange(len(parents))
        children = parents & (np.arange(problem.n_var) < random.integers(-end, end, (len(parents), 1)))
        built = np.sort(children * np.arange(1, end), axis=1)
        previous, last = built[:, -min(2, problem.n_var)], built[:, -1]
        spread = random.random(len(parents)) ** 2 * problem.n_var / parents.sum(axis=1) / 3
        if problem.spanned_gaps == 2:  # the first site may stand anywhere before the second
            first = 1 + ((reach[0] - 2) * random.random(len(parents)) ** 0.3).astype(int)
            children[rows, np.clip(first, 1, end - 1) - 1] |= last == 0
            last = np.where(last == 0, first, last)
        for _ in range(int(parents.sum(axis=1).max(initial=0)) + 2):
            furthest = reach[np.minimum(previous if problem.spanned_gaps == 2 else last, end)]
            step = np.rint(random.normal(0, 0.5 + spread)).astype(int) * (random.random(len(parents)) < 0.6)
            site = np.where(furthest >= end, end, np.maximum(np.minimum(furthest + step, end - 1), last + 1))
            children[rows[site < end], site[site < end] - 1] = True
            previous, last = np.where(site < end, last, end), np.minimum(site, end)
        return children

    def _evenly(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        """Replace a random run of each parent's sites with evenly spaced ones."""
        size, counts, site = len(parents), parents.sum(axis=1), np.nonzero(parents)[1]
        offsets, is_whole = np.cumsum(counts) - counts, random.random(size) < 0.4
        ends = np.sort(random.integers(counts, size=(2, size)), axis=0)
        inset = random.integers(2, size=size) * (counts > 3)
        first, last = np.where(is_whole, [inset, counts - 1 - inset], ends)
        low, high = site[offsets + first].astype(float), site[offsets + last].astype(float)
        gaps = np.maximum(last - first + random.choice([-1, 0, 1, 2], size, p=[0.35, 0.45, 0.15, 0.05]), 1)
        pitch = (high - low) / gaps
        # The ends of the run move too, usually only a little. Half of the runs get a spacing that is a whole
        # number of sites.
        sway = np.rint(random.normal(0, 1, (2, size)) * np.maximum(pitch, 1) * random.random(size) ** 3 / 2)
        low, high = low + sway[0], high + sway[1]
        pitch = (high - low) / gaps
        pitch = np.where(random.random(size) < 0.5, np.rint(pitch + random.uniform(-0.5, 0.5, size)), pitch)
        low += np.rint(random.random(size) * (high - low - pitch * gaps))
        stagger = (pitch - 1) * np.clip(random.uniform(-2, 2, size), -1, 1)
        stagger *= random.random(size) < 0.3 * problem.networks
        plan, rank = expand_ranges(np.zeros(size, int), gaps + 1)
        children = _as_plans(problem, size, plan, low[plan] + pitch[plan] * rank + stagger[plan] * (rank % 2))
        index = np.arange(problem.n_var)
        return children | (
            parents & ((index < site[offsets + first, None]) | (index > site[offsets + last, None]))
        )
