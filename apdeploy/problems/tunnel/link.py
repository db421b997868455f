"""The radio link along one section, a cell at a time.

A cell is the stretch that one built site serves. The path loss is that of the zone the train is in, and
rises with distance, so the nearest site serves and cells meet halfway between sites.
"""

import copy

import numpy as np

from apdeploy.arrays import Floats, Ints, batches, expand_ranges
from apdeploy.problems.tunnel.cells import Cells, Points, cells_of
from apdeploy.radio.outage import noise_outage, outage
from apdeploy.radio.pathloss import path_loss_db
from apdeploy.scenario.tunnel.schema import Radio
from apdeploy.track.section import SAME_PLACE_M, Section, steps_m

_LEVELS_PER_BATCH = 60_000  # small enough to stay in the processor's cache


def effort_of(radio: Radio) -> int:
    """The time that a point takes, roughly, against Chan's method."""
    return {"exact": 50, "schwartz-yeh": 20}.get(radio.outage_model, 1)


class Link:
    is_uniform = True  # within a zone, the level depends on the distance alone
    is_ordered = True  # the built sites serve one after another, each around its own place

    def __init__(self, section: Section, radio: Radio, sample_spacing_m: float) -> None:
        self.radio = radio
        self.effort = effort_of(radio)
        self._ratio_db = radio.required_ratio_db
        environments = [zone.environment for zone in section.zones]
        self._exponent = np.array([each.exponent for each in environments])
        self._breakpoint_m = np.array([each.breakpoint_m for each in environments])
        self._excess_db = np.array([each.excess_loss_db for each in environments])
        self._shadowing_db = np.array([each.shadowing_db for each in environments])
        self.boundaries_m = np.array([zone.end_m for zone in section.zones[:-1]])

        samples_m = steps_m(section.length_m, sample_spacing_m)
        if section.length_m - samples_m[-1] > SAME_PLACE_M:
            samples_m = np.append(samples_m, section.length_m)
        sample, self._sample_zone = self._zones_at(samples_m)
        self.samples_m = samples_m[sample]
        changes = np.flatnonzero(np.diff(self._sample_zone))
        edges = np.union1d(changes, changes + 1)  # the samples at which one zone meets another
        self._edges_m, self._edge_zone = self.samples_m[edges], self._sample_zone[edges]
        self._sample_weight = 1 / (np.bincount(sample)[sample] * len(samples_m))

    def degraded(self, loss_db: float, shadowing_db: float) -> "Link":
        """With this much less link budget, and this much more shadowing."""
        twin = copy.copy(self)
        twin.radio = self.radio.model_copy(update={"system_loss_db": self.radio.system_loss_db + loss_db})
        twin._shadowing_db = self._shadowing_db + shadowing_db
        return twin

    def cells(self, positions_m: Floats) -> Cells:
        """Of some plans with equally many sites, a row of ordered positions each."""
        return cells_of(positions_m, self.radio.interferers)

    def handover_places_m(self, sites_m: Floats) -> Floats:
        return (sites_m[1:] + sites_m[:-1]) / 2

    def servers(self, sites_m: Floats, places_m: Floats) -> Ints:
        return np.searchsorted(self.handover_places_m(sites_m), places_m)

    def _zones_at(self, positions_m: Floats) -> tuple[Ints, Ints]:
        """Pairs of a position's index and its zone, with two pairs for a position on a boundary."""
        first = np.searchsorted(self.boundaries_m, positions_m - SAME_PLACE_M)
        last = np.searchsorted(self.boundaries_m, positions_m + SAME_PLACE_M)
        return expand_ranges(first, last - first + 1)

    def _sample_ranges(self, cells: Cells) -> tuple[Ints, Ints]:
        first = np.searchsorted(self.samples_m, (cells.before_m + cells.server_m) / 2 - SAME_PLACE_M)
        stop = np.searchsorted(self.samples_m, (cells.server_m + cells.after_m) / 2 + SAME_PLACE_M)
        return first, stop - first

    def samples(self, cells: Cells) -> Points:
        cell, sample = expand_ranges(*self._sample_ranges(cells))
        position_m = self.samples_m[sample]
        past_start_m = position_m - ((cells.before_m + cells.server_m) / 2)[cell]
        to_end_m = ((cells.server_m + cells.after_m) / 2)[cell] - position_m
        share = np.where(np.minimum(past_start_m, to_end_m) <= SAME_PLACE_M, 0.5, 1.0)
        return Points(cell, position_m, self._sample_zone[sample], share * self._sample_weight[sample])

    def handovers(self, cells: Cells) -> Points:
        ends_m = np.concatenate([cells.before_m + cells.server_m, cells.server_m + cells.after_m]) / 2
        real = np.flatnonzero(np.isfinite(ends_m))
        index, zone = self._zones_at(ends_m[real])
        return Points(real[index] % max(1, len(cells)), ends_m[real[index]], zone, np.zeros(len(index)))

    def points(self, cells: Cells) -> Points:
        return Points._make(map(np.concatenate, zip(self.samples(cells), self.handovers(cells), strict=True)))

    def _level_dbm(self, distance_m: Floats, zone: Ints) -> Floats:
        zones = zone if len(self.boundaries_m) else 0
        # An absent site is as good as one out of all reach, and that keeps the arithmetic finite.
        distance_m = np.minimum(distance_m, 1e300)
        loss_db = path_loss_db(
            distance_m, self.radio.frequency_mhz, self._exponent[zones], self._breakpoint_m[zones]
        )
        return (self.radio.budget_dbm - self._excess_db[zones]) - loss_db

    def _levels_dbm(self, sites_m: Floats, places_m: Floats, zone: Ints) -> Floats:
        return self._level_dbm(abs(sites_m - places_m), zone)

    def levels_along(self, places_m: Floats, sites_m: Floats) -> tuple[Floats, Floats]:
        """The mean level with a row per place and a column per site, and the shadowing at each place."""
        zone = np.searchsorted(self.boundaries_m, places_m)
        return self._levels_dbm(sites_m[:, None], places_m, zone).T, self._shadowing_db[zone]

    def signals(self, cells: Cells, points: Points) -> tuple[Floats, Floats, Floats]:
        """At each point: the wanted level, the interferers' levels with a row each, and the shadowing."""
        further_m = () if self.radio.interferers == "adjacent" else cells.further_m
        sites_m = np.vstack([cells.server_m, cells.before_m, cells.after_m, *further_m])
        levels_dbm = self._levels_dbm(sites_m.take(points.cell, axis=1), points.position_m, points.zone)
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

    def in_batches(self, cells: Cells) -> list[slice]:
        points = self._sample_ranges(cells)[1] + 2
        return list(batches(points * (3 + len(cells.further_m)), _LEVELS_PER_BATCH))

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

    def handover_peaks(self, cells: Cells) -> Floats:
        """The worst outage at each cell's ends: a cheap lower bound on its worst outage."""
        peaks = np.zeros(len(cells))
        for batch in batches(np.full(len(cells), 6), _LEVELS_PER_BATCH):
            some = cells[batch]
            points = self.handovers(some)
            np.maximum.at(peaks[batch], points.cell, self.outage(some, points))
        return peaks

    def gap_floors(self, left_m: Floats, right_m: Floats) -> Floats:
        """Noise alone in each gap between built sites. No plan with such a gap has a lower worst outage."""
        return self.worst_in_gaps(left_m, right_m)[0]

    def worst_in_gaps(self, left_m: Floats, right_m: Floats) -> tuple[Floats, Floats]:
        """The floors, and where they are: halfway across, at the section's end, or at the edge of a zone."""
        empty = np.isinf(left_m) & np.isinf(right_m)
        left_m, right_m = np.where(empty, 0.0, left_m), np.where(empty, 0.0, right_m)
        middle_m = np.clip((left_m + right_m) / 2, 0.0, self.samples_m[-1])
        gap, zone = self._zones_at(middle_m)
        first = np.searchsorted(self._edges_m, left_m)
        crossing, edge = expand_ranges(first, np.searchsorted(self._edges_m, right_m) - first)
        places_m, zone = np.append(middle_m[gap], self._edges_m[edge]), np.append(zone, self._edge_zone[edge])
        gap = np.append(gap, crossing)
        level_dbm = self._level_dbm(np.minimum(places_m - left_m[gap], right_m[gap] - places_m), zone)
        values = noise_outage(level_dbm, self._shadowing_db[zone], self.radio.sensitivity_dbm)
        floors = empty.astype(float)
        np.maximum.at(floors, gap, values)
        is_worst = values == floors[gap]
        middle_m[gap[is_worst]] = places_m[is_worst]
        return floors, middle_m
