"""An import from start to finish."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from apdeploy.importing.corridor import one_corridor
from apdeploy.importing.drafts import Draft, mainline_draft, tunnel_draft
from apdeploy.importing.formats import read_survey
from apdeploy.importing.journeys import Journeys
from apdeploy.importing.selection import METROS, length_km, line_table, running_track, select, stations_of
from apdeploy.importing.survey import Feature, Survey
from apdeploy.scenario.mainline.geodata import is_tunnel
from apdeploy.scenario.mainline.geometry import check_coordinates
from apdeploy.scenario.mainline.heights import coarseness_notes, read_heights
from apdeploy.support.errors import InputError, InputWarning, blamed_on, suggest
from apdeploy.support.wording import TextTable, counted
from apdeploy.tables.options import PLAIN, TableOptions
from apdeploy.track.plane import LON_LAT, convert, plane_for

MOST_TRACK_KM = 200_000


@dataclass(frozen=True)
class Request:
    file: Path
    line: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    start: str | None = None
    end: str | None = None
    stations: Path | None = None
    kind: str | None = None
    both_tubes: bool = False
    crs: str | None = None
    credit: str | None = None
    options: TableOptions = PLAIN
    terrain: tuple[Path, ...] = ()
    folder: Path = Path()  # that the scenario goes to


def _on_a_plane(features: list[Feature], crs: str, plane: str) -> list[Feature]:
    if not features:
        return []
    points = np.vstack([each.points for each in features])
    check_coordinates(points, crs)
    parts = np.split(convert(points, crs, plane), np.cumsum([len(each.points) for each in features])[:-1])
    return [Feature(part, each.tags) for part, each in zip(parts, features, strict=True)]


class Importer:
    def __init__(self, request: Request) -> None:
        if request.kind not in (None, "tunnel", "mainline"):
            raise InputError(f"--kind {request.kind}: {suggest(request.kind or '', ('tunnel', 'mainline'))}")
        self._request, self._survey = request, read_survey(request.file, request.options)
        crs = request.crs or self._survey.crs or LON_LAT
        with blamed_on(str(request.file)):
            if not self._survey.lines:
                raise InputError(
                    "holds no lines. " + " ".join([*_skipped(self._survey), "Name a file of track."])
                )
            points = np.vstack([each.points for each in self._survey.lines])
            check_coordinates(points, crs)
            self._plane = plane_for(points, crs)
            self._lines, self._dropped_m = running_track(_on_a_plane(self._survey.lines, crs, self._plane))
            self._points = _on_a_plane(self._survey.points, crs, self._plane)
        if request.stations is not None:
            more = read_survey(request.stations, request.options)
            with blamed_on(str(request.stations)):
                self._points = _on_a_plane(more.points, more.crs or crs, self._plane)

    def lines(self) -> TextTable:
        return line_table(self._lines)

    def draft(self, stem: str) -> Draft:
        request = self._request
        with blamed_on(str(request.file)):
            lines = select(self._lines, request.line, request.where)
            if not 0 < (total_km := sum(map(length_km, lines))) <= MOST_TRACK_KM:
                raise InputError(
                    f"has {total_km:,.0f} km of running track, and up to {MOST_TRACK_KM:,} km can be "
                    "taken. Check its coordinates, or pick a line."
                )
            files, said = self._drafted(lines, stem)
        others_km = sum(map(length_km, self._lines)) - total_km
        dropped = [f"{metres / 1000:,.1f} km of {reason}" for reason, metres in self._dropped_m.items()]
        dropped += [f"{others_km:,.1f} km of other lines"] * (others_km > 0.05)
        count = len(line_table(lines).rows)
        several = f", on {count:,} lines (see --list, and pick with --line)" * (
            count > 1 and not request.line
        )
        return files, [
            f"Read {total_km:,.1f} km of running track{several}.",
            *[f"Dropped {'; '.join(dropped)}."] * bool(dropped),
            *_skipped(self._survey),
            *said,
        ]

    def _main_line(self, lines: list[Feature], stem: str, description: str, credit: str) -> Draft:
        """The terrain is read now, so that a bad raster is refused before anything is written."""
        terrain, notes = self._request.terrain, list[str]()
        if terrain:
            with blamed_on("--terrain"):
                heights, notes = read_heights(
                    terrain, self._plane, np.vstack([each.points for each in lines]), None
                )
            notes += coarseness_notes(heights)
        names = [_path_from(self._request.folder, each) for each in terrain]
        files, said = mainline_draft(lines, self._plane, stem, description, credit, names)
        return files, said + notes

    def _drafted(self, lines: list[Feature], stem: str) -> Draft:
        request = self._request
        metro_km = sum(length_km(each) for each in lines if each.tags.get("railway") in METROS)
        is_all_tunnel = all(is_tunnel(each.tags) for each in lines)
        is_metro = request.stations or is_all_tunnel or metro_km > sum(map(length_km, lines)) / 2
        kind = request.kind or ("tunnel" if is_metro else "mainline")
        if kind == "mainline" and is_all_tunnel:
            raise InputError("that track is all in tunnel, where no mast serves. Leave --kind out.")
        if kind == "tunnel" and request.terrain:
            raise InputError(
                "--terrain is for a main line, and this is taken for a metro. Give --kind mainline."
            )
        is_picked = bool(request.line or request.where or request.start or request.end)
        if (
            kind == "tunnel"
            and not is_picked
            and len(names := [row[0] for row in line_table(lines).rows]) > 1
        ):
            raise InputError(
                f"holds several lines. Pick one with --line, or with --from and --to. {suggest('', names)}"
            )
        if kind == "mainline" and request.both_tubes:
            message = "--both-tubes is for tunnels. A main line's tracks share their masts."
            warnings.warn(message, InputWarning, stacklevel=2)
        description = f"{request.line or 'Track'}, from {request.file.name}"
        credit = self._survey.credit if request.credit is None else request.credit
        if kind == "mainline" and not (request.start or request.end):
            return self._main_line(one_corridor(lines), stem, description, credit)
        stations = stations_of(self._points, lines)
        # With no stations to run between, two tubes that meet at a terminus would pass for one long track.
        journeys = Journeys(lines if len(stations) > 1 else one_corridor(lines), stations)
        journey = journeys.take(request.start, request.end)
        if journey is None:
            raise InputError("no track joins those stations. Check them, or pick the line in another way.")
        if kind == "mainline":
            return self._main_line(one_corridor(journey.pieces), stem, description, credit)
        files, said = tunnel_draft(journey, stem, description, credit)
        if not request.both_tubes:
            return files, [
                *said,
                "Left out: any branch (use --from and --to), and the other tube, "
                "which needs sites of its own (use --both-tubes).",
            ]
        ends: list[str | None] = [name for name, _ in journey.stations] or [None]
        if (other := journeys.take(ends[0], ends[-1])) is None:
            return files, [*said, "The file has no second track from end to end."]
        more, added = tunnel_draft(other, f"{stem}-2", f"{description}: the second tube", credit)
        return files | more, [*said, added[0]]


def _path_from(folder: Path, path: Path) -> str:
    """As it was given if that is absolute, or if no relative path leads there."""
    with suppress(ValueError):
        path = path if path.is_absolute() else Path(os.path.relpath(path.resolve(), folder.resolve()))
    return path.as_posix()


def _skipped(survey: Survey) -> list[str]:
    return [
        f"Skipped {counted(count, 'feature')} {reason}." for reason, count in survey.skipped.items() if count
    ]
