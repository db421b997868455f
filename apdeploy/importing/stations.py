"""Deciding which of a file's points are the stations of a line.

Maps mix stations with entrances, signals and the stations of other lines, and often give one station several
points. A point is judged first by its attributes, and then by which track is nearest to it.
"""

import math
import re
from collections import Counter

import numpy as np
import shapely

from apdeploy.importing.account import NO_STATION, Account, Station
from apdeploy.importing.selection import is_unused, names_of, railway_of
from apdeploy.importing.survey import Feature, shapes_of
from apdeploy.support.arrays import Floats

STATION_REACH_M = 150.0
BOTH_TUBES_M = 60.0  # track up to this much further away than the nearest serves the same station
LEAST_SPACING_M = 250.0  # leaves room for a platform, and for the two sites that survive a failure
_NAMED_WITHIN_M = 500.0  # points further from the track are not worth a mention
_ON_THE_TRACK_M, _ON_THE_RAILS_M = 40.0, 3.0
_BESIDE_M = 20.0  # the distance between two tracks across an island platform
_ONE_STATION_M = 400.0  # points of one name that lie closer than this are one station

_NAME_KEYS = (
    "name",
    "station_name",
    "stop_name",
    "stn_name",
    "station_na",
    "nom",
    "libelle",
    "label",
    "名称",
)
_TYPE_KEYS = re.compile(r"railway|public_transport|highway|fclass|kind|class|category|(.*_)?type")
# A point's rank says how clearly its attributes mark it as a station.
_NOT_A_STATION, _UNSTATED, _STOP, _STATION = -1, 0, 1, 2
_RANKS = {"station": _STATION, "halt": _STATION, "stop": _STOP, "stop_position": _STOP, "platform": _STOP}
_NO_STATIONS = re.compile(
    r"entrance|elevator|stair|escalator|signal|switch|crossing|milestone|buffer|depot|shaft|portal|出入口|"
    r"(?<![a-z])(exit|lift|taxi|yard|vent|bus(?!iness)|junction(?!.station))"
)
_ON_RAILS = re.compile(r"metro|subway|rail|train|tram")
_NAME_OF_AN_ENTRANCE = re.compile(r"\b(entrance|exit)\b|出入口|\w口$(?<=[A-Za-z0-9]口)", re.IGNORECASE)
_MODES = {"rail": "train", "narrow_gauge": "train"}  # as a station's tags call a kind of railway
_ALL_MODES = {"train", "subway", "light_rail", "monorail", "tram", "funicular"}


def name_of(point: Feature) -> str | None:
    keys = (*_NAME_KEYS, *["station"] * ("railway" not in point.tags))
    return next((point.tags[key] for key in keys if key in point.tags), None)


def rank_of(point: Feature) -> int:
    """Return how clearly a point's attributes mark it as a station, from _NOT_A_STATION up to _STATION."""
    kinds = {key: value.casefold() for key, value in point.tags.items() if _TYPE_KEYS.fullmatch(key)}
    if is_unused(point) or any(key.endswith(":railway") for key in point.tags.keys() - {"ref:railway"}):
        return _NOT_A_STATION
    if "railway" in kinds:
        return _RANKS.get(kinds["railway"].removeprefix("tram_"), _NOT_A_STATION)
    # In GTFS, these types are entrances, generic nodes and boarding areas.
    if kinds.get("location_type", "")[:1] in ("2", "3", "4"):
        return _NOT_A_STATION
    if point.tags.get("bus") == "yes" and not _modes(point):
        return _NOT_A_STATION
    folder = point.tags.get("folder", "").rpartition(";")[2].casefold()
    # A station that buses also serve is still a station.
    words = [each.replace("bus", "") if _ON_RAILS.search(each) else each for each in kinds.values()]
    if any(map(_NO_STATIONS.search, words + [folder] * (not re.search("station|line", folder)))):
        return _NOT_A_STATION
    stated = max(
        (rank for word, rank in _RANKS.items() for each in kinds.values() if word in each), default=_UNSTATED
    )
    return _NOT_A_STATION if not stated and _NAME_OF_AN_ENTRANCE.search(name_of(point) or "") else stated


