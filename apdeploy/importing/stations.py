"""Which of a file's points are the stations of a line: by what each point is, and by its nearest track."""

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
BOTH_TUBES_M = 60.0  # beyond the nearest track, within which another track serves the same station
LEAST_SPACING_M = 250.0  # leaves room for a platform, and for the two sites that survive a failure
_NAMED_WITHIN_M = 500.0  # points further from the track are not worth a mention
_ON_THE_TRACK_M, _ON_THE_RAILS_M = 40.0, 3.0
_BESIDE_M = 20.0  # across an island platform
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
_RANKS = {"station": 2, "halt": 2, "stop": 1, "stop_position": 1, "platform": 1}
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
    """2 for a station, 1 for a stop or a platform, 0 if nothing says what it is, and -1 for anything else."""
    kinds = {key: value.casefold() for key, value in point.tags.items() if _TYPE_KEYS.fullmatch(key)}
    if is_unused(point) or any(key.endswith(":railway") for key in point.tags.keys() - {"ref:railway"}):
        return -1
    if "railway" in kinds:
        return _RANKS.get(kinds["railway"].removeprefix("tram_"), -1)
    if kinds.get("location_type", "")[:1] in ("2", "3", "4"):
        return -1
    if point.tags.get("bus") == "yes" and not _modes(point):
        return -1
    folder = point.tags.get("folder", "").rpartition(";")[2].casefold()
    # A station that buses also serve is still a station.
    words = [each.replace("bus", "") if _ON_RAILS.search(each) else each for each in kinds.values()]
    if any(map(_NO_STATIONS.search, words + [folder] * (not re.search("station|line", folder)))):
        return -1
    stated = max(
        (rank for word, rank in _RANKS.items() for each in kinds.values() if word in each), default=0
    )
    return -1 if not stated and _NAME_OF_AN_ENTRANCE.search(name_of(point) or "") else stated


def _modes(point: Feature) -> set[str]:
    found = {mode for mode in _ALL_MODES if point.tags.get(mode) == "yes"}
    found |= {"tram"} if railway_of(point) == "tram_stop" else set()
    return found | (set(point.tags.get("station", "").split(";")) & _ALL_MODES)


def _lines_served(point: Feature) -> set[str]:
    written = ";".join(
        point.tags.get(key, "") for key in ("line", "lines", "line_ref", "line_name")
    ).casefold()
    return {each.strip() for pattern in (r"[;,/]", r"[;,/\s-]") for each in re.split(pattern, written)} - {""}


class _Tracks:
    def __init__(self, lines: list[Feature]) -> None:
        self.lines, self.tree = lines, shapely.STRtree(shapes_of(lines))

    def nearest(self, places: Floats) -> tuple[Floats, Floats]:
        """For each place, the nearest line and the distance to it, which is infinite if it is far."""
        line, distance_m = np.full(len(places), -1), np.full(len(places), np.inf)
        (which, found), gaps_m = self.tree.query_nearest(
            shapely.points(places), _NAMED_WITHIN_M, return_distance=True, all_matches=False
        )
        line[which], distance_m[which] = found, gaps_m
        return line, distance_m


