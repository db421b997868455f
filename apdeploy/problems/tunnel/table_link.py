"""The radio link along a section whose levels come from a table.

Such levels need not fall with distance, so a cell is wherever its site is stronger than all its rivals.
"""

from collections.abc import Iterator

import numpy as np

from apdeploy.problems.tunnel.cells import Cells, Points
from apdeploy.problems.tunnel.link import Link
from apdeploy.radio.outage import noise_outage
from apdeploy.scenario.tunnel.schema import Radio, TunnelFile
from apdeploy.support.arrays import Floats, Ints, batches
from apdeploy.support.errors import InputError
from apdeploy.track.section import SAME_SITE_M, Section

_ABSENT_DBM = -1e4
_TIE_BREAK_DB_PER_M = 1e-9  # of two sites with the same level, the nearer serves
_LEVELS_PER_BATCH = 200_000


class TableLink(Link):
    """A link whose levels are interpolated from a table with a row per site."""

    is_uniform = False

    def __init__(self, section: Section, radio: Radio, sample_spacing_m: float) -> None:
        assert section.levels is not None
        super().__init__(section, radio, sample_spacing_m, section.levels.places_m)
        self._section, self._sites_m, self._places_m = (
            section.name,
            section.levels.sites_m,
            section.levels.places_m,
        )
        nearer_db = _TIE_BREAK_DB_PER_M * abs(self._sites_m[:, None] - self._places_m)
        self._table = np.vstack(
            [section.levels.level_dbm - nearer_db, np.full(len(self._places_m), _ABSENT_DBM)]
        )
        self._column = np.rint(
            np.interp(self.samples_m, self._places_m, np.arange(len(self._places_m)))
        ).astype(int)
        self.is_ordered = self._sites_take_turns()

    def _sites_take_turns(self) -> bool:
        """Whether the sites serve in their order along the track.

        That is so if each site is stronger than every later one up to a single place, which lies between the
        two.
        """
        for first, site_m in enumerate(self._sites_m):
            leads = self._table[first] > self._table[first + 1 : -1]
            behind, beyond = self._places_m <= site_m, self._places_m >= self._sites_m[first + 1 :, None]
            if np.any(np.diff(leads.astype(int)) > 0) or not leads[:, behind].all() or np.any(leads & beyond):
                return False
        return True

    def ties_m(self, left_m: Floats, right_m: Floats) -> Floats:
        """Return the midpoints.

        They are used only to size batches, since the table decides where cells lie.
        """
        return (left_m + right_m) / 2

    def handover_places_m(self, sites_m: Floats) -> Floats:
        return self.handovers(self.cells(sites_m[None])).position_m if len(sites_m) else sites_m

    def servers(self, sites_m: Floats, places_m: Floats) -> Ints:
        if len(sites_m) == 0:
            return np.zeros(len(places_m), int)
        return self.levels_along(places_m, sites_m)[0].argmax(axis=1)

    def _rows(self, sites_m: Floats) -> Ints:
        rows = np.searchsorted((self._sites_m[1:] + self._sites_m[:-1]) / 2, sites_m)
        if len(strays := sites_m[np.isfinite(sites_m) & (abs(self._sites_m[rows] - sites_m) > SAME_SITE_M)]):
            raise InputError(
                f"{self._section}: its table of levels has no column for a site at {strays[0]:g} m. "
                "Add one, or move the site."
            )
        return np.where(np.isfinite(sites_m), rows, -1)

    def _levels_dbm(
        self, sites_m: Floats, places_m: Floats, zone: Ints, column: Ints | None = None
    ) -> Floats:
        sites_m = sites_m if column is None else sites_m.take(column, axis=-1)
        along = np.interp(places_m, self._places_m, np.arange(len(self._places_m)))
        rows, left = self._rows(sites_m), np.minimum(along.astype(int), len(self._places_m) - 2)
        low, high = self._table[rows, left], self._table[rows, left + 1]
        return low + (along - left) * (high - low) - self.radio.system_loss_db

    def _leads_db(self, cells: Cells) -> Floats:
        """Return how much stronger each cell's site is than each rival, indexed by rival, cell and place."""
        rivals_m = np.vstack([cells.before_m, cells.after_m, cells.further_m])
        return self._table[self._rows(cells.server_m)] - self._table[self._rows(rivals_m)]

    def samples(self, cells: Cells) -> Points:
        lead_db = self._leads_db(cells).min(axis=0)[:, self._column]
        cell, sample = np.nonzero(lead_db >= 0)
        share = np.where(lead_db[cell, sample] == 0, 0.5, 1.0)
        return Points(
            cell, self.samples_m[sample], self._sample_zone[sample], share * self._sample_weight[sample]
        )

    def handovers(self, cells: Cells) -> Points:
        """Return the points at which each cell begins and ends.

        Levels are linear between two places of the table, so a cell covers at most one interval of each such
        step.
        """
        leads_db = self._leads_db(cells)
        start, stop = leads_db[..., :-1], leads_db[..., 1:]
        cell, step = np.nonzero(
            ((start < 0) != (stop < 0)).any(axis=0) & ((start >= 0) | (stop >= 0)).all(axis=0)
        )
        start, stop = start[:, cell, step], stop[:, cell, step]
        crossing = start / np.where(start == stop, 1.0, start - stop)
        first, last = (
            np.where(start < 0, crossing, 0.0).max(axis=0),
            np.where(stop < 0, crossing, 1.0).min(axis=0),
        )
        is_held = np.tile(first <= last, 2)
        cell, step, share = (
            np.tile(cell, 2)[is_held],
            np.tile(step, 2)[is_held],
            np.append(first, last)[is_held],
        )
        places_m = self._places_m[step] + share * np.diff(self._places_m)[step]
        index, zone = self._zones_at(places_m)
        return Points(cell[index], places_m[index], zone, np.zeros(len(index)))

    def in_batches(self, cells: Cells, for_peaks: bool = False) -> Iterator[slice]:
        return batches(np.full(len(cells), len(self._places_m) * cells.site_count), _LEVELS_PER_BATCH)

    def handover_peaks(self, cells: Cells) -> Floats:
        return np.zeros(len(cells))  # no bound is cheaper than the peak itself

    def worst_in_gaps(self, left_m: Floats, right_m: Floats, at_ties: bool = True) -> tuple[Floats, Floats]:
        """Return the highest outage from noise alone in each gap, and its place.

        If the sites do not serve in order, any site may serve in a gap, so the bound is 0.
        """
        floors, places_m = (np.isinf(left_m) & np.isinf(right_m)).astype(float), np.zeros(len(left_m))
        for batch in batches(np.full(len(floors) * self.is_ordered, len(self.samples_m)), _LEVELS_PER_BATCH):
            best_dbm = np.maximum(*(self._table[self._rows(each[batch])] for each in (left_m, right_m)))
            level_dbm = best_dbm[:, self._column] - self.radio.system_loss_db
            outage = noise_outage(
                level_dbm, self._shadowing_db[self._sample_zone], self.radio.sensitivity_dbm
            )
            outage *= (self.samples_m >= left_m[batch, None]) & (self.samples_m <= right_m[batch, None])
            floors[batch] = np.maximum(floors[batch], outage.max(axis=1))
            places_m[batch] = self.samples_m[outage.argmax(axis=1)]
        return floors, places_m


def link_of(section: Section, settings: TunnelFile) -> Link:
    radio, spacing_m = settings.planning_radio, settings.grid.sample_spacing_m
    if section.levels is not None:
        return TableLink(section, radio, spacing_m)
    return Link(
        section,
        radio,
        spacing_m,
        section.watched_m,
        settings.handover.overlap_m if settings.handover else 0.0,
    )
