"""Reading GeoJSON, and the track file that a scenario names."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from apdeploy.scenario.mainline.attributes import flattened, speed_keys, speed_kmh_of, tunnel_flag
from apdeploy.scenario.mainline.point_tables import read_points
from apdeploy.scenario.mainline.schema import Line, Track
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.wording import counted
from apdeploy.tables.limits import MOST_TEXT_MB, check_size
from apdeploy.tables.options import TableOptions
from apdeploy.tables.sheets import split_sheet
from apdeploy.tables.text import read_text


class TrackFile(NamedTuple):
    lines: list[Line]
    crs: str | None  # where the file states it
    notes: list[str]


def is_json(path: Path) -> bool:
    path = split_sheet(path)[0]
    check_size(path, MOST_TEXT_MB)
    with path.open("rb") as file:
        start = file.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return start.startswith(b"{") or path.suffix.lower() in (".geojson", ".json")


def read_track(path: Path, track: Track, options: TableOptions) -> TrackFile:
    found = _read_geojson(path, track) if is_json(path) else TrackFile(*read_points(path, options, "track"))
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
    """Return each simple geometry, with its location in the file and the properties of its feature."""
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
    lines, unread_speeds = [], []
    skipped = Counter(geometry["type"] for _, geometry, _ in features if geometry["type"] != "LineString")
    for place, geometry, properties in features:
        if geometry["type"] != "LineString":
            continue
        if not isinstance(geometry["coordinates"], list) or len(geometry["coordinates"]) < 2:
            raise InputError(f"{place}: is a line of fewer than two points. Correct or remove the feature.")
        attributes, own_key = flattened(properties), (track.speed_property or "").casefold()
        is_stated = attributes.get(own_key) not in (None, "")
        speeds = [own_key] * is_stated if own_key else speed_keys(attributes)
        speed_kmh = speed_kmh_of(attributes, speeds)
        if speeds and speed_kmh is None:
            unread_speeds.append(attributes[speeds[0]])
        name = properties.get(track.name_property or "name")
        values = {
            "name": None if name is None else " ".join(str(name).split()) or None,
            "points": [position(place, point) for point in geometry["coordinates"]],
            "speed_kmh": speed_kmh,
            "environment": attributes.get("environment") or None,
            "tunnel": tunnel_flag(attributes, place) or None,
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
