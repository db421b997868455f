"""The files of an import, read and laid on one plane."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from apdeploy.importing.account import kilometres
from apdeploy.importing.formats import is_a_table, read_survey
from apdeploy.importing.marking import REACH_M, marked, marks_from_a_file, with_overlaid_tunnels
from apdeploy.importing.posts import read_post_table, stations_by_chainage, stretches_by_post
from apdeploy.importing.selection import running_track, select
from apdeploy.importing.stations import name_of, rank_of
from apdeploy.importing.survey import Feature, Survey, total_m
from apdeploy.scenario.mainline.geometry import check_coordinates
from apdeploy.support.errors import InputError, blamed_on, suggest
from apdeploy.support.wording import counted, listed
from apdeploy.tables.options import PLAIN, TableOptions
from apdeploy.track.plane import LON_LAT, convert, plane_for

_MOST_NAMED = 10


@dataclass(frozen=True)
class Request:
    """The arguments and options of `apdeploy import`."""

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
    folder: Path = Path()  # the folder that the scenario is written to
    tunnels: Path | None = None
    speeds: Path | None = None


class Sources:
    """Everything that an import has read.

    `lines` is the running track, with its tunnels and speeds. `dropped` holds the other lines, keyed by
    reason, and `points` the possible stations.
    """

    def __init__(self, request: Request) -> None:
        if request.kind not in (None, "tunnel", "mainline"):
            raise InputError(f"--kind {request.kind}: {suggest(request.kind or '', ('tunnel', 'mainline'))}")
        self._options, survey = request.options, read_survey(request.file, request.options, request.crs)
        stations = [each for each in survey.areas if rank_of(each) > 0]
        survey.skipped["that are neither lines nor points"] += len(survey.areas) - len(stations)
        self._crs, self.credit, self.notes = (
            request.crs or survey.crs or LON_LAT,
            survey.credit,
            _notes(survey),
        )
        with blamed_on(str(request.file)):
            for names in survey.undrawn:
                lack = (
                    f"The route {next(filter(None, names))!r} has no shape, and no trip that calls at two "
                    "stops"
                )
                if (request.line or "?").casefold() in map(str.casefold, names):
                    raise InputError(f"{lack}, so its track is unknown. Add its stop times, or use a map.")
                self.notes += [f"{lack}, so it was skipped."] * (request.line is None)
            if not survey.lines:
                raise InputError("holds no lines. " + " ".join([*self.notes, "Name a file of track."]))
            points = np.vstack([each.points for each in survey.lines])
            check_coordinates(points, self._crs)
            self.plane = plane_for(points, self._crs)
            lines = self._on_the_plane(survey.lines, self._crs)
            self.points = self._on_the_plane(survey.points + stations, self._crs)
        self.read_m = total_m(lines)
        lines, overlaid = with_overlaid_tunnels(lines)
        self.lines, self.dropped = running_track(lines)
        self.dropped["tunnels drawn over their line, which they mark"] = overlaid
        if request.stations is not None:
            self._read_stations(request.stations, request.line)
        for path, noun in ((request.tunnels, "tunnel"), (request.speeds, "speed")):
            if path is not None:
                self._mark(path, noun)

    def _on_the_plane(self, features: list[Feature], crs: str) -> list[Feature]:
        if not features:
            return []
        points = np.vstack([each.points for each in features])
        check_coordinates(points, crs)
        parts = np.split(
            convert(points, crs, self.plane), np.cumsum([len(each.points) for each in features])[:-1]
        )
        return [replace(each, points=part) for part, each in zip(parts, features, strict=True)]

    def _read_stations(self, path: Path, line: str | None) -> None:
        if is_a_table(path) and all(each.chainage_m for each in self.lines):
            placed = stations_by_chainage(path, self._options, select(self.lines, line, {}))
            if placed is not None:
                self.points = placed
                return
        survey = read_survey(path, self._options, as_points=True)
        with blamed_on(str(path)):
            self.points = self._on_the_plane(survey.points + survey.areas, survey.crs or self._crs)
            if not any(map(name_of, self.points)):
                keys = sorted({key for each in self.points for key in each.tags})
                found = f" Its points have: {', '.join(keys[:12])}." * bool(keys)
                raise InputError(
                    f"has no point with a name. Give each station an attribute called name.{found}"
                )
        self.notes += _notes(survey, f" in {path.name}")

    def _markers(self, path: Path) -> list[list[Feature]]:
        """The stretches of a file of tunnels or speeds, each in one or more parts."""
        rows = read_post_table(path, self._options) if is_a_table(path) else None
        if rows is not None:
            return stretches_by_post(rows, self.lines, path)
        survey = read_survey(path, self._options)
        self.notes += _notes(survey, f" in {path.name}")
        with blamed_on(str(path)):
            drawn = [[each] for each in self._on_the_plane(survey.lines, survey.crs or self._crs)]
        if survey.points and not drawn:
            return stretches_by_post([each.tags for each in survey.points], self.lines, path)
        if undrawn := len(survey.points + survey.areas):
            self.notes.append(f"Skipped {counted(undrawn, 'feature')} in {path.name} that are not lines.")
        return drawn

    def _mark(self, path: Path, noun: str) -> None:
        """Apply a file of tunnels or speeds to the track. `noun` is "tunnel" or "speed"."""
        stretches = self._markers(path)
        parts = [(number, part) for number, stretch in enumerate(stretches) for part in stretch]
        for _, part in parts:
            if part.error and noun == "tunnel":
                raise InputError(f"{path}: {part.error}")
        usable = [
            (number, part)
            for number, part in parts
            if (part.speed_kmh if noun == "speed" else part.is_tunnel is not False)
        ]
        if parts and not usable and noun == "speed":
            raise InputError(
                f"{path}: has no speed that can be read. Call that attribute speed_kmh, maxspeed or v_max."
            )
        markers = [part for _, part in usable]
        marks = marks_from_a_file(self.lines, markers) if markers else None
        if marks is None or not marks.marked_m.any():
            raise InputError(
                f"{path}: has no {noun} within {REACH_M:g} m of the track. Check that it is for this "
                "railway, and that it states its coordinate system."
            )
        speeds_kmh = np.array([each.speed_kmh or 0.0 for each in markers])
        self.lines = marked(self.lines, marks, speeds_kmh, are_tunnels=noun == "tunnel")
        used = len({number for (number, _), length_m in zip(usable, marks.marked_m, strict=True) if length_m})
        rest = f" The other {len(stretches) - used:,} are not on this track, or give no {noun}." * (
            used < len(stretches)
        )
        self.notes.append(
            f"Marked {kilometres(marks.marked_m.sum())} with {counted(used, noun)} from {path.name}.{rest}"
        )
        partly = [
            f"{name_of(part) or f'number {number + 1}'} "
            f"({kilometres(length_m)} of {kilometres(part.length_m)})"
            for (number, part), length_m in zip(usable, marks.marked_m, strict=True)
            if 0 < length_m < min(0.95 * part.length_m, part.length_m - REACH_M)
        ]
        if partly:
            named = [*partly[:_MOST_NAMED], *["more"] * (len(partly) > _MOST_NAMED)]
            self.notes.append(
                f"These {noun}s run along the track for only a part of their length, and mark only that "
                f"part: {listed(named)}. Check that they are drawn within {REACH_M:g} m of it."
            )


def _notes(survey: Survey, where: str = "") -> list[str]:
    return survey.notes + [
        f"Skipped {counted(count, 'feature')}{where} {reason}."
        for reason, count in survey.skipped.items()
        if count
    ]
