"""Track from GeoJSON or from a table of points."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from apdeploy.scenario.fields import Name
from apdeploy.scenario.mainline.schema import Character, Line, Track
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.wording import counted
from apdeploy.tables.columns import MILE_M
from apdeploy.tables.limits import MOST_TEXT_MB, check_size
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import Others, read_rows
from apdeploy.tables.text import read_text
from apdeploy.track.plane import LON_LAT

SPEED_PROPERTIES = ("speed_kmh", "maxspeed", "v_max")
_SPEED = re.compile(r"(\d+(?:[.,]\d+)?)\s*(mph|km/?h)?")


class TrackFile(NamedTuple):
    lines: list[Line]
    crs: str | None  # where the file states it
    notes: list[str]


class PointRow(Character):
    """What it says of the track holds from this point to the next."""

    line: Name | None = None
    lon: float | None = None
    lat: float | None = None
    x: float | None = None
    y: float | None = None


def is_json(path: Path) -> bool:
    check_size(path, MOST_TEXT_MB)
    with path.open("rb") as file:
        start = file.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return start.startswith(b"{") or path.suffix.lower() in (".geojson", ".json")


def read_track(path: Path, track: Track, options: TableOptions) -> TrackFile:
    found = _read_geojson(path, track) if is_json(path) else read_points(path, options)
    if not found.lines:
        raise InputError(
            f"{path}: holds no track. {' '.join(found.notes)} Give it lines of two or more points."
        )
    return found


def load_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: is not valid JSON ({error.msg}). Export it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: is nested too deeply, or has a number too long, for GeoJSON. Export it again."
        ) from None


def features_of(path: Path, data: Any) -> list[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Each simple geometry, with its place for messages and its feature's properties."""
    if not isinstance(data, dict) or not isinstance(data.get("type"), str):
        raise InputError(f"{path}: is JSON, but not GeoJSON. Export a FeatureCollection.")
    features = data.get("features") if data["type"] == "FeatureCollection" else [data]
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(f"{path}: its features are not a list of objects. Export it again.")
    found = []
    for number, feature in enumerate(features, start=1):
        properties = feature.get("properties")
        geometry = (
            feature.get("geometry") if "geometry" in feature or feature.get("type") == "Feature" else feature
        )
        for part in _parts(geometry):
            found.append(
                (f"{path}, feature {number}", part, properties if isinstance(properties, dict) else {})
            )
    return found


def _parts(geometry: Any) -> Iterator[dict[str, Any]]:
    if not isinstance(geometry, dict):
        yield {"type": "empty"}
    elif isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:
            yield from _parts(member)
    elif geometry.get("coordinates") in ([], None):
        yield {"type": "empty"}
    elif str(geometry.get("type")).startswith("Multi") and isinstance(geometry["coordinates"], list):
        for part in geometry["coordinates"]:
            yield from _parts({"type": geometry["type"].removeprefix("Multi"), "coordinates": part})
    else:
        yield {"type": str(geometry.get("type")), "coordinates": geometry["coordinates"]}


def stated_crs(data: dict[str, Any]) -> str | None:
    try:
        return str(data["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return None


def position(place: str, point: Any) -> list[float]:
    pair = point[:2] if isinstance(point, list) else []
    if len(pair) < 2 or not all(type(each) in (int, float) and math.isfinite(each) for each in pair):
        raise InputError(
            f"{place}: {str(point)[:60]} is not a pair of numbers. Correct or remove the feature."
        )
    return [float(each) for each in pair]


def _read_geojson(path: Path, track: Track) -> TrackFile:
    data = load_json(path)
    features = features_of(path, data)
    keys = {key for _, _, properties in features for key in properties}
    for setting in ("name_property", "speed_property"):
        if (key := getattr(track, setting)) is not None and key not in keys:
            raise InputError(f"{path}: no feature has the {setting} {key!r}. {suggest(key, sorted(keys))}")
    speed_keys = [track.speed_property] if track.speed_property else SPEED_PROPERTIES
    lines, unread_speeds = [], []
    skipped = Counter(geometry["type"] for _, geometry, _ in features if geometry["type"] != "LineString")
    for place, geometry, properties in features:
        if geometry["type"] != "LineString":
            continue
        if not isinstance(geometry["coordinates"], list) or len(geometry["coordinates"]) < 2:
            raise InputError(f"{place}: is a line of fewer than two points. Correct or remove the feature.")
        written = next((properties[key] for key in speed_keys if properties.get(key) not in (None, "")), None)
        speed_kmh = speed_kmh_of(written)
        if written is not None and speed_kmh is None:
            unread_speeds.append(written)
        name = properties.get(track.name_property or "name")
        values = {
            "name": None if name is None else " ".join(str(name).split()) or None,
            "points": [position(place, point) for point in geometry["coordinates"]],
            "speed_kmh": speed_kmh,
            "environment": properties.get("environment") or None,
            "tunnel": is_tunnel(properties) or None,
        }
        lines.append(validate(Line, values, Source.at(place)))
    notes = [
        f"Passed over {counted(count, f'{kind} feature')} in {path.name}." for kind, count in skipped.items()
    ]
    if unread_speeds:
        notes.append(
            f"{counted(len(unread_speeds), 'line')} had no readable speed, such as {unread_speeds[0]!r}."
        )
    return TrackFile(lines, stated_crs(data), notes)


def is_tunnel(properties: dict[str, Any]) -> bool:
    return str(properties.get("tunnel") or "no").strip().lower() not in ("no", "false", "0")


def speed_kmh_of(written: Any) -> float | None:
    """The highest, where several are given with semicolons."""
    matches = [_SPEED.fullmatch(part.strip().lower()) for part in str(written).split(";")]
    speeds = [
        float(each[1].replace(",", ".")) * (MILE_M / 1000 if each[2] == "mph" else 1)
        for each in matches
        if each
    ]
    return max(speeds, default=0.0) or None


def read_points(path: Path, options: TableOptions, others: Others | None = None) -> TrackFile:
    rows = [
        (row.place, validate(PointRow, row.values, Source.at(row.place)))
        for row in read_rows(path, PointRow, options, others)
    ]
    axes = ("x", "y") if rows[0][1].lon is None and rows[0][1].lat is None else ("lon", "lat")
    lines = []
    for name, group in groupby(rows, key=lambda entry: entry[1].line):
        run = list(group)
        for place, row in run:
            if any(getattr(row, axis) is None for axis in axes):
                raise InputError(f"{place}: needs both {' and '.join(axes)}. Add them, or remove the row.")
        if len(run) < 2:
            raise InputError(
                f"{run[0][0]}: is a line of one point. Keep a line's rows together, and name it in each."
            )
        points = [[getattr(row, axis) for axis in axes] for _, row in run]
        characters = [row.model_dump(include=set(Character.model_fields)) for _, row in run[:-1]]
        start = 0
        for character, alike in groupby(characters):
            stop = start + len(list(alike))
            lines.append(Line(name=name, points=points[start : stop + 1], **character))
            start = stop
    return TrackFile(lines, LON_LAT if axes[0] == "lon" else None, [])
