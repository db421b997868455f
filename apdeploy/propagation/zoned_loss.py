"""Path loss between two places in a tunnel, carried through every zone that lies between them.

The loss is that of free space over the whole distance, plus 10 (n - 2) log10(max(l / b, 1)) for each curve
that the path crosses for a length l. A curve is a zone with an exponent n above 2 and a breakpoint b.
Adjoining curves count as one, with l / b summed and n averaged by it.

Other zones change the free-space term itself. Each step of exponent, from n1 up to n2, adds
10 (n2 - n1) log10 of the length of the path that lies in zones of n2 or more. A curve counts as 2 there, and
so does the length up to its breakpoint of a zone whose exponent is lower.

A zone of any other model counts as free space, for a shorter length if it guides the signal, and the rest of
its loss is added. So is each zone's attenuation, over the length of it that the path crosses.

So one zone has its own loss, cutting a zone changes nothing, and no path loses less than a part of it does.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from apdeploy.propagation.free_space import loss_at_1_m_db
from apdeploy.propagation.tunnel import Environment, path_loss_db
from apdeploy.support.arrays import Bools, Floats, Ints, runs_of

_TIE_M, _TIE_DB = 1e-8, 1e-11
_ABSENT_DB = 1e4
_FARTHEST_M = 1e300  # an absent site is put this far away, which keeps the arithmetic finite


class ZonedLoss:
    """The path loss of one section. `edges_m` are the zones' ends in order, from its start to its end."""

    def __init__(self, edges_m: Floats, environments: Sequence[Environment], frequency_mhz: float) -> None:
        self._edges_m, self._frequency_mhz = edges_m, frequency_mhz
        exponent = np.array([each.exponent for each in environments])
        breakpoint_m = np.array([each.breakpoint_m for each in environments])
        self.is_one_law = bool(np.ptp(exponent) == 0 and (np.ptp(breakpoint_m) == 0 or exponent[0] == 2))
        plug_ins = [each.plug_in for each in environments]
        per_m_db = np.array([each.attenuation_db_per_100m / 100 for each in environments])
        self._attenuation_db = self._so_far(per_m_db)
        self.is_one_law &= bool(len(set(plug_ins)) == 1 and np.ptp(per_m_db) == 0)
        self._plug_ins = {
            each: self._so_far(np.array([each == it for it in plug_ins])) for each in plug_ins if each
        }
        self._first_law = (exponent[0], breakpoint_m[0])
        is_curve = (exponent > 2) & (breakpoint_m > 1)
        # A section is plain if it is all leaky feeder, or has only free space and curves, with equal
        # exponents in adjoining curves. Outage then peaks only at a few known points.
        are_unlike = is_curve[1:] & is_curve[:-1] & (np.diff(exponent) != 0)
        self.is_plain = bool(
            (np.all(is_curve | (exponent == 2)) or not exponent.any())
            and not are_unlike.any()
            and not self._plug_ins
        )
        self.sight_m = float(breakpoint_m[is_curve].max(initial=0)) * is_curve  # by zone
        self._at_1_m_db = loss_at_1_m_db(frequency_mhz)
        if self.is_one_law:
            return
        self._tabulate_curves(is_curve, exponent, breakpoint_m)
        is_plug_in = np.array([each is not None for each in plug_ins])
        self._tabulate_steps(np.where(is_curve, 2.0, np.where(is_plug_in, 0.0, exponent)), breakpoint_m)

    def _so_far(self, per_metre: Floats | Bools) -> Floats:
        """Integrate a quantity per metre from the section's start to each edge."""
        return np.concatenate([[0.0], np.cumsum(np.diff(self._edges_m) * per_metre)])

    def _tabulate_curves(self, is_curve: Bools, exponent: Floats, breakpoint_m: Floats) -> None:
        self._chords = self._so_far(is_curve / breakpoint_m)
        self._weighted_chords = self._so_far(is_curve * (exponent - 2) / breakpoint_m)
        ends = {0, len(exponent)}
        for first, stop in runs_of(is_curve).tolist():
            ends.update(_curve_ends(first, stop, exponent, self._chords))
        self._part_edges = np.array(sorted(ends))  # a part is one curve, or all that lies between two
        at_parts = self._chords[self._part_edges], self._weighted_chords[self._part_edges]
        self._parts_db = np.concatenate([[0.0], np.cumsum(_curve_db(*map(np.diff, at_parts)))])

    def _tabulate_steps(self, exponent: Floats, breakpoint_m: Floats) -> None:
        laws = set(zip(exponent.tolist(), breakpoint_m.tolist(), strict=True))
        guides = {
            law: self._so_far((exponent == law[0]) & (breakpoint_m == law[1]))
            for law in sorted(laws)
            if law[0] < 2 and law[1] > 1
        }
        steps = sorted({*exponent.tolist(), *[2.0] * bool(guides or self._plug_ins)})
        self._least_exponent = steps[0]
        self._steps = [
            (
                low,
                high,
                self._so_far(exponent >= high),
                [(lengths_m, law[1]) for law, lengths_m in guides.items() if law[0] < high <= 2],
            )
            for low, high in pairwise(steps)
        ]

    def _marks(self, places_m: Floats) -> tuple[Floats, ...]:
        """Return the running totals at these places, which give the curves' loss between two places."""
        part = np.searchsorted(self._edges_m[self._part_edges[1:-1]], places_m)
        start, end = self._part_edges[part], self._part_edges[part + 1]
        chords = np.interp(places_m, self._edges_m, self._chords)
        weighted = np.interp(places_m, self._edges_m, self._weighted_chords)
        head_db = _curve_db(chords - self._chords[start], weighted - self._weighted_chords[start])
        tail_db = _curve_db(self._chords[end] - chords, self._weighted_chords[end] - weighted)
        arriving_db, leaving_db = self._parts_db[part] + head_db, tail_db - self._parts_db[part + 1]
        return part.astype(float), chords, weighted, arriving_db, leaving_db

    def loss_db(self, sites_m: Floats, places_m: Floats, column: Ints | None = None) -> Floats:
        """Return the path loss.

        The sites broadcast with the places, unless `column` picks each place's sites.
        """
        loss_db = self._spreading_db(sites_m, places_m, column)
        if self._attenuation_db[-1] == 0:
            return loss_db
        at_sites_db = np.where(
            np.isinf(sites_m),
            self._attenuation_db[-1] + _ABSENT_DB,
            np.interp(sites_m, self._edges_m, self._attenuation_db),
        )
        at_sites_db = at_sites_db if column is None else at_sites_db.take(column, axis=-1)
        return loss_db + abs(np.interp(places_m, self._edges_m, self._attenuation_db) - at_sites_db)

    def _spreading_db(self, sites_m: Floats, places_m: Floats, column: Ints | None) -> Floats:
        def spread(values: Floats) -> Floats:
            return values if column is None else values.take(column, axis=-1)

        ahead_m = places_m - spread(sites_m)
        distance_m = np.minimum(abs(ahead_m), _FARTHEST_M)
        if self.is_one_law:
            for plug_in in self._plug_ins:
                return self._at_1_m_db + plug_in.rise_db(distance_m)
            return path_loss_db(distance_m, self._frequency_mhz, *self._first_law)

        def crossed_m(so_far_m: Floats) -> Floats:
            at_sites_m = spread(np.interp(sites_m, self._edges_m, so_far_m))
            return abs(np.interp(places_m, self._edges_m, so_far_m) - at_sites_m)

        loss_db = self._at_1_m_db + 10 * self._least_exponent * np.log10(np.maximum(distance_m, 1.0))
        free_m: Floats | float = 0.0
        for plug_in, so_far_m in self._plug_ins.items():
            inside_m = crossed_m(so_far_m)
            free_m += plug_in.free_length_m(inside_m)
            loss_db += np.where(distance_m < _FARTHEST_M, plug_in.excess_db(inside_m), _ABSENT_DB)
        for low, high, so_far_m, guides in self._steps:
            length_m = crossed_m(so_far_m) + sum(
                np.minimum(crossed_m(each), most_m) for each, most_m in guides
            )
            loss_db += 10 * (high - low) * np.log10(np.maximum(length_m + free_m * (high <= 2), 1.0))
        if self._chords[-1] == 0:
            return loss_db
        site_part, site_chords, site_weighted, site_arriving_db, site_leaving_db = map(
            spread, self._marks(sites_m)
        )
        part, chords, weighted, arriving_db, leaving_db = self._marks(places_m)
        across_db = np.where(ahead_m > 0, site_leaving_db + arriving_db, leaving_db + site_arriving_db)
        within_db = _curve_db(abs(chords - site_chords), abs(weighted - site_weighted))
        return loss_db + np.where(part == site_part, within_db, across_db)

    def ties_m(self, left_m: Floats, right_m: Floats) -> Floats:
        """The place between each two sites at which their losses are equal, by the Illinois method.

        SciPy's root finder takes longer to load than most sections take to solve.
        """
        sites_m = np.stack([left_m, right_m])
        older_m, newer_m = left_m.copy(), right_m.copy()
        older_db, newer_db = (np.subtract(*self.loss_db(sites_m, each)) for each in sites_m)
        at = np.arange(len(left_m))
        while len(at := at[(abs(newer_db[at]) > _TIE_DB) & (abs(newer_m[at] - older_m[at]) > _TIE_M)]):
            tried_m = newer_m[at] - newer_db[at] * (newer_m[at] - older_m[at]) / (newer_db[at] - older_db[at])
            tried_db = np.subtract(*self.loss_db(sites_m[:, at], tried_m))
            has_crossed = tried_db * newer_db[at] < 0
            older_m[at] = np.where(has_crossed, newer_m[at], older_m[at])
            older_db[at] = np.where(has_crossed, newer_db[at], older_db[at] / 2)
            newer_m[at], newer_db[at] = tried_m, tried_db
        return newer_m


def _curve_db(chords: Floats, weighted_chords: Floats) -> Floats:
    """Return a curve's extra loss, from the sums of l / b and of (n - 2) l / b over the path."""
    chords = np.maximum(chords, 1.0)
    return 10 * weighted_chords / chords * np.log10(chords)


def _curve_ends(first: int, stop: int, exponent: Floats, chords: Floats) -> Iterator[int]:
    """Yield the edges that divide a run of adjoining curves into groups that each count as one curve.

    If the exponents differ greatly, their average can fall faster than the logarithm rises, so that a longer
    path would lose less. Such a run is cut where the exponent changes most. Curves with the measured radii
    never differ that much.
    """
    own = exponent[first:stop]
    if np.ptp(own) * math.log(max(chords[stop] - chords[first], 1.0)) <= own.max() - 2:
        yield from (first, stop)
        return
    jumps = abs(np.diff(own))
    for piece in pairwise([first, *(first + 1 + np.flatnonzero(jumps == jumps.max())).tolist(), stop]):
        yield from _curve_ends(*piece, exponent, chords)
