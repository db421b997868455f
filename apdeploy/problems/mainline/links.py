"""Each sample's margin from each site within reach: a table that grows only with the track's length."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from apdeploy.arrays import Bools, Floats, Ints, batches
from apdeploy.errors import InputError
from apdeploy.problems.mainline.levels import level_dbm, reach_m
from apdeploy.scenario.mainline.railway import Railway

_MOST_LINKS = 60_000_000
_LINKS_PER_BATCH = 200_000


def in_tenths(margin_db: Floats) -> Floats:
    """Margins are compared in whole tenths of a decibel."""
    return np.floor(10 * margin_db)


class Links:
    """A row per sample. It reaches past each site's coverage by a handover's run."""

    def __init__(self, railway: Railway) -> None:
        corridor, sites, handover = railway.corridor, railway.sites, railway.settings.handover
        samples = corridor.samples
        radius_m = reach_m(railway, float(sites.tx_power_dbm.max()))
        if handover is not None and corridor.step_time_s is not None:
            fastest_m_s = (samples.spacing_m[samples.steps.branch] / corridor.step_time_s).max()
            radius_m[:] = radius_m.max() + fastest_m_s * handover.time_s + 2 * samples.spacing_m.max()
        if railway.levels_dbm is not None:  # a table knows no reach
            radius_m[:] = np.inf
        radius_m = np.where(corridor.is_open, radius_m * (1 + 1e-9), 0.0)
        tree = KDTree(sites.xy_m)
        counts = tree.query_ball_point(samples.xy_m, radius_m, return_length=True)
        if counts.sum() > _MOST_LINKS:
            raise InputError(
                f"{railway.origin}: grid: "
                f"makes {counts.sum():,} pairs of a site and a sample within reach, and "
                f"{_MOST_LINKS:,} is the most. Widen site_spacing_m or sample_spacing_m."
            )
        self.shape = (len(samples), len(sites))
        self.starts = np.concatenate([[0], np.cumsum(counts)])
        self.site, self.margin_db = np.empty(counts.sum(), np.int32), np.empty(counts.sum())
        for batch in batches(counts, _LINKS_PER_BATCH):
            entries = slice(self.starts[batch.start], self.starts[batch.stop])
            near = tree.query_ball_point(samples.xy_m[batch], radius_m[batch], return_sorted=True)
            self.site[entries] = site = np.concatenate(near).astype(np.int32)
            sample = np.repeat(np.arange(batch.start, batch.stop), counts[batch])
            self.margin_db[entries] = level_dbm(railway, sites, site, sample) - corridor.required_dbm[sample]
        self._is_open = corridor.is_open

    def covering(self, tenths: float = 0.0, allowed: Bools | None = None) -> csr_array:
        """Which sites give each open sample at least this margin."""
        kept = (in_tenths(self.margin_db) >= tenths) & np.repeat(self._is_open, np.diff(self.starts))
        if allowed is not None:
            kept &= allowed[self.site]
        starts = np.concatenate([[0], np.cumsum(kept)])[self.starts]
        return csr_array((np.ones(starts[-1], bool), self.site[kept], starts), shape=self.shape)

    def margins_db(self, sample: Ints, site: Ints) -> Floats:
        """For pairs that the table holds, of samples that lie close together in it."""
        rows, row = np.unique(sample, return_inverse=True)
        block = csr_array((self.margin_db, self.site, self.starts), shape=self.shape)[rows]
        keys = np.repeat(np.arange(len(rows)) * self.shape[1], np.diff(block.indptr)) + block.indices
        return block.data[np.searchsorted(keys, row * self.shape[1] + site)]
