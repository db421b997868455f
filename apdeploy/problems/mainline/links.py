"""Each sample's margin from each site within reach, as a sparse table that grows linearly with the track."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from apdeploy.problems.mainline.levels import margin_db
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.terrain_losses import WIDEST_KNOTS_M
from apdeploy.support.arrays import Bools, Floats, batches
from apdeploy.support.errors import InputError

_MOST_LINKS = 60_000_000
_LINKS_PER_BATCH = 200_000
_SAMPLES_PER_BATCH = 5_000


def in_tenths(margin_db: Floats) -> Floats:
    """Round margins down to whole tenths of a dB, which is how they are compared."""
    return np.floor(10 * margin_db)


class Links:
    """A row per sample, with every site that may cover that sample or the track up to its neighbours."""

    def __init__(self, railway: Railway) -> None:
        corridor, sites = railway.corridor, railway.sites
        samples, steps = corridor.samples, corridor.samples.steps
        reaches_m = railway.coverage_reach_m(sites, corridor)
        radius_m = np.zeros(len(samples))
        np.maximum.at(
            radius_m, steps.end, np.maximum(reaches_m[steps.start], reaches_m[steps.end]) + steps.length_m
        )
        radius_m += WIDEST_KNOTS_M * any(railway.terrain_losses)
        if railway.levels is not None:  # a table of levels gives no limit on the range
            radius_m[:] = np.inf
        radius_m[~corridor.is_open] = 0.0
        tree = KDTree(sites.xy_m)
        counts = np.concatenate(
            [
                tree.query_ball_point(samples.xy_m[batch], radius_m[batch], return_length=True)
                for batch in batches(np.ones(len(samples), int), _SAMPLES_PER_BATCH)
            ]
        )
        if counts.sum() > _MOST_LINKS:
            raise InputError(
                f"{railway.origin}: grid: "
                f"makes {counts.sum():,} pairs of a site and a sample within reach, and "
                f"{_MOST_LINKS:,} is the most. Widen site_spacing_m or sample_spacing_m."
            )
        self.shape = (len(samples), len(sites))
        self.starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
        self.site, self.margin_db = np.empty(counts.sum(), np.int32), np.empty(counts.sum())
        for batch in batches(counts, _LINKS_PER_BATCH):
            entries = slice(self.starts[batch.start], self.starts[batch.stop])
            near = tree.query_ball_point(samples.xy_m[batch], radius_m[batch], return_sorted=True)
            self.site[entries] = site = np.concatenate(near).astype(np.int32)
            sample = np.repeat(np.arange(batch.start, batch.stop), counts[batch])
            self.margin_db[entries] = margin_db(railway, sites, site, corridor, sample)
        self._is_open = corridor.is_open

    def covering(self, least_db: float = 0.0, allowed: Bools | None = None) -> csr_array:
        """Which sites give each open sample at least this margin."""
        return self._table(self.margin_db >= least_db, allowed)

    def covering_in_tenths(self, tenths: float, allowed: Bools) -> csr_array:
        return self._table(in_tenths(self.margin_db) >= tenths, allowed)

    def _table(self, kept: Bools, allowed: Bools | None) -> csr_array:
        kept &= np.repeat(self._is_open, np.diff(self.starts))
        if allowed is not None:
            kept &= allowed[self.site]
        starts = np.append(np.int32(0), np.cumsum(kept, dtype=np.int32))[self.starts]
        return csr_array((np.ones(starts[-1], bool), self.site[kept], starts), shape=self.shape)