def _modes(point: Feature) -> set[str]:
    """Return the kinds of railway that a point's attributes say it serves, such as "subway"."""
    found = {mode for mode in _ALL_MODES if point.tags.get(mode) == "yes"}
    found |= {"tram"} if railway_of(point) == "tram_stop" else set()
    return found | (set(point.tags.get("station", "").split(";")) & _ALL_MODES)


def _lines_served(point: Feature) -> set[str]:
    """Return the names of the lines that a point's attributes say it serves, in lower case."""
    written = ";".join(
        point.tags.get(key, "") for key in ("line", "lines", "line_ref", "line_name")
    ).casefold()
    return {each.strip() for pattern in (r"[;,/]", r"[;,/\s-]") for each in re.split(pattern, written)} - {""}


class _Tracks:
    def __init__(self, lines: list[Feature]) -> None:
        self.lines, self.tree = lines, shapely.STRtree(shapes_of(lines))

    def nearest(self, places: Floats) -> tuple[Floats, Floats]:
        """Return each place's nearest line and its distance, or -1 and infinity if no line is near."""
        line, distance_m = np.full(len(places), -1), np.full(len(places), np.inf)
        (which, found), gaps_m = self.tree.query_nearest(
            shapely.points(places), _NAMED_WITHIN_M, return_distance=True, all_matches=False
        )
        line[which], distance_m[which] = found, gaps_m
        return line, distance_m


class _StationFilter:
    """Decides, for each named point near the imported lines, whether it is one of their stations."""

    def __init__(self, points: list[Feature], lines: list[Feature], other_lines: list[Feature]) -> None:
        self._points, self._places_m = points, np.vstack([each.points for each in points])
        self._own, self._others = _Tracks(lines), _Tracks(other_lines)
        self._own_line, self._own_m = self._own.nearest(self._places_m)
        self._other_line, self._other_m = self._others.nearest(self._places_m)
        self.near: list[int] = np.flatnonzero(np.isfinite(self._own_m)).tolist()
        self._ranks = {index: rank_of(points[index]) for index in self.near}
        self._names = {name.casefold() for each in lines for name in names_of(each)}
        self._modes = {_MODES.get(kind, kind) for each in lines if (kind := railway_of(each))}
        # An attribute is relied on only if it picks out at least two stations.
        in_reach = [index for index in self.near if self._own_m[index] <= STATION_REACH_M]
        self._has_lines = sum(bool(_lines_served(points[index]) & self._names) for index in in_reach) > 1
        self._has_ranks = sum(self._ranks[index] == _STATION for index in in_reach) > 1
        self._has_modes = sum(bool(_modes(points[index]) & self._modes) for index in in_reach) > 1

    def station(self, index: int) -> Station:
        point, offset_m = self._points[index], float(self._own_m[index])
        is_shared = bool(offset_m > self._other_m[index] + _ON_THE_TRACK_M and not _lines_served(point))
        name = name_of(point) or "a station"
        return Station(name, self._places_m[index], self._ranks[index], offset_m, is_shared=is_shared)

    def why_rejected(self, index: int) -> str | None:
        """Return the reason to pass over a point, or None if it is a station of the imported lines."""
        point, offset_m, rank = self._points[index], self._own_m[index], self._ranks[index]
        served, modes = _lines_served(point), _modes(point)
        lists_our_line = self._has_lines and bool(served & self._names)
        if rank == _NOT_A_STATION:
            return NO_STATION
        if self._has_lines and served and not lists_our_line:
            return "they belong to another line"
        if self._modes and modes and not modes & self._modes:
            return "they belong to another kind of railway"
        if offset_m > STATION_REACH_M:
            return f"they are more than {STATION_REACH_M:g} m from the track"
        if not name_of(point):
            return "they have no name"
        if lists_our_line:
            return None
        if rank == _UNSTATED and self._has_ranks:
            return "nothing marks them as stations"
        if self._has_modes and "train" not in self._modes and not modes and offset_m > _ON_THE_TRACK_M:
            return "they belong to another kind of railway"
        return "they are nearer to another line" if self._belongs_to_a_nearer_line(index) else None

    def _belongs_to_a_nearer_line(self, index: int) -> bool:
        point, other_m = self._points[index], self._other_m[index]
        # A point that is mapped on the rails is placed exactly, so the other line need be only a little
        # nearer.
        if point.tags.get("railway") in ("stop", "tram_stop"):
            slack_m = _ON_THE_RAILS_M
        else:
            slack_m = _BESIDE_M if other_m < _ON_THE_RAILS_M else _ON_THE_TRACK_M
        if self._own_m[index] <= other_m + slack_m:
            return False
        ours, theirs = int(self._own_line[index]), int(self._other_line[index])
        if railway_of(self._own.lines[ours]) != railway_of(self._others.lines[theirs]):
            # A station that states our kind of railway does not belong to a nearer line of another kind.
            return not _modes(point) & self._modes
        if self._ranks[index] == _STOP:
            return True
        # Where two lines of the same kind cross beside a station, it is an interchange that serves both.
        crossing = shapely.intersection(self._own.tree.geometries[ours], self._others.tree.geometries[theirs])
        return not shapely.dwithin(crossing, shapely.Point(self._places_m[index]), STATION_REACH_M)


