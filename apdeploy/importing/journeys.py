"""Finding one route through a file's lines, from station to station or once round a ring.

The lines become a graph with a vertex at least every 20 m. The route is the longest of the shortest paths
between stations. Using shortest paths keeps it from going up one tube and back down the other. If separate
track leads from the route's end back to its start, the route is a ring.

In this module, a *path* is a list of vertices, and a *step* is a pair of adjacent vertices.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from apdeploy.importing.account import Account, Station
from apdeploy.importing.corridor import PARALLEL, SNAP_M
from apdeploy.importing.stations import BOTH_TUBES_M, STATION_REACH_M, spaced_out
from apdeploy.importing.survey import Feature, in_a_fixed_order, total_m
from apdeploy.support.arrays import Bools, Floats, segment_lengths_m
from apdeploy.support.errors import InputError, suggest, warn
from apdeploy.support.wording import counted
from apdeploy.track.snapping import snap_ends, vertices_of

_STEP_M = 20.0
_JOINT_M = 15.0
# At each end of half a ring, the other half may run beside it for this distance.
_TURNING_ROOM_M = 200.0
_WIDEST_TUBE_GAP_M = 300.0  # track that stays this close may be the same line's other tube
_TURN_STEPS = 3  # a turn is measured over this many steps on each side of a junction
_REVERSAL_COSINE = -0.35  # no train takes a turn with a lower cosine

# The reasons for which track is dropped, as the summary of an import gives them.
OTHER_TUBE = "track beside the route, such as its other tube"
OFF_THE_ROUTE = "branches and track beyond the route's ends"
_DISCONNECTED = "track that a gap separates from the route"


@dataclass(frozen=True, eq=False)
class Journey:
    """One route, as its pieces of track in order."""

    pieces: list[Feature]
    is_ring: bool = False

    @cached_property
    def points_m(self) -> Floats:
        return np.vstack([self.pieces[0].points[:1], *(each.points[1:] for each in self.pieces)])

    @cached_property
    def edges_m(self) -> Floats:
        """How far along the journey each piece starts, and where the last one ends."""
        return np.concatenate([[0.0], np.cumsum([each.length_m for each in self.pieces])])

    def stations(self, stations: list[Station]) -> tuple[list[Station], list[Station], list[Station]]:
        """Place stations on the route, and return three lists.

        The first has the stations that the route calls at, in order. The second has those that are too close
        to one of the first, and the third those that are not on the route.
        """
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


def stations_named(stations: list[Station], name: str) -> list[Station]:
    """Return the stations with this name, in any letter case. Raises InputError if there is none."""
    found = [each for each in stations if each.name.casefold() == name.casefold()]
    if not found:
        advice = suggest(name, [each.name for each in stations])
        raise InputError(f"no station on this track is called {name!r}. {advice}")
    if len(found) > 1:
        warn(f"{len(found)} stations are called {name!r}. The one that gives the longest route was taken.")
    return found


class TrackGraph:
    """The track as a graph of short steps, from which journeys are taken one after another."""

    def __init__(self, lines: list[Feature], stations: list[Station], account: Account) -> None:
        numbers: dict[tuple[float, float], int] = {}
        self._lines, self._stations = in_a_fixed_order(lines), stations
        self._steps: dict[tuple[int, int], int] = {}  # the line of each step, in both directions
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
        account.twice_m += total_m(lines) - self._adjacency().sum() / 2
        self._account = account
        self._close_gaps()
        self._components = connected_components(self._adjacency(), directed=False)[1]

    def _dead_ends(self) -> list[int]:
        return [vertex for vertex, onward in self._neighbours.items() if len(onward) == 1]

    def _close_gaps(self) -> None:
        """Join two loose ends that face each other, as where a map stops its lines short of a station."""
        ends = self._dead_ends()
        ends_m = self._points_m[ends].reshape(-1, 2)
        outward = ends_m - self._points_m[[self._neighbours[each][0] for each in ends]].reshape(-1, 2)
        outward /= np.hypot(*outward.T)[:, None]
        gaps_m, pairs = [], KDTree(ends_m).query_pairs(SNAP_M)
        for gap_m, one, other in sorted((math.dist(ends_m[a], ends_m[b]), a, b) for a, b in pairs):
            heading, first, second = (ends_m[other] - ends_m[one]) / gap_m, ends[one], ends[other]
            is_loose = len(self._neighbours[first]) == len(self._neighbours[second]) == 1
            if is_loose and min(heading @ outward[one], -heading @ outward[other]) > PARALLEL:
                # Tunnels have the lowest line numbers, so the gap counts as tunnel only if both sides are
                # tunnel.
                source = max(self._steps[each, self._neighbours[each][0]] for each in (first, second))
                self._steps[first, second] = self._steps[second, first] = source
                self._neighbours[first].append(second)
                self._neighbours[second].append(first)
                gaps_m.append(gap_m)
        if gaps_m:
            self._account.read_m += sum(gaps_m)
            self._account.notes.append(
                f"Closed {counted(len(gaps_m), 'gap')} in the track, with {sum(gaps_m):,.0f} m in all."
            )

    def _adjacency(self, is_blocked: Bools | None = None) -> csr_array:
        """Return the matrix of step lengths, without the steps that touch a blocked vertex."""
        first, second = np.transpose(list(self._steps) or np.empty((0, 2), int))
        if is_blocked is not None:
            first, second = np.array([first, second])[:, ~is_blocked[first] & ~is_blocked[second]]
        lengths_m = np.hypot(*(self._points_m[first] - self._points_m[second]).T)
        return csr_array((lengths_m, (first, second)), shape=(len(self._points_m),) * 2)

    def _vertices_beside(self, point_m: Floats) -> list[int]:
        """Return the nearest vertex on each track that passes a point."""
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
        """Return the places at which a route may start or end, each as a list of vertices.

        They are the stations with this name, or all stations if `name` is None. If the file has fewer than
        two stations, they are the ends of the track.
        """
        if name is not None:
            return [self._vertices_beside(each.point_m) for each in stations_named(self._stations, name)]
        if len(self._stations) > 1:
            return [self._vertices_beside(each.point_m) for each in self._stations]
        ends = self._points_m[self._dead_ends()]
        if len(ends) < 2:  # a ring, which may have a tail
            west_m = ends[0] if len(ends) else self._points_m[np.lexsort(self._points_m.T[::-1])[0]]
            ends = np.array([west_m, self._points_m[np.hypot(*(self._points_m - west_m).T).argmax()]])
        return list(map(self._vertices_beside, ends))

    def _reverses(self, path: list[int]) -> bool:
        """Whether a path turns back at a junction, as from one branch onto the other."""
        inner = range(_TURN_STEPS, len(path) - _TURN_STEPS)
        at = np.array([each for each in inner if len(self._neighbours[path[each]]) > 2], int)
        before_m, here_m, after_m = (
            self._points_m[path][at + each] for each in (-_TURN_STEPS, 0, _TURN_STEPS)
        )
        into_m, out_m = here_m - before_m, after_m - here_m
        return bool(
            np.any((into_m * out_m).sum(axis=1) < _REVERSAL_COSINE * np.hypot(*into_m.T) * np.hypot(*out_m.T))
        )

    def _longest_shortest_path(
        self, track: csr_array, origins: list[list[int]], goals: list[list[int]]
    ) -> list[int]:
        """Return the longest of the shortest paths from an origin to a goal, or [] if there is none.

        A path that does not reverse at a junction is preferred to any that does.
        """
        best, found = (False, 0.0), list[int]()
        for origin in origins:
            distances_m, before, _ = dijkstra(track, indices=origin, min_only=True, return_predecessors=True)
            reached = [each[distances_m[each].argmin()] for each in goals]
            for goal in sorted(reached, key=lambda each: -distances_m[each]):
                if 0 < distances_m[goal] < np.inf and (True, distances_m[goal]) > best:
                    path = [goal]
                    while before[path[-1]] >= 0:
                        path.append(before[path[-1]])
                    if (rating := (not self._reverses(path), distances_m[goal])) > best:
                        best, found = rating, path[::-1]
        return found

    def _along_m(self, path: list[int]) -> Floats:
        """Return each vertex's distance along a path."""
        return np.concatenate([[0], np.cumsum(segment_lengths_m(self._points_m[path]))])

    def _way_back(self, path: list[int]) -> list[int]:
        """Return a path from this one's end back to its start that avoids it and its other tube, or []."""
        along_m = self._along_m(path)
        inner = np.array(path)[(along_m > _TURNING_ROOM_M) & (along_m < along_m[-1] - _TURNING_ROOM_M)]
        if len(inner) == 0:
            return []
        tree = KDTree(self._points_m[inner])
        is_blocked = tree.query(self._points_m, distance_upper_bound=BOTH_TUBES_M)[0] < BOTH_TUBES_M
        # Both tubes pass through each station, however far apart they run elsewhere, so block them there.
        for station in self._stations:
            distance_m = np.hypot(*(self._points_m[inner] - station.point_m).T).min()
            if distance_m < min(STATION_REACH_M, station.offset_m + _STEP_M):
                is_blocked[self._vertices_beside(station.point_m)] = True
        is_blocked[[path[0], path[-1]]] = False
        back = self._longest_shortest_path(self._adjacency(is_blocked), [[path[-1]]], [[path[0]]])
        # Between only two stations, a way back that stays close is the other tube.
        is_close = (
            len(self._stations) == 2
            and tree.query(self._points_m[back])[0].max(initial=0) < _WIDEST_TUBE_GAP_M
        )
        return [] if is_close else back

    def _ring_touching(self, path: list[int]) -> list[int]:
        """Return a ring that the path follows for only part of its length, or [].

        That happens when the path starts on a tail that leads into the ring. A way back is sought for five
        short pieces of the path.
        """
        tree = KDTree(self._points_m[path])

        def is_off(station: Station) -> bool:
            return bool(tree.query(station.point_m)[0] > station.offset_m + BOTH_TUBES_M + _STEP_M)

        if len(self._stations) > 1 and not any(map(is_off, self._stations)):
            return []
        along_m, probe_m = self._along_m(path), 3 * _TURNING_ROOM_M
        for start_m in np.linspace(0, along_m[-1] - probe_m, 5):
            probe = path[slice(*np.searchsorted(along_m, [start_m, start_m + probe_m]))]
            back = self._way_back(probe)
            ring = probe + back[1:]
            if (
                not back
                or self._reverses(ring)
                or tree.query(self._points_m[back])[0].max() < _WIDEST_TUBE_GAP_M
            ):
                continue
            calls = self._calls_on(ring)
            if len(self._stations) < 2 or any(map(is_off, calls)):
                return ring
        return []

    def _round_trip(self, path: list[int], name: str | None, is_asked_for: bool) -> list[int]:
        """Return the ring to use instead of a path, or [] if there is none.

        A ring that the path only touches must call at the station `name`, if that is given. It must also be
        longer than the path, unless the user asked for a ring.
        """
        if back := self._way_back(path):
            return path + back[1:]
        if not (ring := self._ring_touching(path)):
            return []
        calls = [each.name for each in self._calls_on(ring)]
        is_longer = self._along_m(ring)[-1] > self._along_m(path)[-1]
        if (is_asked_for or is_longer) and name in (None, *map(str.casefold, calls)):
            return ring
        if calls:
            self._account.notes.append(
                "The route takes only a part of a ring. For all of it, give "
                f'--from "{calls[0]}" --to "{calls[0]}".'
            )
        return []

    def _from_its_first_station(self, ring: list[int], start: str | None) -> list[int]:
        """Rotate a ring to begin at the station `start`, or else at the first in alphabetical order.

        It then runs toward whichever neighbouring station is earlier in that order.
        """
        calls = self._calls_on(ring)
        if not calls:
            return ring
        first = min(range(len(calls)), key=lambda at: (calls[at].name.casefold() != start, calls[at].name))
        at = int(np.hypot(*(self._points_m[ring[:-1]] - calls[first].point_m).T).argmin())
        ring = ring[at:] + ring[1 : at + 1]
        return ring[::-1] if calls[first - 1].name < calls[(first + 1) % len(calls)].name else ring

    def _calls_on(self, ring: list[int]) -> list[Station]:
        """Return the stations of a ring, in order."""
        return self._journey(ring, True).stations(self._stations)[0]

    def _journey(self, path: list[int], is_ring: bool) -> Journey:
        return Journey([self._piece(step) for step in pairwise(path)], is_ring)

    def _piece(self, step: tuple[int, int]) -> Feature:
        return replace(self._lines[self._steps[step]], points=self._points_m[list(step)], chainage_m=None)

    def take(self, start: str | None, end: str | None) -> Journey | None:
        """Return the journey between two stations, or None, and remove its track from the graph.

        By default it joins the two stations that are furthest apart. Unless two different stations are named,
        it goes round a ring if the track has one.
        """
        names = {each.casefold() for each in (start, end) if each}
        is_round_trip = bool(start and end) and len(names) == 1
        path = self._longest_shortest_path(
            self._adjacency(), self._termini(start), self._termini(None if is_round_trip else end)
        )
        name = min(names, default=None)
        ring = self._round_trip(path, name, is_round_trip) if path and len(names) < 2 else []
        # The longest path from a ring's station may lead up a tail and miss the ring, so try every goal.
        if is_round_trip and not ring:
            for goal in self._termini(None):
                part = self._longest_shortest_path(self._adjacency(), self._termini(start), [goal])
                if part and (ring := self._round_trip(part, name, True)):
                    break
        if not path or (is_round_trip and not ring):
            return None
        if ring:
            path = self._from_its_first_station(ring, name)
        elif (
            not names and self._points_m[path[-1]].round().tolist() < self._points_m[path[0]].round().tolist()
        ):
            path.reverse()  # from west to east, whatever the order of the file
        journey = self._journey(path, bool(ring))
        for step in pairwise(path):
            self._steps.pop(step, None)
            self._steps.pop(step[::-1], None)
        return journey

    def drop_unused_track(self, journey: Journey) -> None:
        """Record each step that no journey took in the account, with the reason that it was dropped."""
        steps = [step for step in self._steps if step[0] < step[1]]
        if steps:
            points_m, ends_m = journey.points_m, self._points_m[steps]
            gaps_m, nearest = KDTree(points_m).query(ends_m.mean(axis=1))
            chords_m = ends_m[:, 1] - ends_m[:, 0]
            headings = chords_m / np.hypot(*chords_m.T)[:, None]
            # Track that leads away from the route is not beside it, however near it still is.
            along_m = abs(((ends_m.mean(axis=1) - points_m[nearest]) * headings).sum(axis=1))
            is_beside = (gaps_m < BOTH_TUBES_M) & (along_m < 0.75 * _STEP_M)
            parts = self._components[[step[0] for step in steps]]
            is_joined = np.isin(
                parts, [self._components[self._tree.query(points_m[0])[1]], *set(parts[is_beside])]
            )
            for step, beside, joined in zip(steps, is_beside, is_joined, strict=True):
                reason = OTHER_TUBE if beside else OFF_THE_ROUTE if joined else _DISCONNECTED
                self._account.dropped[reason].append(self._piece(step))
