"""A journey as the stations, sections and zones of a tunnel scenario."""

import math
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from apdeploy.importing.account import Station
from apdeploy.importing.gtfs import FROM_STOPS
from apdeploy.importing.journeys import Journey
from apdeploy.importing.railml import UNPLACED
from apdeploy.importing.stations import with_codes
from apdeploy.importing.survey import Feature
from apdeploy.support.arrays import Floats
from apdeploy.track.curves import Curve, find_curves

PLATFORM_M = 120.0
_SHORTEST_CURVE_M = 20.0  # shorter curves from a map are ignored
_RING_OVERLAP = 40  # a ring is extended by this many points, so that a curve at its ends is seen whole


def printable(text: str) -> str:
    return "".join(character for character in text if character.isprintable()).strip() or "?"


class Metro:
    """The layout of one journey.

    Every place is a chainage. It is the alignment's own if there is one, and otherwise starts at the first
    platform.
    """

    def __init__(self, journey: Journey, calls: list[Station], knows_tunnels: bool) -> None:
        self.journey, pieces = journey, journey.pieces
        calls = calls if len(calls) > 1 else []
        own_m = [each.chainage_m for each in pieces if each.chainage_m]
        self._digits = 3 if own_m else 0
        if own_m:
            self._edges_m = np.array([own_m[0][0], *(end_m for _, end_m in own_m)])
        else:
            self._edges_m = journey.edges_m + (PLATFORM_M / 2 - calls[0].along_m if calls else 0.0)
        self.length_m = self._rounded(self._edges_m[-1] - self._edges_m[0])
        self.stations = with_codes(
            [
                each._replace(name=printable(each.name), along_m=self._chainage_m(each.along_m))
                for each in calls
            ]
        )
        self.is_tunnel_assumed = not (knows_tunnels or any(each.is_bridge for each in pieces))
        self.has_exact_radii = all(each.radius_m for each in pieces)
        self.lacks_shape = any(
            FROM_STOPS in each.tags or (each.chainage_m and not each.radius_m) for each in pieces
        )

    def _rounded(self, value_m: float) -> float:
        return round(float(value_m), self._digits) + 0.0

    def _chainage_m(self, along_m: float) -> float:
        edges_m = self.journey.edges_m
        beyond_m = along_m - min(max(along_m, 0.0), edges_m[-1])
        return self._rounded(np.interp(along_m, edges_m, self._edges_m) + beyond_m)

    def points_between(self, start_m: float, end_m: float) -> Floats:
        whole = Feature(self.journey.points_m, {})
        return whole.part(*np.interp([start_m, end_m], self._edges_m, self.journey.edges_m)).points

    def _runs(self, values: list[Any]) -> list[tuple[float, float, Any]]:
        """Group consecutive pieces that have equal values, and return each group's start, end and value."""
        found, start = [], 0
        for value, alike in groupby(values):
            stop = start + len(list(alike))
            found.append((self._rounded(self._edges_m[start]), self._rounded(self._edges_m[stop]), value))
            start = stop
        return found

    @cached_property
    def _structures(self) -> list[tuple[float, float, str | None]]:
        """The stretches of tunnel, viaduct and open air. The name of a stretch of tunnel is None."""
        return self._runs(
            [
                None
                if each.is_tunnel or self.is_tunnel_assumed
                else "viaduct"
                if each.is_bridge
                else "open air"
                for each in self.journey.pieces
            ]
        )

    @property
    def open_m(self) -> list[tuple[float, float, str]]:
        return [
            (start_m, end_m, name) for start_m, end_m, name in self._structures if name and end_m > start_m
        ]

    @cached_property
    def curves(self) -> list[Curve]:
        pieces, points_m = self.journey.pieces, self.journey.points_m
        if self.has_exact_radii:
            return [
                Curve(*run) for run in self._runs([each.radius_m for each in pieces]) if run[2] < math.inf
            ]
        before_m = 0.0
        if self.journey.is_ring and len(points_m) > _RING_OVERLAP:
            before_m = Feature(points_m[-_RING_OVERLAP:], {}).length_m
            points_m = np.vstack([points_m[-_RING_OVERLAP:-1], points_m, points_m[1:_RING_OVERLAP]])
        # A line that is drawn from stop to stop has corners, which are not curves.
        unknown_m = [
            run[:2]
            for run in self._runs(
                [bool({FROM_STOPS, UNPLACED} & set(each.tags)) and not each.radius_m for each in pieces]
            )
            if run[2]
        ]
        found = [
            Curve(
                self._chainage_m(start_m - before_m),
                self._chainage_m(end_m - before_m),
                max(10, round(radius_m, -1)),
            )
            for start_m, end_m, radius_m in find_curves(points_m)
        ]
        return [
            each
            for each in found
            if not any(low < each.end_m and each.start_m < high for low, high in unknown_m)
        ]

    @cached_property
    def spans(self) -> list[tuple[str, float, float]]:
        """Each section's name and ends."""
        if not self.stations:
            return [
                ("line", self._rounded(self._edges_m[0]), self._rounded(self._edges_m[0]) + self.length_m)
            ]
        first = self.stations[0]
        again = [first._replace(along_m=first.along_m + self.length_m)] * self.journey.is_ring
        return [
            (f"{one.label}-{other.label}", one.along_m + PLATFORM_M / 2, other.along_m - PLATFORM_M / 2)
            for one, other in pairwise(self.stations + again)
        ]

    def section_row(self) -> dict[str, Any]:
        return {"name": "line", "start_chainage_m": self.spans[0][1] or None, "length_m": self.length_m}

    def station_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": each.name,
                "code": each.code,
                "start_chainage_m": each.along_m - PLATFORM_M / 2,
                "end_chainage_m": each.along_m + PLATFORM_M / 2,
            }
            for each in self.stations
        ]

    def zone_rows(self) -> list[dict[str, Any]]:
        """Return the scenario's zones: the open stretches, and the curves that lie in tunnel."""
        shortest_m = 0.01 if self.has_exact_radii else _SHORTEST_CURVE_M
        stretches: list[tuple[float, float, float, dict[str, Any]]] = [
            (start_m, end_m, 1.0, {"name": name, "environment": "two-ray"})
            for start_m, end_m, name in self.open_m
        ]
        stretches += [
            (
                max(start_m, each.start_m),
                min(end_m, each.end_m),
                shortest_m,
                {"curve_radius_m": each.radius_m},
            )
            for start_m, end_m, name in self._structures
            if name is None
            for each in self.curves
        ]
        return [
            {
                "section": name,
                "start_m": self._rounded(low_m - first_m),
                "end_m": self._rounded(high_m - first_m),
            }
            | keys
            for name, first_m, last_m in self.spans
            for start_m, end_m, least_m, keys in sorted(stretches, key=lambda each: each[0])
            if (high_m := min(end_m, last_m)) - (low_m := max(start_m, first_m)) >= least_m
        ]
