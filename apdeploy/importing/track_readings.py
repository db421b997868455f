"""A drive test along the railway, with each reading placed on a section or a branch."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from apdeploy.importing.readings import carrier_offset_db
from apdeploy.importing.signal_tables import Selection, SignalTable, numbers, read_signal_table
from apdeploy.plans.plan import Plan
from apdeploy.plans.survey import TrackReadings, with_survey
from apdeploy.plans.tracks import Track
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.errors import InputError, blamed_on, suggest
from apdeploy.support.ownership import note_input
from apdeploy.support.wording import counted
from apdeploy.tables.rows import Row
from apdeploy.tables.sheets import split_sheet
from apdeploy.track.chainage import parse_chainage_m

_ALONG = {"chainage_m": float, "position_m": float}
_PLACES: dict[str, Mapping[str, type]] = {
    "tunnel": _ALONG | {"section": str, "track": str},
    "mainline": _ALONG | {"branch": str} | dict.fromkeys(("lon", "lat", "x", "y"), float),
}
_OFF_THE_TRACK_M = 100.0
_ROUNDING_M = 0.5
_HIGHEST_DBM = 20.0  # no receiver on a train hears more
_NO_PLACE, _OUTSIDE, _OFF_TRACK = -1, -2, -3  # in place of a track's number
_LEFT_OUT = {
    _NO_PLACE: "with no place",
    _OUTSIDE: "outside the planned track, such as in a station or past its end",
    _OFF_TRACK: f"over {_OFF_THE_TRACK_M:g} m from the track",
}


@dataclass(frozen=True)
class SurveyOptions:
    """How to read a survey. Each is the command's option of that name."""

    column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    floor: float | None = None
    drop_missing: bool = False
    resource_blocks: int | None = None


def _metres(row: Row, key: str) -> float:
    if isinstance(written := row.values[key], str):
        with blamed_on(f"{row.place}, {key}"):
            return parse_chainage_m(written)
    return float(numbers([row], key)[0])


class _Chainages:
    """Places the rows that give a chainage or a position."""

    def __init__(self, plan: Plan) -> None:
        self._tracks, self._sections = plan.tracks(), getattr(plan.scenario, "sections", ())
        self._noun, self._planned = "section" if self._sections else "branch", plan.parts()
        self._named: dict[tuple[str | None, str | None], list[int]] = {}

    def _candidates(self, row: Row) -> list[int]:
        key = name, tube = row.values.get(self._noun), row.values.get("track")
        if key not in self._named:
            found = list(range(len(self._tracks)))
            if tube is not None and (tubes := [each.track for each in self._sections if each.track]):
                if tube not in tubes:
                    raise InputError(f"{row.place}: there is no track {tube!r}. {suggest(tube, tubes)}")
                found = [each for each in found if self._sections[each].track == tube]
            names = [self._tracks[each].name for each in found]
            if name is not None:
                found = [each for each in found if self._tracks[each].name in (name, f"{name} ({tube})")]
            if not found:
                raise InputError(
                    f"{row.place}: there is no {self._noun} {name!r}. {suggest(str(name), names)}"
                )
            self._named[key] = found
        return self._named[key]

    def _along_m(self, number: int, key: str, value_m: float) -> float:
        if key == "chainage_m":
            return self._tracks[number].mileage.along_m(value_m)
        return self._sections[number].chainage_m(value_m) if self._sections else value_m

    def place(self, row: Row) -> tuple[int, float]:
        given = {key: _metres(row, key) for key in _ALONG if key in row.values}
        if not given:
            return _NO_PLACE, 0.0
        (key, value_m), *others = given.items()
        found: list[tuple[int, float]] = []
        for number in self._candidates(row):
            track, along_m = self._tracks[number], self._along_m(number, key, value_m)
            if track.start_m - _ROUNDING_M <= along_m <= track.end_m + _ROUNDING_M:
                found.append((number, min(max(along_m, track.start_m), track.end_m)))
        found = [each for each in found if self._tracks[each[0]].name in self._planned] or found
        if len(found) > 1 and not (key == "chainage_m" and self._is_where_they_meet(found)):
            names = " or ".join(repr(self._tracks[number].name) for number, _ in found[:2])
            column = (
                "track" if self._tracks[found[0][0]].lane != self._tracks[found[1][0]].lane else self._noun
            )
            raise InputError(f"{row.place}: could be on {names}. Add a column called {column}.")
        if found and others and abs(self._along_m(found[0][0], *others[0]) - found[0][1]) > 20:
            raise InputError(
                f"{row.place}: its chainage and its position are different places. Remove one column."
            )
        return found[0] if found else (_OUTSIDE, 0.0)

    def _is_where_they_meet(self, found: list[tuple[int, float]]) -> bool:
        """Whether one track ends at this chainage, and the next one starts."""

        def is_at(track: Track, along_m: float, end: Any) -> bool:
            ends_m = map(track.mileage.own_m, (track.start_m, track.end_m))
            return abs(end(ends_m) - track.mileage.own_m(along_m)) <= 2 * _ROUNDING_M

        first, second, *rest = ((self._tracks[number], along_m) for number, along_m in found)
        return not rest and any(
            is_at(*first, one) and is_at(*second, other) for one, other in ((min, max), (max, min))
        )


def _by_coordinates(geometry: Any, rows: list[Row], axes: tuple[str, str], path: Path) -> tuple[Ints, Floats]:
    from apdeploy.track.plane import LON_LAT, convert

    points = np.column_stack([numbers(rows, axis) for axis in axes])
    with blamed_on(str(path)):
        points_m = convert(points, LON_LAT if axes[0] == "lon" else geometry.crs, geometry.plane)
    branch, chainage_m, offset_m = geometry.network.locate(
        np.nan_to_num(points_m, nan=1e9, posinf=1e9, neginf=1e9)
    )
    return np.where(offset_m > _OFF_THE_TRACK_M, _OFF_TRACK, branch), chainage_m


