"""Scenario files for imported track, written to be read and edited."""

import json
import re
from typing import Any

import numpy as np
import shapely

from apdeploy.importing.account import Account, kilometres
from apdeploy.importing.corridor import SNAP_M
from apdeploy.importing.metro import PLATFORM_M, Metro, printable
from apdeploy.importing.selection import names_of
from apdeploy.importing.survey import Feature, total_m
from apdeploy.scenario.catalogue import template_files
from apdeploy.scenario.mainline.attributes import speed_keys
from apdeploy.support.wording import counted
from apdeploy.tables.numbers import is_number
from apdeploy.track.curves import WIDEST_CURVE_M
from apdeploy.track.plane import LOCAL, LON_LAT, convert, is_local

_COUNT_ALONE = 'objectives = ["count"]   # leave out for a front, which takes many times as long'
_BESIDE_THE_TRACK_M = 500.0
_HEIGHTS = "mast_height_m = 4          # these two are for the open track\ntrain_height_m = 3.5\n"
_UNITLESS_SPEED = re.compile(r"(design_?)?speed([_ ]?lim(it)?)?|vitesse|velocity|geschw\w*")

Draft = tuple[dict[str, str], list[str]]  # files by name, and what to tell the user


def _quoted(text: str) -> str:
    return json.dumps(printable(text), ensure_ascii=False)


def _opening(kind: str, description: str, credit: str) -> list[str]:
    lines = [
        "# Written by `apdeploy import`. The radio values are examples: replace them with your own.",
        "format = 1",
    ]
    return [
        *lines,
        f'kind = "{kind}"',
        f"description = {_quoted(description)}",
        *[f"credit = {_quoted(credit)}"] * bool(credit),
        "",
    ]


def _from_template(kind: str, start: str, stop: str) -> str:
    text = template_files()[kind].read_text(encoding="utf-8")
    return text[text.index(f"\n{start}") + 1 : text.index(f"\n{stop}")]


def _table(key: str, rows: list[dict[str, Any]]) -> list[str]:
    def shown(value: Any) -> str:
        return _quoted(value) if isinstance(value, str) else f"{value:.7f}".rstrip("0").rstrip(".")

    lines = [
        ", ".join(f"{name} = {shown(value)}" for name, value in row.items() if value is not None)
        for row in rows
    ]
    return [f"{key} = [", *(f"    {{ {each} }}," for each in lines), "]", ""] * bool(rows)


def _geojson(lines: list[Feature], plane: str, one_name: str | None) -> str:
    features = []
    for line in lines:
        name = one_name or line.tags.get("name") or next(iter(names_of(line)), None)
        known = {
            "name": name and printable(name),
            "speed_kmh": line.speed_kmh,
            "tunnel": line.is_tunnel,
            "environment": line.tags.get("environment"),
        }
        points = line.points.round(3) if is_local(plane) else convert(line.points, plane, LON_LAT).round(7)
        feature = {
            "type": "Feature",
            "properties": {key: value for key, value in known.items() if value},
            "geometry": {"type": "LineString", "coordinates": points.tolist()},
        }
        features.append(json.dumps(feature, ensure_ascii=False))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def speed_notes(lines: list[Feature]) -> list[str]:
    """Return notes about attributes that look like speeds but could not be read."""
    untimed = [each.tags for each in lines if not each.speed_kmh]
    unread = sorted({tags[key] for tags in untimed for key in speed_keys(tags)} - {"0", "0.0"})
    notes = [f"Some speeds could not be read, such as {each!r}." for each in unread[:1]]
    keys = sorted(
        {key for tags in untimed for key in tags if _UNITLESS_SPEED.fullmatch(key) and is_number(tags[key])}
    )
    return notes + [
        f"The attribute {key!r} has no unit, so it was not read. Call it speed_kmh or speed_mph."
        for key in keys
    ]


def _station_rows(account: Account, plane: str) -> list[dict[str, Any]]:
    """Of the stations beside the track that was kept."""
    points = np.array([each.point_m for each in account.stations]).reshape(-1, 2)
    tree = shapely.STRtree([shapely.LineString(each.points) for each in account.kept])
    near = np.unique(tree.query(shapely.points(points), "dwithin", _BESIDE_THE_TRACK_M)[0])
    stations, points = [account.stations[each] for each in near], points[near]
    axes, points = (
        (("x", "y"), points.round(2))
        if is_local(plane)
        else (("lon", "lat"), convert(points, plane, LON_LAT).round(6))
    )
    return [
        {"name": each.name} | dict(zip(axes, point, strict=True))
        for each, point in zip(stations, points.tolist(), strict=True)
    ]


