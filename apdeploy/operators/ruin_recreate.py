"""Ruin and recreate for main lines (Schrimpf et al. 2000).

A plan has a margin of m if its sites, with their ranges at that margin, cover the whole track. A better plan
is therefore a cover at a slightly higher margin that costs no more. The operator removes a few neighbouring
masts (ruin). It then covers the gap again from one edge, each time with the site that covers most for its
price (recreate). The result is kept if it costs no more. It is a heuristic.

It uses only the links that the run's evaluations have revealed. Sets of samples and sets of sites are stored
as the bits of Python integers, as `covers.py` describes.
"""

import math
from random import Random
from typing import Any

import numpy as np

from apdeploy.operators.covers import LinkMemory
from apdeploy.operators.grey_box import GreyBoxOperator
from apdeploy.support.arrays import Bools
from apdeploy.support.parameters import whole_number

_MOST_REMOVED = 12
_MOST_TRIED = 12  # the best candidates that are all checked for working handovers


def _highest_set_bits(bits: int, most: int) -> list[int]:
    """Return the indices of up to `most` set bits, from the highest down."""
    found: list[int] = []
    while bits and len(found) < most:
        found.append(bits.bit_length() - 1)
        bits ^= 1 << found[-1]
    return found


class _CoverBuilder:
    """The ruin step and the recreate step. A plan is a list of sites, and `tenths` a margin in 0.1 dB."""

    def __init__(self, problem: Any, memory: LinkMemory, random: Random) -> None:
        self.memory, self.random = memory, random
        prices = problem.objective_prices.astype(float)
        if "cost" in problem.objectives:  # a mast that is kept saves the price of retiring it
            prices -= problem.sparing.T @ problem.retire_prices
        self.prices: list[float] = prices.tolist()
        self._inverse_prices: list[float] = (1 / np.maximum(prices, 0.02 * problem.mean_price)).tolist()
        options = problem.options
        # All the options at one site have the same place, and a place can hold only one mast.
        self._place: list[int] = (np.arange(problem.n_var) if options is None else options.site).tolist()
        self._is_allowed: list[bool] = (~problem.forbidden).tolist()
        self.fixed = set(np.flatnonzero(problem.fixed).tolist())
        self._required_places = set() if options is None else set(np.flatnonzero(options.needs_one).tolist())
        self._has_equal_prices = options is None and len(set(self.prices)) == 1
        # Positions are complex numbers, so that abs() gives a distance.
        self._xy = (problem.railway.sites.xy_m @ [1, 1j]).tolist()
        self._allows_gaps = problem.railway.settings.allows_gaps

    def price(self, sites: list[int]) -> float:
        return sum(map(self.prices.__getitem__, sites))

    def uncovered(self, sites: list[int], tenths: int) -> int:
        """Return the bit set of samples that these sites do not cover often enough at this margin."""
        once = twice = 0
        for cover in map(self.memory.covers(tenths).__getitem__, sites):
            twice |= once & cover
            once |= cover
        return (self.memory.wanted & ~once) | (self.memory.twice & ~twice)

    def ruined(self, sites: list[int]) -> list[int]:
        """Remove a random number of the masts nearest to a random one. Fixed masts stay."""
        if not sites:
            return sites
        centre = self._xy[self.random.choice(sites)]
        removed = int(2 * (_MOST_REMOVED / 2) ** self.random.random())
        order = sorted(sites, key=lambda site: abs(self._xy[site] - centre) * self.random.uniform(1, 1.5))
        return [site for site in order[:removed] if site in self.fixed] + order[removed:]

    def _unmet_handovers(self, sites: list[int], built: int) -> list[tuple[int, int]]:
        """List the handovers of these sites that lack a successor in the bit set `built`.

        Each is given as its sample and the bit set of the unbuilt sites that could take over.
        """
        return [
            (sample, successors & ~built)
            for site in sites
            for sample, successors in self.memory.handovers[site]
            if (successors & built).bit_count() < self.memory.need
        ]

    def _gap_edge(self, uncovered: int, last_cover: int, tenths: int) -> int:
        """Choose a sample at an end of an uncovered stretch.

        Samples next to `last_cover` come first, so that the cover grows in one place. Among a few of those,
        the one with the fewest candidate sites is preferred.
        """
        starts = self.memory.starts
        edges = uncovered & (~(uncovered << 1) | starts | ~(uncovered >> 1) | starts >> 1)
        onward = edges & (last_cover << 1 | last_cover >> 1)
        found = _highest_set_bits(onward or edges, 40)
        some = found if len(found) < 3 else self.random.sample(found, 3)
        return min(
            some, key=lambda bit: len(self.memory.candidates(bit, tenths)) * self.random.uniform(1, 1.5)
        )

    def _can_hand_over(self, site: int, uncovered: int, built: int) -> bool:
        """Whether each handover of a site has its successors, or leads to track that is still uncovered."""
        memory = self.memory
        return all(
            (successors & built).bit_count() >= memory.need
            or (uncovered | uncovered >> memory.sample_count) >> sample & 1
            for sample, successors in memory.handovers[site]
        )

    def _best_site(self, candidates: list[int], uncovered: int, built: int, tenths: int) -> int:
        """Choose the candidate that covers most for its price, among those whose handovers can work."""
        covers = self.memory.covers(tenths)
        # A random power varies how much the price counts against the coverage.
        power = 0 if self._has_equal_prices else self.random.uniform(0.3, 1.5)
        scores = [(covers[site] & uncovered).bit_count() + 0.01 for site in candidates]
        if power:
            scores = [
                score * self._inverse_prices[site] ** power
                for score, site in zip(scores, candidates, strict=True)
            ]
        order = sorted(range(len(candidates)), key=scores.__getitem__, reverse=True)
        if self.random.random() < 0.15:  # the greedy choice is not always right at a junction
            order = order[int(len(order) * self.random.random() ** 3) :]
        ties = [each for each in order[:_MOST_TRIED] if scores[each] == scores[order[0]]]
        self.random.shuffle(ties)
        for index in (*ties, *order[len(ties) : _MOST_TRIED], *order[_MOST_TRIED::3]):
            if self._can_hand_over(candidates[index], uncovered, built):
                return candidates[index]
        return candidates[ties[0]]

    def recreated(self, sites: list[int], tenths: int, most_price: float) -> list[int] | None:
        """Add sites until the track is covered at this margin and every handover has its successors.

        It gives up if it runs out of candidates, or if the price is over `most_price` before it has finished.
        It then returns None, or the sites so far if the problem allows gaps.
        """
        memory, sites, last_cover = self.memory, list(sites), 0
        built, taken = sum(1 << site for site in sites), {self._place[site] for site in sites}
        uncovered, kept = self.uncovered(sites, tenths), len(sites)
        unmet = [] if self._allows_gaps else self._unmet_handovers(sites, built)
        while uncovered or unmet:
            if uncovered:
                candidates = memory.candidates(self._gap_edge(uncovered, last_cover, tenths), tenths)
            else:
                candidates = [site for site in _highest_set_bits(unmet[0][1], 400) if site in memory]
            candidates = [
                site for site in candidates if self._place[site] not in taken and self._is_allowed[site]
            ]
            for _, successors in unmet:  # a site that also takes over from a neighbour is preferred
                candidates = [site for site in candidates if successors >> site & 1] or candidates
            if not candidates or self.price(sites) > most_price:
                return sites if self._allows_gaps else None
            site = self._best_site(candidates, uncovered, built, tenths)
            sites.append(site)
            built, last_cover = built | 1 << site, memory.covers(tenths)[site]
            taken.add(self._place[site])
            uncovered = self.uncovered(sites, tenths) if memory.twice else uncovered & ~last_cover
            if self._allows_gaps:
                continue
            if memory.twice:
                unmet = self._unmet_handovers(sites, built)
            else:  # one successor is enough, so the new site settles every handover that it can take
                unmet = self._unmet_handovers([site], built) + [
                    each for each in unmet if not each[1] >> site & 1
                ]
        return self._without_redundant_sites(sites, tenths) if len(sites) > kept else sites

    def _without_redundant_sites(self, sites: list[int], tenths: int) -> list[int]:
        """Remove each site that neither coverage nor a handover needs, the dearest first."""
        once = twice = thrice = 0
        covers = list(map(self.memory.covers(tenths).__getitem__, sites))
        for cover in covers:
            thrice |= twice & cover
            twice |= once & cover
            once |= cover
        needed = ~twice | (self.memory.twice & ~thrice)
        redundant = [site for site, cover in zip(sites, covers, strict=True) if not cover & needed]
        for site in sorted(redundant, key=self.prices.__getitem__, reverse=True):
            rest = [each for each in sites if each != site]
            may_go = (
                site not in self.fixed
                and self._place[site] not in self._required_places
                and self.prices[site] > 0
            )
            if (
                may_go
                and not self.uncovered(rest, tenths)
                and not self._unmet_handovers(rest, sum(1 << each for each in rest))
            ):
                sites = rest
        return sites

    def with_required_sites(self, sites: list[int], parent: list[int]) -> list[int]:
        """Add the parent's option at each site that must have a mast and has none in `sites`."""
        taken = {self._place[site] for site in sites}
        return sites + [each for each in parent if self._place[each] in self._required_places - taken]


