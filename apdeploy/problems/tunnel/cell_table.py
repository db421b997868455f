"""Outage by table look-up, for `adjacent` interferers on one channel, or for no interference.

A cell's outage then depends only on three consecutive built sites. Sites are numbered from 1 here, and 0 and
n + 1 stand for no site before and no site after. A cell is computed when it is first asked for.

A cell's *share* is what it adds to the section's mean outage, and its *peak* is its highest outage. A *floor*
is a cheap lower bound on a peak.
"""

from typing import Any

import numpy as np

from apdeploy.problems.tunnel.cells import Cells
from apdeploy.problems.tunnel.link import Link
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.track.section import SAME_PLACE_M

_MOST_SITES_INDEXED = 700  # the index takes 4 bytes per triple of sites: 230 MB at most
_FEW_CELLS = 200


class CellTable:
    """The share and the peak of each cell, indexed by its three sites."""

    def __init__(self, link: Link, positions_m: Floats) -> None:
        self.link = link
        self.end = len(positions_m) + 1
        self.positions_m = np.concatenate([[-np.inf], positions_m, [np.inf]])
        self.first_alike, self.last_alike = _alike_runs(link, self.positions_m)
        sites = np.arange(self.end + 2, dtype=np.int64)
        self._pairs_below = sites * (sites - 1) // 2
        self._triples_below = self._pairs_below * (sites - 2) // 3
        indexed = len(positions_m) <= _MOST_SITES_INDEXED
        self._slots = np.zeros(self._triples_below[-1], np.int32) if indexed else None
        self._shares, self._peaks = np.zeros(1024), np.zeros(1024)
        self._used = 1  # slot 0 means not worked out yet
        self._ties_m: Floats | None = None  # by pair of sites
        self._floors: Floats | None = None  # indexed by the last two sites of a shifted cell

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies start empty: the table is quicker to fill than to send to a worker."""
        return CellTable, (self.link, self.positions_m[1:-1])

    def cells(self, before: Ints, server: Ints, after: Ints) -> Cells:
        before_m, server_m, after_m = (self.positions_m[each] for each in (before, server, after))
        ends_m = self._handovers_m(before, server), self._handovers_m(server, after)
        no_sites_m = np.empty((0, len(server)))
        return Cells(before_m, server_m, after_m, no_sites_m, *ends_m, no_sites_m)

    def _handovers_m(self, left: Ints, right: Ints) -> Floats:
        if len(self.link.boundaries_m) == 0:
            return self.link.ties_m(self.positions_m[left], self.positions_m[right])
        if self._ties_m is None:
            self._ties_m = np.full(self._pairs_below[-1], np.nan)
        keys = self._pairs_below[right] + left
        if len(new := np.flatnonzero(np.isnan(self._ties_m[keys]))):
            self._ties_m[keys[new]] = self.link.ties_m(
                self.positions_m[left[new]], self.positions_m[right[new]]
            )
        return self._ties_m[keys]

    def shares_and_peaks(self, before: Ints, server: Ints, after: Ints) -> tuple[Floats, Floats]:
        slots = self._find(before, server, after, with_shares=True)
        shares = self._shares[slots]
        if len(new := np.flatnonzero(np.isnan(shares))):  # only their peaks were asked for until now
            lacking, first = np.unique(slots[new], return_index=True)
            cells = self.cells(*self._shifted(*(each[new[first]] for each in (before, server, after))))
            self._shares[lacking] = self.link.shares_and_peaks(cells)[0]
            shares = self._shares[slots]
        return shares, self._peaks[slots]

    def peaks(self, before: Ints, server: Ints, after: Ints) -> Floats:
        slots = self._find(before, server, after)
        return self._peaks[slots]

    def _known_or_floors(self, before: Ints, server: Ints, after: Ints) -> Floats:
        """Return each cell's peak if it has been computed, and otherwise its floor."""
        if self._slots is None:
            return self.floors(before, server, after)
        slots = self._slots[self._key(before, server, after)]
        peaks, new = self._peaks[slots], np.flatnonzero(slots == 0)
        peaks[new] = self.floors(before[new], server[new], after[new])
        return peaks

    def floors(self, before: Ints, server: Ints, after: Ints) -> Floats:
        """Return lower bounds on the peaks.

        They use only the handover points, so long cells are cheap too.
        """
        if self._floors is None:
            self._floors = np.zeros((self.end + 1) ** 2)
        is_alike = after <= self.last_alike[before]
        before, server, after = self._shifted(before, server, after)
        keys = np.where(is_alike, server.astype(np.int64) * (self.end + 1) + after, 0)
        floors = self._floors[keys]
        new = np.flatnonzero(floors == 0)
        # The bound is lowered slightly, so that a rounding error can never put it above the true peak.
        floors[new] = self.link.handover_peaks(self.cells(before[new], server[new], after[new])) * (1 - 1e-10)
        self._floors[keys[new]] = floors[new]
        self._floors[0] = 0.0
        return floors

    def _shifted(self, before: Ints, server: Ints, after: Ints) -> tuple[Ints, Ints, Ints]:
        """Shift each cell to the start of its run of evenly spaced sites, where it has the same outage."""
        shift = np.where(after <= self.last_alike[before], before - self.first_alike[before], 0)
        return before - shift, server - shift, after - shift

    def _key(self, before: Ints, server: Ints, after: Ints) -> Ints:
        return self._triples_below[after] + self._pairs_below[server] + before

    def _find(self, before: Ints, server: Ints, after: Ints, with_shares: bool = False) -> Ints:
        """Return each cell's slot in the table, computing the cells that are new."""
        if self._slots is None:
            self._used = 1
            return self._add(before, server, after, with_shares)
        keys = self._key(before, server, after)
        slots = self._slots[keys]
        if not slots.all():
            new = np.flatnonzero(slots == 0)
            slots[new] = self._slots[keys[new]] = self._add(before[new], server[new], after[new], with_shares)
        return slots

    def _add(self, before: Ints, server: Ints, after: Ints, with_shares: bool) -> Ints:
        before, server, after = self._shifted(before, server, after)
        keys, first, inverse = np.unique(
            self._key(before, server, after), return_index=True, return_inverse=True
        )
        slots = np.zeros(len(keys), np.int32) if self._slots is None else self._slots[keys]
        new = first[slots == 0]
        cells = self.cells(before[new], server[new], after[new])
        # For a few cells, computing the shares now is quicker than coming back for them later.
        is_whole = with_shares or (len(cells) < _FEW_CELLS and self.link.relative_time == 1)
        shares, peaks = self.link.shares_and_peaks(cells) if is_whole else (np.nan, self.link.peaks(cells))
        start, stop = self._used, self._used + len(new)
        if stop > len(self._peaks):
            self._shares, self._peaks = np.resize(self._shares, 2 * stop), np.resize(self._peaks, 2 * stop)
        self._shares[start:stop], self._peaks[start:stop], self._used = shares, peaks, stop
        slots[slots == 0] = np.arange(start, stop)
        if self._slots is not None:
            self._slots[keys] = slots
        return slots[inverse]

    def peaks_after_failure(self, first: Ints, second: Ints, third: Ints, fourth: Ints) -> Floats:
        """For four consecutive sites, return the peak across the middle if either middle site fails."""
        return np.maximum(self.peaks(first, third, fourth), self.peaks(first, second, fourth))

    def floors_after_failure(self, first: Ints, second: Ints, third: Ints, fourth: Ints) -> Floats:
        """Return a lower bound on `peaks_after_failure`, without computing any new cell."""
        return np.maximum(
            self._known_or_floors(first, third, fourth), self._known_or_floors(first, second, fourth)
        )

    def outages(self, plans: Bools) -> tuple[Floats, Floats, Floats]:
        """The max, mean and failure outage of each plan."""
        worst, mean, failure = np.ones((3, len(plans)))
        built, counts, first, server = cells_end_to_end(plans)
        if len(built) == 0:
            return worst, mean, failure
        last = first + counts - 1
        before, after = np.roll(server, 1), np.roll(server, -1)
        before[first], after[last] = 0, self.end
        shares, peaks = self.shares_and_peaks(before, server, after)
        worst[built], mean[built] = np.maximum.reduceat(peaks, first), np.add.reduceat(shares, first)

        # A cell is unchanged by the failure of any site except its own three. Its peak therefore counts in
        # the failure outage only if the plan has some other site.
        peaks[first[counts == 3] + 1] = peaks[first[counts == 2]] = peaks[last[counts == 2]] = 0.0
        peaks[first[counts == 1]] = 1.0
        at = np.flatnonzero(after < self.end)
        grown = self.peaks_after_failure(before[at], server[at], after[at], after[at + 1])
        peaks[at] = np.maximum(peaks[at], grown)
        failure[built] = np.maximum.reduceat(peaks, first)
        return worst, mean, failure


