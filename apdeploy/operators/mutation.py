"""A mutation that shifts, adds or removes one site."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation

from apdeploy.operators.track import nearest_sites, with_site_rules
from apdeploy.problems.options import SiteOptions
from apdeploy.problems.placement import PlacementProblem, Unrolled
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.errors import InputError
from apdeploy.support.parameters import number


class SiteMutation(Mutation):
    """Shift, add or remove one site of a plan, and move its neighbours to match.

    Each move also takes a random number of neighbouring sites part of the way. They follow a shifted site,
    make room for a new one, or close the gap that a removed one leaves. Fixed sites stay where they are. A
    mast that moves keeps its equipment option.

    Parameters
    ----------
    shift : float, default 0.8
        The relative frequency of shifting a site.
    add : float, default 0.08
        The relative frequency of adding a site.
    remove : float, default 0.12
        The relative frequency of removing a site. At least one of the three frequencies must be above 0.
    change : float, default 0.25
        The share of plans in which no mast moves, and one mast gets another of its site's options instead. It
        applies only where sites have options.
    prob : float, default 1.0
        The probability that a plan is mutated at all.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.operators import SiteMutation
    >>> algorithm = apdeploy.get_algorithm("nsga2", mutation=SiteMutation(add=0.2, remove=0.2))
    """

    def __init__(
        self,
        *,
        shift: float = 0.8,
        add: float = 0.08,
        remove: float = 0.12,
        change: float = 0.25,
        prob: float = 1.0,
    ) -> None:
        super().__init__(prob=number("prob", prob, 1))
        self.change = number("change", change, 1)
        weights = np.array([number("shift", shift), number("add", add), number("remove", remove)])
        if weights.sum() == 0:
            raise InputError("shift, add and remove are all 0. Make at least one of them positive.")
        self.shares = weights / weights.sum()

    def _do(
        self, problem: PlacementProblem, X: Any, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> Bools:
        line = problem.unrolled(random_state)
        plans = problem.as_plans(X)[:, line.sites]
        size = len(plans)
        counts = plans.sum(axis=1)
        move = np.where(counts == 0, 1, random_state.choice(3, size, p=self.shares))
        shifts, adds, removes = move == 0, move == 1, move == 2

        # List each plan's sites in order. A virtual site at each end mirrors the outermost real one about the
        # end of the track, so that every site has two neighbours.
        plan, site = np.nonzero(plans)
        rank = np.arange(len(plan)) - (np.cumsum(counts) - counts)[plan] + 1
        rows = np.arange(size)
        first_m, last_m = line.positions_m[[0, -1]]
        chain_m = np.full((size, counts.max(initial=0) + 3), last_m)
        chain_m[plan, rank] = line.positions_m[site]
        chain_m[:, 0] = 2 * first_m - chain_m[:, 1]
        chain_m[rows, counts + 1] = 2 * last_m - chain_m[rows, counts]

        # An added site goes into the gap after the chosen site, which may be the virtual one at the start.
        chosen = random_state.integers(np.where(adds, 0, 1), counts + 1)
        gap_m = chain_m[rows, chosen + 1] - chain_m[rows, chosen - ~adds]
        step_m = _steps_m(
            line, len(problem.options.first) if problem.options else problem.n_var, gap_m, random_state
        )
        behind, ahead = _reaches(counts, random_state)
        offset = rank - chosen[plan]
        reach = np.where(offset > 0, ahead[plan], behind[plan])
        rigid = (random_state.random(size) < 0.5)[plan]
        follow = np.clip(1 - abs(offset) / (reach + 1), 0, 1)
        shifted_m = step_m[plan] * np.where(rigid, follow > 0, follow)

        # The nearby gaps share the length that is gained or lost, so that the spacing stays about even.
        pitch_m = np.where(adds, -gap_m, gap_m / 2) / (behind + ahead + 1 + adds)
        distance = np.where(offset > 0, offset - 1, -offset - removes[plan])
        closing_m = np.where(offset > 0, -1, 1) * pitch_m[plan] * np.maximum(reach - distance, 0)

        moved_m = line.positions_m[site] + np.where(shifts[plan], shifted_m, closing_m) * ~line.fixed[site]
        kept = ~(removes[plan] & (offset == 0))
        children = np.zeros_like(plans)
        new_m = (
            chain_m[rows, chosen]
            + gap_m * random_state.uniform(0.25, 0.75, size)
            + pitch_m * (behind - ahead) / 2
        )
        bits = line.sites[nearest_sites(line, np.append(moved_m[kept], new_m[adds]))]
        if problem.options is not None:
            ranks = problem.options.rank[line.sites[site[kept]]]
            bits = problem.options.with_rank(
                bits, np.append(ranks, random_state.integers(2**16, size=adds.sum()))
            )
        children[np.append(plan[kept], rows[adds]), bits] = True
        if problem.options is not None:
            self._change_options(problem.options, problem.as_plans(X), children, random_state)
        return with_site_rules(problem, children)

    def _change_options(
        self, options: SiteOptions, parents: Bools, children: Bools, random_state: np.random.Generator
    ) -> None:
        for row in np.flatnonzero(random_state.random(len(parents)) < self.change):
            if len(built := np.flatnonzero(parents[row] & options.has_others)):
                old = random_state.choice(built, 1)
                new = options.with_rank(
                    old, options.rank[old] + random_state.integers(1, options.counts[options.site[old]])
                )
                children[row] = parents[row]
                children[row, old], children[row, new] = False, True


def _steps_m(line: Unrolled, site_count: int, gap_m: Floats, random_state: np.random.Generator) -> Floats:
    """Draw the signed length of each shift: usually one site spacing, and at most about half a gap."""
    spacing_m = np.ptp(line.positions_m) / max(1, site_count - 1)
    longest = np.maximum(gap_m / 4 / (spacing_m or 1.0), 2.0)
    steps = np.round(longest ** (random_state.random(len(gap_m)) ** 2))
    return spacing_m * steps * random_state.choice([-1, 1], len(gap_m))


def _reaches(counts: Ints, random_state: np.random.Generator) -> tuple[Ints, Ints]:
    """Draw how many neighbours behind and ahead move too. It is often none, and sometimes all."""
    behind, ahead = ((counts + 1.0) ** random_state.random((2, len(counts))) - 1).astype(int)
    alone = random_state.random(len(counts)) < 0.3
    return behind * ~alone, ahead * ~alone