class RuinAndRecreate(GreyBoxOperator):
    """Remove some neighbouring masts, and cover the gap again at a higher margin or a lower price.

    It is for main lines, and builds only sites that some evaluated plan has had. The idea is from Schrimpf et
    al. 2000.

    Parameters
    ----------
    share : float, default 0.5
        The share of each generation that it makes.
    attempts : int, default 2
        How many times it removes masts and covers the gap again for each child.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.operators import RuinAndRecreate
    >>> algorithm = apdeploy.get_algorithm("nsga2", grey_box=[RuinAndRecreate(attempts=4)])
    """

    kinds = ("mainline",)

    def __init__(self, *, share: float = 0.5, attempts: int = 2) -> None:
        super().__init__(share=share)
        self.attempts = whole_number("attempts", attempts, 1)
        self._builder: _CoverBuilder | None = None
        self._cheapest_covers: dict[int, list[int]] = {}  # keyed by margin, in tenths of a dB

    def learn(self, problem: Any, plans: Bools) -> None:
        self._builder = self._builder or _CoverBuilder(problem, LinkMemory(problem), Random())
        self._builder.memory.learn(problem, plans)

    def children(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        builder, children = self._builder, np.zeros_like(parents)
        assert builder is not None
        builder.random.seed(int(random.integers(2**62)))
        plans = [np.flatnonzero(each).tolist() for each in parents]
        least_price = min(map(builder.price, plans))
        for child, parent in zip(children, plans, strict=True):
            if problem.railway.settings.allows_gaps:
                child[self._with_less_uncovered(builder, parent, problem.mean_price)] = True
            else:
                child[self._improved(builder, parent, problem, builder.price(parent) == least_price)] = True
        problem.ledger.estimated += self.attempts * len(parents)
        return children

    def _improved(
        self, builder: _CoverBuilder, parent: list[int], problem: Any, is_cheapest: bool
    ) -> list[int]:
        """Return the cheapest known cover at a target margin, after a few more attempts to improve it.

        The target is usually just above the parent's margin. It is the least allowed margin if the price is
        the only objective, and half of the time for the cheapest parent.
        """
        least, random = builder.memory.least_tenths, builder.random
        tenths = max(least, builder.memory.margin_tenths(parent) + 1)
        if problem.n_obj == 1 or (is_cheapest and random.random() < 0.5):
            tenths = least
        elif random.random() < 0.2:
            tenths += int(20 * random.random() ** 2)
        # Continue from the best cover at this margin, unless there is none or the parent is much cheaper.
        current = self._cheapest_covers.get(tenths)
        slack = 2 * problem.mean_price
        if current is None or builder.price(current) > builder.price(parent) + slack / 2 * (tenths > least):
            fresh = builder.recreated(builder.ruined(parent), tenths, math.inf)
            if fresh is not None:
                fresh = builder.with_required_sites(fresh, parent)
                current = fresh if current is None else min(fresh, current, key=builder.price)
        if current is None:
            return parent
        for _ in range(self.attempts):
            price = builder.price(current)
            if found := builder.recreated(builder.ruined(current), tenths, price + slack):
                found = builder.with_required_sites(found, current)
                current = found if builder.price(found) <= price + 1e-9 else current
        self._cheapest_covers[tenths] = current
        return current

    def _with_less_uncovered(self, builder: _CoverBuilder, parent: list[int], mean_price: float) -> list[int]:
        """Return the attempt that leaves the fewest samples uncovered, at about the parent's price.

        This is for problems that allow gaps.
        """
        tenths = builder.memory.least_tenths
        most_price = builder.price(parent) + mean_price * builder.random.choice([-1.5, -0.5, -0.5, 0.5])
        found = [
            builder.recreated(builder.ruined(parent), tenths, most_price) or parent
            for _ in range(self.attempts)
        ]
        return builder.with_required_sites(
            min(found, key=lambda sites: builder.uncovered(sites, tenths).bit_count()), parent
        )