def stations_beside(
    points: list[Feature], lines: list[Feature], other_lines: list[Feature], account: Account
) -> list[Station]:
    """The stations of `lines`. The other named points near them go into the account, each with its reason."""
    named = [each for each in points if name_of(each) or rank_of(each) == 2]
    if not named:
        return []
    places_m, own, others = np.vstack([each.points for each in named]), _Tracks(lines), _Tracks(other_lines)
    (own_line, offsets_m), (other_line, other_m) = own.nearest(places_m), others.nearest(places_m)
    near = np.flatnonzero(np.isfinite(offsets_m)).tolist()
    ranks = {index: rank_of(named[index]) for index in near}
    names = {name.casefold() for each in lines for name in names_of(each)}
    modes = {_MODES.get(kind, kind) for each in lines if (kind := railway_of(each))}
    # An attribute is trusted only where it picks out two stations or more.
    in_reach = [index for index in near if offsets_m[index] <= STATION_REACH_M]
    has_lines = sum(bool(_lines_served(named[index]) & names) for index in in_reach) > 1
    has_ranks = sum(ranks[index] == 2 for index in in_reach) > 1
    has_modes = sum(bool(_modes(named[index]) & modes) for index in in_reach) > 1

    def is_an_interchange(index: int) -> bool:
        """Whether a line of the same kind crosses ours beside the point."""
        ours, theirs = int(own_line[index]), int(other_line[index])
        crossing = shapely.intersection(own.tree.geometries[ours], others.tree.geometries[theirs])
        is_alike = railway_of(lines[ours]) == railway_of(other_lines[theirs])
        return is_alike and bool(shapely.dwithin(crossing, shapely.Point(places_m[index]), STATION_REACH_M))

    def why_not(index: int) -> str | None:
        point, offset_m, served = named[index], offsets_m[index], _lines_served(named[index])
        is_listed = has_lines and bool(served & names)
        if ranks[index] < 0:
            return NO_STATION
        if has_lines and served and not is_listed:
            return "they belong to another line"
        if modes and _modes(point) and not _modes(point) & modes:
            return "they belong to another kind of railway"
        if offset_m > STATION_REACH_M:
            return f"they are more than {STATION_REACH_M:g} m from the track"
        if not name_of(point):
            return "they have no name"
        if is_listed:
            return None
        if ranks[index] == 0 and has_ranks:
            return "nothing marks them as stations"
        if has_modes and "train" not in modes and not _modes(point) and offset_m > _ON_THE_TRACK_M:
            return "they belong to another kind of railway"
        slack_m = _BESIDE_M if other_m[index] < _ON_THE_RAILS_M else _ON_THE_TRACK_M
        slack_m = _ON_THE_RAILS_M if point.tags.get("railway") in ("stop", "tram_stop") else slack_m
        if offset_m <= other_m[index] + slack_m:
            return None
        # A station that states our kind of railway does not belong to a nearer line of another kind.
        is_alike = railway_of(other_lines[int(other_line[index])]) == railway_of(lines[int(own_line[index])])
        is_ours = (_modes(point) & modes and not is_alike) or (ranks[index] != 1 and is_an_interchange(index))
        return None if is_ours else "they are nearer to another line"

    found = []
    for index in near:
        is_shared = offsets_m[index] > other_m[index] + _ON_THE_TRACK_M and not _lines_served(named[index])
        name, offset_m = name_of(named[index]) or "a station", float(offsets_m[index])
        station = Station(name, places_m[index], ranks[index], offset_m, is_shared=bool(is_shared))
        if reason := why_not(index):
            account.passed_over[reason].append(station)
        else:
            found.append(station)
    return sorted(found, key=lambda each: (-each.rank, round(each.offset_m), each.name, *each.point_m))


def is_the_same(station: Station, other: Station) -> bool:
    """Two stations that are both on the track, with room for a section between them, are namesakes."""
    are_on_it = station.rank == other.rank != 1 and max(station.offset_m, other.offset_m) < _ON_THE_TRACK_M
    is_close = math.dist(station.point_m, other.point_m) < (LEAST_SPACING_M if are_on_it else _ONE_STATION_M)
    return bool(is_close and station.name.casefold() == other.name.casefold())


def distinct(stations: list[Station]) -> list[Station]:
    """Of the points that stand for one station, the first."""
    by_name: dict[str, list[Station]] = {}
    for station in stations:
        namesakes = by_name.setdefault(station.name.casefold(), [])
        if not any(is_the_same(station, each) for each in namesakes):
            namesakes.append(station)
    kept = {id(each) for namesakes in by_name.values() for each in namesakes}
    return [each for each in stations if id(each) in kept]


def spaced_out(stations: list[Station], lap_m: float) -> tuple[list[Station], list[Station]]:
    """The stations of a route in order, and those left out for lying too close to a better one.

    `stations` has the best first. `lap_m` is the length of a ring, and infinite for any other route.
    """
    kept, close = list[Station](), list[Station]()
    for station in stations:
        gaps_m = [abs(station.along_m - each.along_m) for each in kept]
        (close if any(min(each, lap_m - each) < LEAST_SPACING_M for each in gaps_m) else kept).append(station)
    return sorted(kept, key=lambda each: each.along_m), close


def with_codes(stations: list[Station]) -> list[Station]:
    """Each namesake after the first gets a number, so that sections have different names."""
    seen, found = Counter[str](), []
    for station in stations:
        seen[station.name] += 1
        found.append(
            station._replace(
                code=f"{station.name} ({seen[station.name]})" if seen[station.name] > 1 else None
            )
        )
    return found


def forget_the_kept(account: Account) -> None:
    """A further point of a station that was kept is not a station that was passed over."""
    by_name: dict[str, list[Station]] = {}
    for station in account.stations:
        by_name.setdefault(station.name.casefold(), []).append(station)
    for reason, stations in account.passed_over.items():
        account.passed_over[reason] = [
            each
            for each in distinct(stations)
            if not any(is_the_same(each, kept) for kept in by_name.get(each.name.casefold(), ()))
        ]