def _places(plan: Plan, rows: list[Row], path: Path) -> tuple[Ints, Floats, list[str]]:
    """Coordinates come first, since a logger's own chainage is often just its odometer."""
    track, chainage_m, notes = np.full(len(rows), _NO_PLACE), np.zeros(len(rows)), []
    for axes in (("lon", "lat"), ("x", "y")):
        own = [at for at in np.flatnonzero(track == _NO_PLACE) if rows[at].values.keys() >= set(axes)]
        if own:
            geometry = vars(plan.scenario)["geometry"]
            track[own], chainage_m[own] = _by_coordinates(geometry, [rows[at] for at in own], axes, path)
    if any(
        row.values.keys() & _ALONG.keys() for row, each in zip(rows, track, strict=True) if each != _NO_PLACE
    ):
        notes.append("Readings that have both coordinates and a chainage were placed by their coordinates.")
    chainages = _Chainages(plan)
    for at in np.flatnonzero(track == _NO_PLACE):
        track[at], chainage_m[at] = chainages.place(rows[at])
    return track, chainage_m, notes


def _levels_dbm(table: SignalTable, options: SurveyOptions, path: Path) -> tuple[Floats, Bools]:
    """NaN for a lost reading, and which rows were not taken at all."""
    if table.key != "level_dbm":
        raise InputError(
            f"{path}: its column {table.heading!r} holds losses. Name one of levels with --column."
        )
    level_dbm, is_missing = table.values()
    if is_missing.any() and options.floor is None and not options.drop_missing:
        raise InputError(
            f"{table.rows[is_missing.argmax()].place}: has no reading, like "
            f"{counted(int(is_missing.sum()), 'row')} in all. If they were too weak to hear, give the "
            "receiver's --floor. If they were not taken, give --drop-missing."
        )
    for at in np.flatnonzero(level_dbm > _HIGHEST_DBM):
        raise InputError(
            f"{table.rows[at].place}: {table.heading} is {level_dbm[at]:g}, which is no received level. Give "
            "it in dBm, with the minus sign."
        )
    if options.floor is not None:
        if not -math.inf < options.floor < 0:
            raise InputError(f"--floor is {options.floor:g}. Give a level in dBm, as in --floor=-110.")
        level_dbm[level_dbm <= options.floor] = np.nan
    return level_dbm, is_missing & options.drop_missing


def _weaker_cells(
    table: SignalTable, track: Ints, chainage_m: Floats, level_dbm: Floats, kept: Bools
) -> Bools:
    """A scanner logs several cells at one place, and a train would use the strongest."""
    cells = [tuple(row.values.get(key) for key in table.cell_headings) for row in table.rows]
    strongest: dict[tuple[int, float], Any] = {}
    is_weaker = np.zeros(len(cells), bool)
    for at in np.argsort(-level_dbm, kind="stable") if table.cell_headings else ():
        is_weaker[at] = kept[at] and strongest.setdefault((track[at], chainage_m[at]), cells[at]) != cells[at]
    return is_weaker


def surveyed(plan: Plan, path: Path, options: SurveyOptions) -> Plan:
    """The plan, with this drive test laid over its prediction."""
    if plan.scenario.kind not in _PLACES:
        raise InputError(
            f"--survey: a {plan.scenario.kind} scenario has no design level that a reading could pass or "
            "fail. Use a tunnel or a main line."
        )
    if not split_sheet(path)[0].is_file():
        raise InputError(f"{path}: there is no such survey. Check the path.")
    note_input(split_sheet(path)[0])
    selection = Selection(options.column, options.where, options=plan.scenario.settings.tables)
    table = read_signal_table(path, selection, _PLACES[plan.scenario.kind])
    level_dbm, is_untaken = _levels_dbm(table, options, path)
    offset_db = carrier_offset_db(table, options.resource_blocks)
    track, chainage_m, notes = _places(plan, table.rows, path)
    kept = (track >= 0) & ~is_untaken
    is_weaker = _weaker_cells(table, track, chainage_m, level_dbm, kept)
    counts = Counter(_LEFT_OUT[each] for each in track[(track < 0) & ~is_untaken].tolist())
    counts["with no level"] = int(is_untaken.sum())
    counts["of a weaker cell at the same place"] = int(is_weaker.sum())
    left_out = [f"Left out {counted(count, 'reading')} {why}." for why, count in counts.items() if count]
    if not (kept := kept & ~is_weaker).any():
        raise InputError(
            f"{path}: has no reading on the track. {' '.join(left_out)} Check the places and their unit."
        )
    notes += [f"{offset_db:.1f} dB were added to each reading, from one subcarrier to the carrier."] * bool(
        offset_db
    )
    readings = TrackReadings(
        path.name, track[kept], chainage_m[kept], level_dbm[kept] + offset_db, (*left_out, *notes)
    )
    plan = with_survey(plan, readings)
    assert plan.survey is not None
    lost_dbm = plan.survey.threshold_dbm[np.isnan(plan.survey.readings.level_dbm)]
    if options.floor is not None and np.any(options.floor + offset_db > lost_dbm):
        raise InputError(
            f"{path}: --floor {options.floor:g} is above the threshold of {lost_dbm.min():g} dBm, so a lost "
            "reading could pass or fail. Survey with a receiver that hears the threshold."
        )
    return plan
