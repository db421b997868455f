"""The summed interference along the track, for a plan whose masts have carriers."""

from typing import NamedTuple

import numpy as np

from apdeploy.problems.mainline.levels import level_dbm
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.support.arrays import Bools, Floats, Ints, batches

_LEVELS_PER_BATCH = 500_000
_NONE_DB = 99.0  # the ratio where nothing interferes


class Ratios(NamedTuple):
    """The ratio of the wanted level to the summed interference, in dB, at each checked sample."""

    co_channel_db: Floats
    adjacent_channel_db: Floats


class Interference:
    """The interference at the samples that `counts` marks. `server` gives the serving mast of each sample."""

    def __init__(self, railway: Railway, masts: Masts, server: Ints, counts: Bools) -> None:
        self.samples = np.flatnonzero(counts)
        self.server = server[self.samples]
        # The power received from each mast as a share of the serving mast's, with a row for each sample.
        self.shares = np.empty((len(self.samples), len(masts)), np.float32)
        for batch in self._batches():
            some, rows = self.samples[batch], np.arange(batch.stop - batch.start)
            mast, sample = np.tile(np.arange(len(masts)), len(some)), some.repeat(len(masts))
            levels_dbm = level_dbm(railway, masts, mast, railway.corridor, sample).reshape(len(some), -1)
            shares = 10 ** ((levels_dbm - levels_dbm[rows, self.server[batch], None]) / 10)
            shares[rows, self.server[batch]] = 0.0
            self.shares[batch] = shares

    def _batches(self) -> list[slice]:
        return list(batches(np.full(len(self.samples), self.shares.shape[1]), _LEVELS_PER_BATCH))

    def worst_shares(self) -> Floats:
        """Return, for each pair of masts, the highest share by which either interferes with the other."""
        worst = np.zeros((self.shares.shape[1],) * 2)
        for mast in np.unique(self.server):
            worst[mast] = self.shares[self.server == mast].max(axis=0)
        return np.maximum(worst, worst.T)

    def ratios(self, carriers: Ints) -> Ratios:
        sums = np.zeros((2, len(self.samples)))
        for batch in self._batches():
            apart = abs(carriers - carriers[self.server[batch], None])
            sums[:, batch] = [
                (self.shares[batch] * (apart == each)).sum(axis=1, dtype=float) for each in (0, 1)
            ]
        return Ratios(*-10 * np.log10(np.maximum(sums, 10 ** (-_NONE_DB / 10))))
