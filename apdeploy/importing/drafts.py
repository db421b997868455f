"""Scenario files for imported track, written to be read and edited."""

import json
from itertools import pairwise
from typing import Any

from apdeploy.importing.corridor import SNAP_M
from apdeploy.importing.journeys import Journey
from apdeploy.importing.selection import length_km, names_of
from apdeploy.importing.survey import Feature
from apdeploy.scenario.catalogue import template_files
from apdeploy.scenario.mainline.geodata import SPEED_PROPERTIES, is_tunnel, speed_kmh_of
from apdeploy.support.wording import counted
from apdeploy.track.curves import WIDEST_CURVE_M, find_curves
from apdeploy.track.plane import LON_LAT, convert

_PLATFORM_M = 120.0
_SHORTEST_SECTION_M = 130.0  # holds the two sites that survive a failure
_SHORTEST_ZONE_M = 20.0
_COUNT_ALONE = 'objectives = ["count"]   # leave out for a front, which takes many times as long'

Draft = tuple[dict[str, str], list[str]]  # files by name, and what to tell the user


def printable(text: str) -> str:
    return "".join(character for character in text if character.isprintable()).strip() or "?"


def _quoted(text: str) -> str:
    return json.dumps(printable(text), ensure_ascii=False)


def _opening(kind: str, description: str, credit: str) -> list[str]:
    lines = [
        "# Written by `apdeploy import`. The radio figures are examples: replace them with your own.",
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


def _speed_kmh(feature: Feature) -> float | None:
    speed_kmh = speed_kmh_of(
        next((feature.tags[key] for key in SPEED_PROPERTIES if key in feature.tags), None)
    )
    return round(speed_kmh, 1) if speed_kmh and speed_kmh <= 700 else None


def mainline_draft(
    lines: list[Feature], plane: str, stem: str, description: str, credit: str, terrain: list[str]
) -> Draft:
    features = []
    for line in lines:
        name = line.tags.get("name") or next(iter(names_of(line)), None)
        known = {
            "name": name and printable(name),
            "speed_kmh": _speed_kmh(line),
            "tunnel": is_tunnel(line.tags),
            "environment": line.tags.get("environment"),
        }
        geometry = {
            "type": "LineString",
            "coordinates": convert(line.points, plane, LON_LAT).round(7).tolist(),
        }
        features.append(
            {
                "type": "Feature",
                "properties": {key: value for key, value in known.items() if value},
                "geometry": geometry,
            }
        )
    total_km, tunnel_km = (
        sum(map(length_km, lines)),
        sum(length_km(each) for each in lines if is_tunnel(each.tags)),
    )
    timed_km = sum(length_km(each) for each in lines if _speed_kmh(each))
    spacing_m = 50 if total_km < 300 else 100 if total_km < 3000 else 200
    ground = 'environment = "plain"      # or "mountain", "urban", "open", or "terrain" with a raster\n'
    if terrain:
        spacing_m = 200
        named = _quoted(terrain[0]) if len(terrain) == 1 else f"[{', '.join(map(_quoted, terrain))}]"
        ground = (
            f'environment = "terrain"\nterrain = {named}\n# clutter_height_m = 10    # trees and buildings\n'
        )
    text = [
        *_opening("mainline", description, credit),
        *([_COUNT_ALONE, ""] * (total_km >= 300 or bool(terrain and total_km >= 100))),
        _from_template("mainline", "[radio]", "[handover]"),
        "[handover]                 # leave out for coverage alone\nmargin_db = 3\ntime_s = 8\n",
        f"[grid]\nsite_spacing_m = {spacing_m}\nsample_spacing_m = {100 if terrain else spacing_m}\n",
        f"[track]\nfile = {_quoted(f'{stem}-track.geojson')}\nsnap_m = {SNAP_M:g}",
        "speed_kmh = 120            # where the track has no speed of its own",
        ground,
    ]
    track = (
        '{"type": "FeatureCollection", "features": [\n'
        + ",\n".join(json.dumps(each, ensure_ascii=False) for each in features)
        + "\n]}\n"
    )
    said = [
        f"Kept {total_km:,.1f} km as one corridor, "
        f"of which {tunnel_km:,.1f} km is in tunnel and {timed_km:,.1f} km has a line speed.",
        "Assumed: a main line (for a metro, give --kind tunnel or --stations), "
        f"{'bare ground and masts of 30 m' if terrain else 'a plain environment'}, "
        "120 km/h where there is no speed, and the example's GSM-R radio.",
    ]
    return {f"{stem}.toml": "\n".join(text), f"{stem}-track.geojson": track}, said


def _table(key: str, rows: list[dict[str, Any]]) -> list[str]:
    def shown(value: Any) -> str:
        return _quoted(value) if isinstance(value, str) else str(round(value))

    return [
        f"{key} = [",
        *(
            f"    {{ {', '.join(f'{name} = {shown(value)}' for name, value in row.items())} }},"
            for row in rows
        ),
        "]",
        "",
    ]


def tunnel_draft(journey: Journey, stem: str, description: str, credit: str) -> Draft:
    length_m = 1000 * sum(map(length_km, journey.pieces))
    calls: list[tuple[str, int]] = []
    for name, at_m in journey.stations:
        if not calls or at_m - calls[-1][1] >= _PLATFORM_M + _SHORTEST_SECTION_M:
            calls.append((printable(name), round(at_m)))
    said = [
        f"Passed over {counted(len(journey.stations) - len(calls), 'station')} too close to the last."
    ] * (len(calls) < len(journey.stations))
    half_m = _PLATFORM_M / 2
    if len(calls) < 2:
        spans = [("line", 0.0, length_m)]
        layout = [_COUNT_ALONE, "", *_table("sections", [{"name": "line", "length_m": length_m}])]
        said.append(
            "Found no stations, so the line is one section, solved for its fewest sites. "
            "Name their file with --stations."
        )
    else:
        # Chainage starts at the far end of the first platform.
        spans = [
            (f"{first[0]}-{second[0]}", first[1] + half_m, second[1] - half_m)
            for first, second in pairwise(calls)
        ]
        layout = _table(
            "stations",
            [
                {"name": name, "start_chainage_m": at_m, "end_chainage_m": at_m + _PLATFORM_M}
                for name, at_m in calls
            ],
        )
    curves = find_curves(journey.points_m)
    zones = [
        {
            "section": name,
            "start_m": low_m - start_m,
            "end_m": int(high_m - start_m),
            "curve_radius_m": max(10, round(curve.radius_m, -1)),
        }
        for name, start_m, end_m in spans
        for curve in curves
        if (high_m := min(curve.end_m, end_m)) - (low_m := max(curve.start_m, start_m)) >= _SHORTEST_ZONE_M
    ]
    text = [
        *_opening("tunnel", description, credit),
        *layout,
        *_table("zones", zones) * bool(zones),
        _from_template("tunnel", "[radio]", "# Your own"),
    ]
    tunnel_km = sum(length_km(each) for each in journey.pieces if is_tunnel(each.tags))
    between = f" from {calls[0][0]} to {calls[-1][0]}" if len(calls) > 1 else ""
    return {f"{stem}.toml": "\n".join(text)}, [
        f"Kept one track of {length_m / 1000:,.1f} km{between}: {counted(len(spans), 'section')}, "
        f"with {counted(len(zones), 'curve zone')}.",
        *said,
        f"Assumed: tunnel throughout ({tunnel_km:,.1f} km is marked so), platforms of {_PLATFORM_M:g} m, "
        f"straight track at radii over {WIDEST_CURVE_M:g} m, and the example's Wi-Fi radio and attenuation.",
    ]
