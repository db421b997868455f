"""One track from station to station, or once round a ring, through a file's lines."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from apdeploy.importing.account import Account, Station
from apdeploy.importing.stations import BOTH_TUBES_M, STATION_REACH_M, spaced_out
from apdeploy.importing.survey import Feature, in_a_fixed_order, total_m
from apdeploy.support.arrays import Bools, Floats, segment_lengths_m
from apdeploy.support.errors import InputError, suggest, warn
from apdeploy.track.snapping import snap_ends, vertices_of

_STEP_M = 20.0
_JOINT_M = 15.0
_TURNING_ROOM_M = 200.0  # at each end of half a ring, where the other half may run beside it


@dataclass(frozen=True, eq=False)
class Journey:
    pieces: list[Feature]  # in order
    is_ring: bool = False

    @cached_property
    def points_m(self) -> Floats:
        return np.vstack([self.pieces[0].points[:1], *(each.points[1:] for each in self.pieces)])

    @cached_property
    def edges_m(self) -> Floats:
        """How far along the journey each piece starts, and where the last one ends."""
        return np.concatenate([[0.0], np.cumsum([each.length_m for each in self.pieces])])

    def stations(self, stations: list[Station]) -> tuple[list[Station], list[Station], list[Station]]:
        """Those that it calls at, in order, those too close to one of them, and those off its route."""
        points_m, lap_m, before_m = self.points_m, float(self.edges_m[-1]), 0.0
        if not self.is_ring:  # a station may lie up to a step beyond the journey's last point
            ends_m, before_m = points_m[[0, -1]] - points_m[[1, -2]], _STEP_M
            ends_m = points_m[[0, -1]] + ends_m * before_m / np.hypot(*ends_m.T)[:, None]
            points_m, lap_m = np.vstack([ends_m[0], points_m, ends_m[1]]), math.inf
        route, passed, elsewhere = shapely.LineString(points_m), [], []
        for station in stations:
            point = shapely.Point(station.point_m)
            if route.distance(point) <= station.offset_m + BOTH_TUBES_M:
                along_m = route.project(point) - before_m
                passed.append(
                    station._replace(along_m=along_m - lap_m if along_m > lap_m - _STEP_M else along_m)
                )
            else:
                elsewhere.append(station)
        return *spaced_out(passed, lap_m), elsewhere


def called(stations: list[Station], name: str) -> list[Station]:
    found = [each for each in stations if each.name.casefold() == name.casefold()]
    if not found:
        advice = suggest(name, [each.name for each in stations])
        raise InputError(f"no station on this track is called {name!r}. {advice}")
    if len(found) > 1:
        warn(f"{len(found)} stations are called {name!r}. The one that gives the longest route was taken.")
    return found


class Journeys:
    """The track as a graph of short steps.

    A shortest route never goes up one tube and back down the other.
    """

    def __init__(self, lines: list[Feature], stations: list[Station], account: Account) -> None:
        numbers: dict[tuple[float, float], int] = {}
        self._lines, self._stations = in_a_fixed_order(lines), stations
        self._steps: dict[tuple[int, int], int] = {}  # with the line that each is on
        for source, line in enumerate(snap_ends([each.points for each in self._lines], _JOINT_M)[0]):
            if len(line) > 1:
                dense = vertices_of(shapely.get_coordinates(shapely.LineString(line).segmentize(_STEP_M)))
                for first, second in pairwise(numbers.setdefault(vertex, len(numbers)) for vertex in dense):
                    if first != second and (first, second) not in self._steps:
                        self._steps[first, second] = self._steps[second, first] = source
        self._points_m = np.array(list(numbers))
        self._tree = KDTree(self._points_m)
        self._neighbours: dict[int, list[int]] = defaultdict(list)
        for first, second in self._steps:
            self._neighbours[first].append(second)
        account.twice_m += total_m(lines) - self._track().sum() / 2

    def _track(self, is_closed: Bools | None = None) -> csr_array:
        first, second = np.transpose(list(self._steps) or np.empty((0, 2), int))
        if is_closed is not None:
            first, second = np.array([first, second])[:, ~is_closed[first] & ~is_closed[second]]
        lengths_m = np.hypot(*(self._points_m[first] - self._points_m[second]).T)
        return csr_array((lengths_m, (first, second)), shape=(len(self._points_m),) * 2)

    def _beside(self, point_m: Floats) -> list[int]:
        """The nearest vertex of each track that passes."""
        within_m = self._tree.query(point_m)[0] + BOTH_TUBES_M
        near = {
            each: math.dist(self._points_m[each], point_m)
            for each in self._tree.query_ball_point(point_m, within_m)
        }
        return [
            each
            for each in near
            if all(near[each] <= near.get(other, math.inf) for other in self._neighbours[each])
        ]

    def _termini(self, name: str | None) -> list[list[int]]:
        """The track at that station; or at any station, or with no stations at any end."""
        if name is not None:
            return [self._beside(each.point_m) for each in called(self._stations, name)]
        if len(self._stations) > 1:
            return [self._beside(each.point_m) for each in self._stations]
        ends = self._points_m[[each for each, onward in self._neighbours.items() if len(onward) == 1]]
        if len(ends) < 2:  # a ring, which may have a tail
            west_m = ends[0] if len(ends) else self._points_m[np.lexsort(self._points_m.T[::-1])[0]]
            ends = np.array([west_m, self._points_m[np.hypot(*(self._points_m - west_m).T).argmax()]])
        return list(map(self._beside, ends))

    @staticmethod
    def _longest(track: csr_array, origins: list[list[int]], goals: list[list[int]]) -> list[int]:
        """Of the shortest paths from each origin to each goal, the longest."""
        longest_m, path = 0.0, []
        for origin in origins:
            distances_m, before, _ = dijkstra(track, indices=origin, min_only=True, return_predecessors=True)
            for goal in (each[distances_m[each].argmin()] for each in goals):
                if longest_m < distances_m[goal] < np.inf:
                    longest_m, path = distances_m[goal], [goal]
                    while before[path[-1]] >= 0:
                        path.append(before[path[-1]])
        return path[::-1]

    def _way_back(self, path: list[int]) -> list[int]:
        """From the end of a path to its start, over other track than the path's own or its other tube."""
        along_m = np.concatenate([[0], np.cumsum(segment_lengths_m(self._points_m[path]))])
        inner = np.array(path)[(along_m > _TURNING_ROOM_M) & (along_m < along_m[-1] - _TURNING_ROOM_M)]
        if len(inner) == 0 or len(self._stations) == 2:  # between two stations, it is the other tube
            return []
        is_closed = KDTree(self._points_m[inner]).query(self._points_m)[0] < BOTH_TUBES_M
        for station in self._stations:  # both tubes pass each station, however far apart they run
            if np.hypot(*(self._points_m[inner] - station.point_m).T).min() < min(
                STATION_REACH_M, station.offset_m + _STEP_M
            ):
                is_closed[self._beside(station.point_m)] = True
        is_closed[[path[0], path[-1]]] = False
        track = self._track(is_closed)
        return self._longest(track, [[path[-1]]], [[path[0]]])

    def _from_its_first_station(self, ring: list[int], start: str | None) -> list[int]:
        """A ring starts at `start`. Otherwise the order of the names decides its start and direction."""
        calls = self._journey(ring, True).stations(self._stations)[0]
        if not calls:
            return ring
        first = min(range(len(calls)), key=lambda at: (calls[at].name.casefold() != start, calls[at].name))
        at = int(np.hypot(*(self._points_m[ring[:-1]] - calls[first].point_m).T).argmin())
        ring = ring[at:] + ring[1 : at + 1]
        return ring[::-1] if calls[first - 1].name < calls[(first + 1) % len(calls)].name else ring

    def _journey(self, path: list[int], is_ring: bool) -> Journey:
        return Journey([self._piece(step) for step in pairwise(path)], is_ring)

    def _piece(self, step: tuple[int, int]) -> Feature:
        return replace(self._lines[self._steps[step]], points=self._points_m[list(step)], chainage_m=None)

    def take(self, start: str | None, end: str | None) -> Journey | None:
        """Between two stations, by default the two furthest apart. Its track is not offered again.

        Unless two different stations are named, the journey goes on round a ring if the track has one.
        """
        names = {each.casefold() for each in (start, end) if each}
        is_round_trip = bool(start and end) and len(names) == 1
        path = self._longest(
            self._track(), self._termini(start), self._termini(None if is_round_trip else end)
        )
        back = self._way_back(path) if path and len(names) < 2 else []
        if not path or (is_round_trip and not back):
            return None
        if back:
            path = self._from_its_first_station(path + back[1:], min(names, default=None))
        elif (
            not names and self._points_m[path[-1]].round().tolist() < self._points_m[path[0]].round().tolist()
        ):
            path.reverse()  # from west to east, whatever the order of the file
        journey = self._journey(path, bool(back))
        for step in pairwise(path):
            self._steps.pop(step, None)
            self._steps.pop(step[::-1], None)
        return journey

    def drop_the_rest(self, journey: Journey, account: Account) -> None:
        steps = [step for step in self._steps if step[0] < step[1]]
        if steps:
            gaps_m = KDTree(journey.points_m).query(self._points_m[steps].mean(axis=1))[0]
            for step, gap_m in zip(steps, gaps_m.tolist(), strict=True):
                reason = OTHER_TUBE if gap_m < BOTH_TUBES_M else OFF_THE_ROUTE
                account.dropped[reason].append(self._piece(step))


OTHER_TUBE = "track beside the route, such as its other tube"
OFF_THE_ROUTE = "branches and track beyond the route's ends"