def mainline_draft(
    account: Account, plane: str, stem: str, description: str, credit: str, terrain: list[str]
) -> Draft:
    """Write a main-line scenario and its file of track, with a summary of what was assumed."""
    lines, total_km = account.kept, account.kept_m / 1000
    spacing_m = 50 if total_km < 300 else 100 if total_km < 3000 else 200
    ground = 'environment = "plain"      # or "mountain", "urban", "open", or "terrain" with a raster\n'
    if terrain:
        spacing_m = 200
        named = _quoted(terrain[0]) if len(terrain) == 1 else f"[{', '.join(map(_quoted, terrain))}]"
        ground = (
            f'environment = "terrain"\nterrain = {named}\n# clutter_height_m = 10    # trees and buildings\n'
        )
    # An alignment is one branch, and keeps its own chainage.
    own_m = [each.chainage_m for each in lines if each.chainage_m]
    branch = (
        {"start_chainage_m": round(own_m[0][0], 3), "end_chainage_m": round(own_m[-1][1], 3)}
        if own_m
        else None
    )
    text = [
        *_opening("mainline", description, credit),
        *([_COUNT_ALONE, ""] * (total_km >= 300 or bool(terrain and total_km >= 100))),
        *_table("branches", [branch] if branch else []),
        *_table("stations", _station_rows(account, plane)),
        _from_template("mainline", "[radio]", "[handover]"),
        "[handover]                 # leave out for coverage alone\nmargin_db = 3\ntime_s = 8\n",
        f"[grid]\nsite_spacing_m = {spacing_m}\nsample_spacing_m = {100 if terrain else spacing_m}\n",
        f"[track]\nfile = {_quoted(f'{stem}-track.geojson')}\nsnap_m = {SNAP_M * (branch is None):g}",
        *[f'crs = "{LOCAL}"'] * is_local(plane),
        "speed_kmh = 120            # where the track has no speed of its own",
        ground,
    ]
    tunnel_km, timed_km = (
        total_m(each for each in lines if getattr(each, key)) / 1000 for key in ("is_tunnel", "speed_kmh")
    )
    links = f" Links of {kilometres(total_m(account.links))} in all were added to join it up."
    said = [
        f"Kept {total_km:,.1f} km as one corridor, of which {tunnel_km:,.1f} km is in tunnel and "
        f"{timed_km:,.1f} km has a line speed.{links * bool(account.links)}",
        "Assumed: a main line (for a metro, give --kind tunnel or --stations), "
        f"{'bare ground and masts of 30 m' if terrain else 'a plain environment'}, "
        "120 km/h where there is no speed, and the example's GSM-R radio.",
    ]
    track = _geojson(lines + account.links, plane, names_of(lines[0])[0] if branch else None)
    return {f"{stem}.toml": "\n".join(text), f"{stem}-track.geojson": track}, said


def tunnel_draft(metro: Metro, stem: str, description: str, credit: str) -> Draft:
    """Write a tunnel scenario, with a summary of what was assumed."""
    stations, zones, said = metro.stations, metro.zone_rows(), []
    radio = _from_template("tunnel", "[radio]", "# Your own")
    if metro.open_m:
        radio = radio.replace("[radio]\n", f"[radio]\n{_HEIGHTS}")
    if stations and metro.journey.is_ring:
        radio = radio.replace("\n[tunnel]\n", f"\n[tunnel]\nring_length_m = {metro.length_m:.10g}\n")
    if stations:
        layout = _table("stations", metro.station_rows())
    else:
        layout = [_COUNT_ALONE, "", *_table("sections", [metro.section_row()])]
        said.append(
            "Found fewer than two stations, so the line is one section, solved for its fewest sites. Name a "
            "file of stations with --stations."
        )
    text = [*_opening("tunnel", description, credit), *layout, *_table("zones", zones), radio]
    shape = "ring" if metro.journey.is_ring else "track"
    ends = f" from {stations[0].label}" + f" to {stations[-1].label}" * (shape == "track") if stations else ""
    curves = counted(sum("curve_radius_m" in each for each in zones), "curve zone")
    if metro.lacks_shape:
        said.append(
            "The file does not give the shape of all this track, so its curves are unknown, and its lengths "
            "may be too short. Add the curves as zones before you trust a plan."
        )
    if metro.open_m:
        said.append(
            f"{kilometres(sum(end - start for start, end, _ in metro.open_m))} is not marked as tunnel, so "
            "it is planned as open air, with example heights for the antennas."
        )
    assumed = [
        *["tunnel throughout (the file marks none)"] * metro.is_tunnel_assumed,
        *[f"platforms of {PLATFORM_M:g} m"] * bool(stations),
        f"straight track at radii over {WIDEST_CURVE_M:g} m"
        if not metro.has_exact_radii
        else "that half of each transition belongs to its curve",
        "and the example's Wi-Fi radio and attenuation",
    ]
    return {f"{stem}.toml": "\n".join(text)}, [
        f"Kept one {shape} of {metro.length_m / 1000:,.1f} km{ends}: {counted(len(metro.spans), 'section')}, "
        f"with {curves}.",
        *said,
        f"Assumed: {', '.join(assumed)}.",
    ]
