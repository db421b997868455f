"""Outage by table look-up, for `adjacent` interferers on several channels.

A cell then depends on five built sites: its own, its two neighbours, and the nearest site on its channel on
each side. Sites are numbered as in the cell table. There are too many such cells to index them all, so they
are cached in a hash table, where a new cell overwrites an old one in the same slot.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from apdeploy.problems.tunnel.cell_table import CellTable, cells_end_to_end
from apdeploy.support.arrays import Bools, Floats, Ints

_MOST_BITS = 22  # 100 MB when full
_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing


class ChannelTable:
    """The share and the peak of each cell, keyed by its five sites.

    Each `sites` argument has a column per cell, and five rows: interferer, neighbour, server, neighbour and
    interferer.
    """

    def __init__(self, table: CellTable) -> None:
        self._table, self._link, self._end = table, table.link, table.end
        self._bits = min(_MOST_BITS, max(12, int(4 * np.log2(table.end + 1))))
        self._keys = np.zeros(2**self._bits, np.int64)
        # Each slot holds a share, which is NaN until it is asked for, and a peak.
        self._values = np.zeros((2**self._bits, 2))

    def __reduce__(self) -> tuple[Any, ...]:
        return ChannelTable, (self._table,)

    def _shifted(self, sites: Ints) -> Ints:
        """Shift each cell to the start of its run of evenly spaced sites, where it has the same outage."""
        has_left, has_right = sites[0] > 0, sites[4] < self._end
        first = np.where(has_left, np.minimum(sites[0], sites[1]), sites[1])
        last = np.where(has_right, np.maximum(sites[4], sites[3]), sites[3])
        shift = (first - self._table.first_alike[first]) * (last <= self._table.last_alike[first])
        return np.stack([sites[0] - shift * has_left, *(sites[1:4] - shift), sites[4] - shift * has_right])

    def shares_and_peaks(self, sites: Ints, with_shares: bool = True) -> tuple[Floats, Floats]:
        sites = self._shifted(sites)
        keys = sites[0].astype(np.int64)
        for row in sites[1:]:
            keys = keys * (self._end + 1) + row
        slots = ((keys.view(np.uint64) * _SCATTER) >> np.uint64(64 - self._bits)).view(np.int64)
        values, is_new = self._values.take(slots, axis=0), self._keys.take(slots) != keys
        if len(new := np.flatnonzero(is_new | np.isnan(values[:, 0]) if with_shares else is_new)):
            _, first, inverse = np.unique(keys[new], return_index=True, return_inverse=True)
            values[new] = self._work_out(sites[:, new[first]], with_shares)[inverse]
            owners = new[np.unique(slots[new], return_index=True)[1]]
            self._keys[slots[owners]], self._values[slots[owners]] = keys[owners], values[owners]
        return values[:, 0], values[:, 1]

    def peaks(self, sites: Ints) -> Floats:
        return self.shares_and_peaks(sites, with_shares=False)[1]

    def _work_out(self, sites: Ints, with_shares: bool) -> Floats:
        cells = replace(self._table.cells(*sites[1:4]), co_channel_m=self._table.positions_m[sites[[0, 4]]])
        if with_shares:
            return np.column_stack(self._link.shares_and_peaks(cells))
        return np.column_stack([np.full(len(cells), np.nan), self._link.peaks(cells)])

    def outages(self, plans: Bools) -> tuple[Floats, Floats, Floats]:
        """The max, mean and failure outage of each plan."""
        worst, mean, failure = np.ones((3, len(plans)))
        built, counts, first, server = cells_end_to_end(plans)
        if len(built) == 0:
            return worst, mean, failure
        server = server.astype(np.int32)
        rank, count = np.arange(len(server)) - np.repeat(first, counts), np.repeat(counts, counts)

        def along(step: int) -> Ints:
            is_there = rank + step >= 0 if step < 0 else rank + step < count
            return np.where(is_there, np.roll(server, -step), 0 if step < 0 else self._end)

        channels = self._link.radio.channels
        sites = np.stack([along(-channels), along(-1), server, along(1), along(channels)])
        shares, peaks = self.shares_and_peaks(sites)
        worst[built], mean[built] = np.maximum.reduceat(peaks, first), np.add.reduceat(shares, first)

        # A cell is unchanged by the failure of any site except its own five. Losing an interferer can only
        # improve it, and losing a neighbour makes it longer.
        is_real = (sites > 0) & (sites < self._end)
        peaks = np.where(count == 1, 1.0, peaks * (count > is_real.sum(axis=0)))
        for row, step in ((1, -2), (3, 2)):
            grown = sites.copy()
            grown[row] = along(step)
            peaks[is_real[row]] = np.maximum(peaks[is_real[row]], self.peaks(grown[:, is_real[row]]))
        failure[built] = np.maximum.reduceat(peaks, first)
        return worst, mean, failure