def stations_beside(
    points: list[Feature], lines: list[Feature], other_lines: list[Feature], account: Account
) -> list[Station]:
    """Return the stations of `lines`, with the most certain first.

    Every other named point near the lines is recorded in `account`, with the reason that it was passed over.
    """
    named = [each for each in points if name_of(each) or rank_of(each) == _STATION]
    if not named:
        return []
    candidates, found = _StationFilter(named, lines, other_lines), []
    for index in candidates.near:
        if reason := candidates.why_rejected(index):
            account.passed_over[reason].append(candidates.station(index))
        else:
            found.append(candidates.station(index))
    return sorted(found, key=lambda each: (-each.rank, round(each.offset_m), each.name, *each.point_m))


def is_same_station(station: Station, other: Station) -> bool:
    """Whether two points stand for one station: they have the same name and are close together.

    Two stations that both lie on the track, with room for a section between them, are different even so.
    """
    are_on_it = (
        station.rank == other.rank != _STOP and max(station.offset_m, other.offset_m) < _ON_THE_TRACK_M
    )
    is_close = math.dist(station.point_m, other.point_m) < (LEAST_SPACING_M if are_on_it else _ONE_STATION_M)
    return bool(is_close and station.name.casefold() == other.name.casefold())


def distinct(stations: list[Station]) -> list[Station]:
    """Keep only the first of the points that stand for each station."""
    by_name: dict[str, list[Station]] = {}
    for station in stations:
        namesakes = by_name.setdefault(station.name.casefold(), [])
        if not any(is_same_station(station, each) for each in namesakes):
            namesakes.append(station)
    kept = {id(each) for namesakes in by_name.values() for each in namesakes}
    return [each for each in stations if id(each) in kept]


def spaced_out(stations: list[Station], lap_m: float) -> tuple[list[Station], list[Station]]:
    """Return a route's stations in order, and those that are left out for being too close to another.

    Of two close stations, the earlier in `stations` is kept. `lap_m` is the length of a ring, and is infinite
    for any other route.
    """
    kept, close = list[Station](), list[Station]()
    for station in stations:
        gaps_m = [abs(station.along_m - each.along_m) for each in kept]
        (close if any(min(each, lap_m - each) < LEAST_SPACING_M for each in gaps_m) else kept).append(station)
    return sorted(kept, key=lambda each: each.along_m), close


def with_codes(stations: list[Station]) -> list[Station]:
    """Give a numbered code to each station that repeats an earlier name, so that section names are unique."""
    seen, found = Counter[str](), []
    for station in stations:
        seen[station.name] += 1
        found.append(
            station._replace(
                code=f"{station.name} ({seen[station.name]})" if seen[station.name] > 1 else None
            )
        )
    return found


def remove_kept_from_passed_over(account: Account) -> None:
    """Remove from the passed-over lists any point that belongs to a station that was kept."""
    by_name: dict[str, list[Station]] = {}
    for station in account.stations:
        by_name.setdefault(station.name.casefold(), []).append(station)
    for reason, stations in account.passed_over.items():
        account.passed_over[reason] = [
            each
            for each in distinct(stations)
            if not any(is_same_station(each, kept) for kept in by_name.get(each.name.casefold(), ()))
        ]
