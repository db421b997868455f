"""The radio link along one section, a cell at a time.

A cell is the stretch that one built site serves. The loss never falls as a path grows, so the built sites
serve one after another, and each hands over to the next at the one place where their levels tie.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from apdeploy.problems.tunnel.cells import Cells, Points, cells_of, co_channel_sites_m, without
from apdeploy.propagation.zoned_loss import ZonedLoss
from apdeploy.radio.outage import MONOTONE_MODELS, OutageModel, noise_outage, outage
from apdeploy.scenario.tunnel.schema import Radio
from apdeploy.support.arrays import Bools, Floats, Ints, batches, expand_ranges
from apdeploy.track.section import SAME_PLACE_M, Section, steps_m

_LEVELS_PER_BATCH = 60_000  # small enough to stay in the processor's cache
_UNHEARD_DB = -200.0


def relative_time_of(radio: Radio) -> int:
    """Return roughly how long one point's outage takes, as a multiple of the time under Chan's method."""
    return {"exact": 50, "schwartz-yeh": 20}.get(radio.outage_model, 1)


class Link:
    """Computes levels and outages along one section, from its zones' path loss."""

    is_uniform = True  # within a zone, the level depends on the distance alone
    is_ordered = True  # the built sites serve one after another, each around its own place

    def __init__(
        self,
        section: Section,
        radio: Radio,
        sample_spacing_m: float,
        extra_places_m: ArrayLike = (),
        overlap_m: float = 0.0,
    ) -> None:
        """Set up the samples.

        Zone edges, extra places and overlaps count in the max outage, but not the mean.
        """
        self.beyond_m = overlap_m / 2  # how far past each handover a site must still serve
        self.radio = radio
        self.relative_time = relative_time_of(radio)
        self._ratio_db = radio.required_ratio_db
        environments = [zone.environment for zone in section.zones]
        self._excess_db = np.array([each.excess_loss_db for each in environments])
        self._shadowing_db = np.array([each.shadowing_db for each in environments])
        edges_m = np.array([0.0, *(zone.end_m for zone in section.zones)])
        self.boundaries_m = edges_m[1:-1]
        self._loss = ZonedLoss(edges_m, environments, radio.frequency_mhz)
        self._known_ties_m: dict[complex, float] = {}  # keyed by both positions, as a complex number

        self.grid_m = steps_m(section.length_m, sample_spacing_m)
        even_m = self.grid_m
        if section.length_m - even_m[-1] > SAME_PLACE_M:
            even_m = np.append(even_m, section.length_m)
        self.extra_places_m = np.asarray(extra_places_m, float)
        added_m = np.append(self.boundaries_m, self.extra_places_m)
        is_new = np.searchsorted(even_m, added_m - SAME_PLACE_M) == np.searchsorted(
            even_m, added_m + SAME_PLACE_M
        )
        samples_m = np.union1d(even_m, added_m[is_new])
        sample, self._sample_zone = self._zones_at(samples_m)
        self.samples_m = samples_m[sample]
        changes = np.flatnonzero(np.diff(self._sample_zone))
        edges = np.union1d(changes, changes + 1)  # the samples at which one zone meets another
        self._edges_m, self._edge_zone = self.samples_m[edges], self._sample_zone[edges]
        self._sample_weight = np.isin(self.samples_m, even_m) / (np.bincount(sample)[sample] * len(even_m))

        self._zone_ends = np.union1d(edges, [0, len(self.samples_m) - 1])

    @property
    def takes_three_sites(self) -> bool:
        """Whether a cell's outage depends on its own site and its two neighbours alone."""
        radio = self.radio
        return radio.interferers == "none" or (radio.interferers == "adjacent" and radio.channels == 1)

    def degraded(self, loss_db: float, shadowing_db: float = 0.0) -> "Link":
        """Return a copy with `loss_db` less link budget and `shadowing_db` more shadowing."""
        if loss_db == shadowing_db == 0:
            return self
        twin = copy.copy(self)
        twin.radio = self.radio.model_copy(update={"system_loss_db": self.radio.system_loss_db + loss_db})
        twin._shadowing_db = self._shadowing_db + shadowing_db
        return twin

    def with_model(self, model: OutageModel) -> "Link":
        twin = copy.copy(self)
        twin.radio = self.radio.model_copy(update={"outage_model": model})
        return twin

    def cells(self, positions_m: Floats, failed: Ints | None = None) -> Cells:
        """Return the cells of plans with equally many sites.

        `positions_m` has a row of ordered positions per plan. `failed` has, for each plan, the index of a
        site that is down.
        """
        radio = self.radio
        rivals = radio.interferers if radio.neighbours_interfere else "adjacent"
        cells = cells_of(without(positions_m, failed), rivals if self.is_ordered else "all", self.ties_m)
        if radio.channels == 1 or radio.interferers == "none":
            return cells
        ranks = {"adjacent": 1, "strongest-two": 2 * self.is_ordered}.get(radio.interferers)
        ranks = ranks or max(1, (positions_m.shape[1] - 1) // radio.channels)
        return replace(cells, co_channel_m=co_channel_sites_m(positions_m, failed, radio.channels, ranks))

    def cells_with_down(self, sites_m: Floats, failed: int | None) -> Cells:
        """Return the cells of one plan, with the site at index `failed` down unless that is None."""
        return self.cells(sites_m[None], None if failed is None else np.array([failed]))

    def cases(self, sites_m: Floats, with_failures: bool) -> list[Cells]:
        """Return one plan's cells and, if asked, the cells that single failures change.

        Together they contain the plan's worst outage.
        """
        cases = [self.cells(sites_m[None])]
        if with_failures:
            # Away from the failed site, trains keep their server and can only lose an interferer.
            every = self.cells(np.tile(sites_m, (len(sites_m), 1)), np.arange(len(sites_m)))
            failed, cell = np.divmod(np.arange(len(every)), len(sites_m) - 1)
            is_local = self.is_ordered and (
                self.takes_three_sites or self.radio.outage_model in MONOTONE_MODELS
            )
            cases.append(every[np.flatnonzero((abs(cell - failed + 0.5) < 2) | (not is_local))])
        return cases

    def ties_m(self, left_m: Floats, right_m: Floats) -> Floats:
        """Where each pair of sites is equally strong: halfway, unless a zone's edge lies between them."""
        ties_m = (left_m + right_m) / 2
        if self._loss.is_one_law:
            return ties_m
        zones = np.searchsorted(self.boundaries_m, [left_m, right_m])
        apart = np.flatnonzero(np.isfinite(ties_m) & (zones[0] != zones[1]))
        pairs, pair = np.unique(left_m[apart] + 1j * right_m[apart], return_inverse=True)
        found_m = np.array([self._known_ties_m.get(each, np.nan) for each in pairs.tolist()])
        if len(new := np.flatnonzero(np.isnan(found_m))):
            found_m[new] = self._loss.ties_m(pairs[new].real, pairs[new].imag)
            self._known_ties_m.update(zip(pairs[new].tolist(), found_m[new].tolist(), strict=True))
        ties_m[apart] = found_m[pair]
        return ties_m

    def handover_places_m(self, sites_m: Floats) -> Floats:
        return self.ties_m(sites_m[:-1], sites_m[1:])

    def servers(self, sites_m: Floats, places_m: Floats) -> Ints:
        return np.searchsorted(self.handover_places_m(sites_m), places_m)

    def _zones_at(self, positions_m: Floats) -> tuple[Ints, Ints]:
        """Pairs of a position's index and its zone, with two pairs for a position on a boundary."""
        first = np.searchsorted(self.boundaries_m, positions_m - SAME_PLACE_M)
        last = np.searchsorted(self.boundaries_m, positions_m + SAME_PLACE_M)
        return expand_ranges(first, last - first + 1)

    def _sample_ranges(self, cells: Cells) -> tuple[Ints, Ints]:
        first = np.searchsorted(self.samples_m, cells.start_m - self.beyond_m - SAME_PLACE_M)
        stop = np.searchsorted(self.samples_m, cells.end_m + self.beyond_m + SAME_PLACE_M)
        return first, stop - first

    def samples(self, cells: Cells) -> Points:
        cell, sample = expand_ranges(*self._sample_ranges(cells))
        position_m = self.samples_m[sample]
        past_start_m = position_m - cells.start_m[cell]
        to_end_m = cells.end_m[cell] - position_m
        inside_m = np.minimum(past_start_m, to_end_m)
        share = np.where(inside_m <= SAME_PLACE_M, 0.5, 1.0)
        if self.beyond_m:
            share[inside_m < -SAME_PLACE_M] = 0.0
        return Points(cell, position_m, self._sample_zone[sample], share * self._sample_weight[sample])

    def handovers(self, cells: Cells) -> Points:
        ends_m = np.concatenate([cells.start_m, cells.end_m])
        real = np.flatnonzero(np.isfinite(ends_m))
        if self.beyond_m:
            far_m = np.concatenate([cells.start_m - self.beyond_m, cells.end_m + self.beyond_m])
            real = np.append(real, real + len(ends_m))
            ends_m = np.append(ends_m, np.clip(far_m, 0.0, self.samples_m[-1]))
        index, zone = self._zones_at(ends_m[real])
        return Points(real[index] % max(1, len(cells)), ends_m[real[index]], zone, np.zeros(len(index)))

    def points(self, cells: Cells) -> Points:
        return Points._make(map(np.concatenate, zip(self.samples(cells), self.handovers(cells), strict=True)))

    def peak_points(self, cells: Cells) -> Points:
        """Return the points at which a cell's worst outage can lie, whatever the link budget is."""
        return self.unbeaten_points(cells) if self.radio.outage_model == "exact" else self._may_peak(cells)

    def _sight_ranges(self, cells: Cells) -> tuple[Ints, Ints]:
        """Return the first index and the number of each cell's samples that may hold a peak inside the cell.

        Further from the serving site, its signal is weaker and each interferer is relatively stronger. The
        outage is therefore worst at an end of the cell or of a zone. The exception is near a site in a curve:
        up to the curve's breakpoint, an interferer behind the site can fade faster than the site does.
        """
        first, count = self._sample_ranges(cells)
        if not (self.is_uniform and self._loss.is_plain and self.radio.outage_model in MONOTONE_MODELS):
            return first, count
        zones = (
            np.searchsorted(self.boundaries_m, cells.server_m + each)
            for each in (-SAME_PLACE_M, SAME_PLACE_M)
        )
        sight_m = np.maximum(*(self._loss.sight_m[each] for each in zones)) + 1  # the loss is flat within 1 m
        near = np.searchsorted(
            self.samples_m, [cells.server_m - sight_m, cells.server_m + sight_m]
        ) + np.array([[-1], [1]])
        start, stop = np.clip(near, first, first + count)
        if self.beyond_m:  # an overlap can reach past an interferer, and outage then peaks at that one
            is_past = (cells.start_m - self.beyond_m < cells.before_m) | (
                cells.end_m + self.beyond_m > cells.after_m
            )
            start, stop = np.where(is_past, first, start), np.where(is_past, first + count, stop)
        return start, stop - start

    def _may_peak(self, cells: Cells) -> Points:
        """Return the handover points, the ends of zones, and the samples that `_sight_ranges` gives."""
        if not self.is_uniform:
            return self.points(cells)
        first, count = self._sample_ranges(cells)
        first, stop = np.searchsorted(self._zone_ends, [first, first + count])
        cell, rank = expand_ranges(first, stop - first)
        cell, sample = map(
            np.append, (cell, self._zone_ends[rank]), expand_ranges(*self._sight_ranges(cells))
        )
        inside = Points(cell, self.samples_m[sample], self._sample_zone[sample], np.zeros(len(cell)))
        return Points._make(map(np.concatenate, zip(inside, self.handovers(cells), strict=True)))

    def unbeaten_points(self, cells: Cells) -> Points:
        """Return the points that may hold a peak, without those that a neighbouring point is sure to exceed.

        The neighbour has the higher outage if its signal is weaker and no interferer is relatively weaker
        there.
        """
        points = self._may_peak(cells)
        points = points.only(np.lexsort((points.position_m, points.cell)))
        level_dbm, others_dbm, shadowing_db = self.signals(cells, points)
        weakening_db = -np.diff(level_dbm)
        rising_db = np.diff(np.maximum(others_dbm - level_dbm, _UNHEARD_DB))
        alike = (np.diff(shadowing_db) == 0) & (np.diff(points.cell) == 0)
        is_beaten: Bools = np.zeros(len(level_dbm), bool)
        for way, beaten in ((1, is_beaten[:-1]), (-1, is_beaten[1:])):
            beaten |= alike & (way * weakening_db > 0) & np.all(way * rising_db >= 0, axis=0)
        return points.only(~is_beaten)

    def _levels_dbm(
        self, sites_m: Floats, places_m: Floats, zone: Ints, column: Ints | None = None
    ) -> Floats:
        """Return mean levels.

        The sites broadcast with the places, unless `column` picks each place's sites.
        """
        excess_db = self._excess_db[zone if len(self.boundaries_m) else 0]
        return (self.radio.budget_dbm - excess_db) - self._loss.loss_db(sites_m, places_m, column)

    def levels_along(self, places_m: Floats, sites_m: Floats) -> tuple[Floats, Floats]:
        """The mean level with a row per place and a column per site, and the shadowing at each place."""
        zone = np.searchsorted(self.boundaries_m, places_m)
        return self._levels_dbm(sites_m[:, None], places_m, zone).T, self._shadowing_db[zone]

    def signals(self, cells: Cells, points: Points) -> tuple[Floats, Floats, Floats]:
        """Return the wanted level, a row of levels per interferer, and the shadowing, at each point."""
        further_m = () if self.radio.interferers == "adjacent" else cells.further_m
        others_m = [cells.before_m, cells.after_m, *further_m]
        sites_m = np.vstack(
            [cells.server_m, *(others_m if self.radio.neighbours_interfere else cells.co_channel_m)]
        )
        levels_dbm = self._levels_dbm(sites_m, points.position_m, points.zone, points.cell)
        others_dbm = levels_dbm[1:]
        if self.radio.interferers == "strongest-two" and len(others_dbm) > 2:
            others_dbm = np.sort(others_dbm, axis=0)[:-3:-1]
        return levels_dbm[0], others_dbm, self._shadowing_db[points.zone]

    def outage(self, cells: Cells, points: Points) -> Floats:
        return outage(
            *self.signals(cells, points),
            sensitivity_dbm=self.radio.sensitivity_dbm,
            protection_ratio_db=self._ratio_db,
            model=self.radio.outage_model,
        )

    def in_batches(self, cells: Cells, for_peaks: bool = False) -> Iterator[slice]:
        points = (self._sight_ranges if for_peaks else self._sample_ranges)(cells)[1] + 4
        return batches(points * cells.site_count, _LEVELS_PER_BATCH)

    def shares_and_peaks(self, cells: Cells) -> tuple[Floats, Floats]:
        """What each cell adds to the section's mean outage, and its worst outage."""
        shares, peaks = np.zeros(len(cells)), np.zeros(len(cells))
        for batch in self.in_batches(cells):
            some = cells[batch]
            points = self.points(some)
            values = self.outage(some, points)
            shares[batch] = np.bincount(points.cell, values * points.weight, minlength=len(some))
            np.maximum.at(peaks[batch], points.cell, values)
        return shares, peaks

    def peaks(self, cells: Cells) -> Floats:
        """Return each cell's worst outage, which needs far fewer points than its share of the mean."""
        peaks = np.zeros(len(cells))
        for batch in self.in_batches(cells, for_peaks=True):
            some = cells[batch]
            points = self.peak_points(some)
            np.maximum.at(peaks[batch], points.cell, self.outage(some, points))
        return peaks

    def handover_peaks(self, cells: Cells) -> Floats:
        """The worst outage at each cell's ends: a cheap lower bound on its worst outage."""
        peaks = np.zeros(len(cells))
        for batch in batches(np.full(len(cells), 6), _LEVELS_PER_BATCH):
            some = cells[batch]
            points = self.handovers(some)
            np.maximum.at(peaks[batch], points.cell, self.outage(some, points))
        return peaks

    def gap_floors(self, left_m: Floats, right_m: Floats) -> Floats:
        """Return the outage from noise alone in each gap: a lower bound for any plan with that gap."""
        return self.worst_in_gaps(left_m, right_m, at_ties=False)[0]

    def worst_in_gaps(self, left_m: Floats, right_m: Floats, at_ties: bool = True) -> tuple[Floats, Floats]:
        """Return the highest outage from noise alone in each gap, and its place.

        It looks at the handover point, or the section's end, and at the edges of zones. If `at_ties` is
        False, it looks only halfway across and at the nearest edges. That is quicker, but may give a lower
        value.
        """
        empty = np.isinf(left_m) & np.isinf(right_m)
        left_m, right_m = np.where(empty, 0.0, left_m), np.where(empty, 0.0, right_m)
        middle_m = self.ties_m(left_m, right_m) if at_ties else (left_m + right_m) / 2
        middle_m = np.clip(middle_m, 0.0, self.samples_m[-1])
        gap, zone = self._zones_at(middle_m)
        first, stop = np.searchsorted(self._edges_m, [left_m, right_m])
        if not at_ties:
            nearest = np.searchsorted(self._edges_m, middle_m)
            first, stop = np.maximum(first, nearest - 1), np.minimum(stop, nearest + 1)
        crossing, edge = expand_ranges(first, stop - first)
        places_m, zone = np.append(middle_m[gap], self._edges_m[edge]), np.append(zone, self._edge_zone[edge])
        gap = np.append(gap, crossing)
        level_dbm = self._levels_dbm(np.stack([left_m, right_m]), places_m, zone, gap).max(axis=0)
        values = noise_outage(level_dbm, self._shadowing_db[zone], self.radio.sensitivity_dbm)
        floors = empty.astype(float)
        np.maximum.at(floors, gap, values)
        is_worst = values == floors[gap]
        middle_m[gap[is_worst]] = places_m[is_worst]
        return floors, middle_m