def cells_end_to_end(plans: Bools) -> tuple[Ints, Ints, Ints, Ints]:
    """List the cells of all the plans in one array.

    Returns the plans that have any site, their numbers of sites, the index of each one's first cell, and the
    serving site of every cell.
    """
    counts = np.count_nonzero(plans, axis=1)
    built = np.flatnonzero(counts)
    counts = counts[built]
    server = np.flatnonzero(plans) - np.repeat(built * plans.shape[1] - 1, counts)
    return built, counts, np.cumsum(counts) - counts, server


def _alike_runs(link: Link, positions_m: Floats) -> tuple[Ints, Ints]:
    """For each site, return the first and last site of its run.

    A run is a series of evenly spaced sites that lie on samples and in one zone.
    """
    sites_m = positions_m[1:-1]
    first = np.arange(len(positions_m))
    zones = np.searchsorted(link.boundaries_m, sites_m)
    on_sample = np.isin(np.round(sites_m / SAME_PLACE_M), np.round(link.grid_m[:-1] / SAME_PLACE_M))
    gaps_m = np.round(np.diff(sites_m), 9)
    stays_between = 2 * link.beyond_m < gaps_m.min(initial=np.inf)  # no overlap passes the next site
    for index in range(
        1, len(sites_m) * (link.is_uniform and not len(link.extra_places_m) and stays_between)
    ):
        run_start = first[index] - 1
        same_gap = gaps_m[index - 1] == gaps_m[run_start]
        if same_gap and zones[index] == zones[index - 1] and on_sample[index] and on_sample[index - 1]:
            first[index + 1] = first[index]
    return first, np.searchsorted(first, first, side="right") - 1
