"""The coverage that a run's evaluations have revealed on a main line, stored as bit sets.

A bit set is a Python integer, so unions and intersections of thousands of samples take one operation.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from apdeploy.problems.mainline.problem import SiteLinks
from apdeploy.support.arrays import Bools, Ints

_MOST_CACHED_BITS = 2e9


def as_bits(marked: Bools) -> int:
    """Return an integer whose bit i is `marked[i]`."""
    return int.from_bytes(np.packbits(marked, bitorder="little").tobytes(), "little")


def _bits_at(indices: Ints) -> int:
    """Return an integer in which the bits at these indices are set."""
    if len(indices) == 0:
        return 0
    lowest = int(indices.min())
    return as_bits(np.bincount(indices - lowest) > 0) << lowest


class _OnDemand(dict[int, int]):
    """A dictionary that computes each value when it is first asked for."""

    def __init__(self, work_out: Callable[[int], int]) -> None:
        self._work_out = work_out

    def __missing__(self, key: int) -> int:
        return self.setdefault(key, self._work_out(key))


class Handover(NamedTuple):
    sample: int  # the first sample that the site does not cover
    successors: int  # the sites that can take over, as bits


class LinkMemory:
    """The coverage and handovers of every site that some evaluated plan has built.

    A site's cover is a bit set of the samples that it covers with a given margin, in tenths of a dB. If every
    sample must also be covered twice at the least margin, a second row of bits for that follows the first.
    `wanted` has the bits that a plan must cover, and `twice` those that it must cover twice.
    """

    def __init__(self, problem: Any) -> None:
        corridor = problem.railway.corridor
        self.sample_count, self.need = len(corridor.samples), problem.need
        self.least_tenths = round(10 * problem.spare_db)
        self._links: dict[int, SiteLinks] = {}
        self._is_known: Bools = np.zeros(problem.n_var, bool)
        self.handovers: dict[int, list[Handover]] = {}
        self._by_sample: Any = None
        self._has_two_rows = self.need == 2 and "failure_margin_db" not in problem.objectives
        self._is_rated = corridor.is_rated
        self.wanted = self.twice = as_bits(corridor.is_open)
        if self._has_two_rows:
            self.twice = self.wanted << self.sample_count
            self.wanted |= self.twice
        self.twice *= self.need == 2
        # Mark where each branch starts, since its first sample does not adjoin the previous branch's last.
        starts = np.flatnonzero(np.diff(corridor.samples.branch, prepend=-1))
        self.starts = _bits_at(np.append(starts, [self.sample_count, *(starts + self.sample_count)]))
        self.covers = lru_cache(max(2, int(_MOST_CACHED_BITS / self.sample_count / problem.n_var)))(
            self._covers
        )
        self.candidates = lru_cache(20_000)(self._candidates)

    def __contains__(self, site: int) -> bool:
        return site in self._links

    def learn(self, problem: Any, plans: Bools) -> None:
        """Remember the links of each site in these plans that is not yet known."""
        has_news = (plans & ~self._is_known).any(axis=1)
        if has_news.any():
            for site, links in problem.site_links(plans[has_news], ~self._is_known).items():
                self._links[site], self._is_known[site] = links, True
                self.handovers[site] = [
                    Handover(sample, _bits_at(sites)) for sample, sites in links.handovers
                ]
            self._by_sample = None
            self.candidates.cache_clear()

    def _covers(self, tenths: int) -> dict[int, int]:
        """Return each site's cover at this margin, by site."""
        return _OnDemand(lambda site: self._cover(site, tenths))

    def _cover(self, site: int, tenths: int) -> int:
        links = self._links[site]
        bits = _bits_at(links.samples[links.tenths >= tenths])
        if self._has_two_rows:
            bits |= _bits_at(links.samples[links.tenths >= self.least_tenths]) << self.sample_count
        return bits & self.wanted

    def _candidates(self, bit: int, tenths: int) -> list[int]:
        """Return the known sites whose cover at this margin contains this bit."""
        if self._by_sample is None:
            sites, links = list(self._links), self._links.values()
            samples = np.concatenate([each.samples for each in links])
            order = np.argsort(samples, kind="stable")
            self._by_sample = (
                np.searchsorted(samples[order], np.arange(self.sample_count + 1)),
                np.repeat(sites, [len(each.samples) for each in links])[order],
                np.concatenate([each.tenths for each in links])[order],
            )
        (starts, site, margins), (row, sample) = self._by_sample, divmod(bit, self.sample_count)
        own = slice(starts[sample], starts[sample + 1])
        return site[own][margins[own] >= (self.least_tenths if row else tenths)].tolist()

    def margin_tenths(self, sites: list[int]) -> int:
        """Return the plan's worst margin, or its margin with a site down if that is the objective."""
        best, second = np.full((2, self.sample_count), -300, np.int16)
        for links in map(self._links.__getitem__, sites):
            earlier = best[links.samples]
            if self.need == 2:
                second[links.samples] = np.maximum(second[links.samples], np.minimum(earlier, links.tenths))
            best[links.samples] = np.maximum(earlier, links.tenths)
        return int(
            (second if self.need == 2 and not self._has_two_rows else best)[self._is_rated].min(initial=999)
        )
