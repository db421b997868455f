"""One track from station to station, through a file's lines."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from apdeploy.importing.survey import Feature
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError, suggest
from apdeploy.track.snapping import snap_ends, vertices_of

STATION_REACH_M = 150.0
_STEP_M = 20.0
_JOINT_M = 15.0
_BOTH_TUBES_M = 60.0  # beyond the nearest track, within which another track serves the same station


@dataclass(frozen=True, eq=False)
class Journey:
    pieces: list[Feature]  # in order, one for each step
    stations: list[tuple[str, float]]  # with their chainage

    @property
    def points_m(self) -> Floats:
        return np.vstack([self.pieces[0].points[:1], *(each.points[1:] for each in self.pieces)])


class Journeys:
    """A shortest route never goes up one tube and back down the other."""

    def __init__(self, lines: list[Feature], stations: list[Feature]) -> None:
        numbers: dict[tuple[float, float], int] = {}
        self._lines, self._stations = lines, stations
        self._steps: dict[tuple[int, int], int] = {}  # with the line that each is on
        for source, line in enumerate(snap_ends([each.points for each in lines], _JOINT_M)[0]):
            dense = (
                vertices_of(shapely.get_coordinates(shapely.LineString(line).segmentize(_STEP_M)))
                if len(line) > 1
                else []
            )
            for first, second in pairwise(numbers.setdefault(vertex, len(numbers)) for vertex in dense):
                self._steps[first, second] = self._steps[second, first] = source
        self._points_m = np.array(list(numbers))
        self._tree = KDTree(self._points_m)
        self._neighbours: dict[int, list[int]] = defaultdict(list)
        for first, second in self._steps:
            self._neighbours[first].append(second)

    def _beside(self, point_m: Floats) -> list[int]:
        """The nearest vertex of each track that passes."""
        nearest_m = self._tree.query(point_m)[0]
        if nearest_m > STATION_REACH_M:
            return []
        near = {
            each: math.dist(self._points_m[each], point_m)
            for each in self._tree.query_ball_point(point_m, nearest_m + _BOTH_TUBES_M)
        }
        return [
            each
            for each in near
            if all(near[each] <= near.get(other, math.inf) for other in self._neighbours[each])
        ]

    def _termini(self, name: str | None) -> list[list[int]]:
        """The track at that station; or at any station, or with no stations at any end."""
        stations = [each for each in self._stations if self._beside(each.points[0])]
        if name is not None:
            known = [each.tags["name"] for each in stations]
            if not (
                stations := [each for each in stations if each.tags["name"].casefold() == name.casefold()]
            ):
                raise InputError(f"no station on this track is called {name!r}. {suggest(name, known)}")
        elif len({each.tags["name"] for each in stations}) < 2:
            ends = np.flatnonzero(np.bincount([first for first, _ in self._steps]) == 1)
            return [
                self._beside(point_m)
                for point_m in self._points_m[ends if len(ends) else [0, len(self._points_m) // 2]]
            ]
        return [self._beside(each.points[0]) for each in stations]

    def take(self, start: str | None, end: str | None) -> Journey | None:
        """Between two stations, by default the two furthest apart. Its track is not offered again."""
        first, second = np.transpose(list(self._steps) or np.empty((0, 2), int))
        lengths_m = np.hypot(*(self._points_m[first] - self._points_m[second]).T)
        track, ends = (
            csr_array((lengths_m, (first, second)), shape=(len(self._points_m),) * 2),
            self._termini(end),
        )
        longest_m, path = 0.0, []
        for origin in self._termini(start):
            distances_m, before, _ = dijkstra(track, indices=origin, min_only=True, return_predecessors=True)
            for goal in (each[distances_m[each].argmin()] for each in ends):
                if longest_m < distances_m[goal] < np.inf:
                    longest_m, path = distances_m[goal], [goal]
                    while before[path[-1]] >= 0:
                        path.append(before[path[-1]])
        if not path:
            return None
        pieces = []
        for step in pairwise(reversed(path)):
            pieces.append(Feature(self._points_m[list(step)], self._lines[self._steps.pop(step)].tags))
            del self._steps[step[::-1]]
        return Journey(pieces, self._calls(shapely.LineString(self._points_m[path[::-1]])))

    def _calls(self, route: shapely.LineString) -> list[tuple[str, float]]:
        """Of several points with one name, the nearest."""
        places = sorted(
            ((shapely.Point(each.points[0]), each.tags["name"]) for each in self._stations),
            key=lambda each: -route.distance(each[0]),
        )
        calls = {
            name: route.project(point)
            for point, name in places
            if route.distance(point) <= STATION_REACH_M + _BOTH_TUBES_M
        }
        return sorted(calls.items(), key=lambda call: call[1])
