"""The rules for sites with several options, each of which is one bit of a plan."""

import numpy as np
from scipy.sparse import csr_array

from apdeploy.support.arrays import Bools, Ints, expand_ranges


class SiteOptions:
    """The options of each site, of which at most one may be built.

    `site` gives the site of each bit, and the bits of one site are adjacent. `must_stand` marks the bits
    whose site must have a mast.
    """

    def __init__(self, site: Ints, must_stand: Bools) -> None:
        self.site = site
        self.first = np.flatnonzero(np.diff(site, prepend=-1))  # this and the next two have a value per site
        self.counts = np.diff(self.first, append=len(site))
        self.needs_one = must_stand[self.first] & (self.counts > 1)
        self.rank = np.arange(len(site)) - self.first[site]
        self.has_others = self.counts[site] > 1

    def table(self, sites: Ints) -> csr_array:
        """Return a sparse table with a row for each of these sites, which marks the bits of its options."""
        row, bit = expand_ranges(self.first[sites], self.counts[sites])
        return csr_array((np.ones(len(row), bool), (row, bit)), shape=(len(sites), len(self.site)))

    def built(self, plans: Bools) -> Ints:
        """How many of each site's options each plan has."""
        return np.add.reduceat(plans, self.first, axis=-1, dtype=np.int32)

    def is_taken(self, plan: Bools) -> Bools:
        """For each bit, whether its site has a mast."""
        return self.built(plan)[..., self.site] > 0

    def broken_rules(self, plans: Bools) -> Ints:
        built = self.built(plans)
        return np.maximum(built - 1, 0).sum(axis=1) + (built[:, self.needs_one] == 0).sum(axis=1)

    def with_rules(self, plans: Bools) -> Bools:
        """Enforce the rules.

        A site with several options built keeps the last, and an empty fixed site gets the first.
        """
        so_far = np.cumsum(plans, axis=1)
        plans = plans & (so_far == so_far[:, (self.first + self.counts - 1)[self.site]])
        plans[:, self.first[self.needs_one]] |= self.built(plans)[:, self.needs_one] == 0
        return plans

    def with_rank(self, bits: Ints, rank: Ints) -> Ints:
        """Return the bit of option number `rank` at each bit's site, wrapping round if the site has fewer."""
        site = self.site[bits]
        return self.first[site] + rank % self.counts[site]
