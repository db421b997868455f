"""Large inputs, made from a seed, and the surveyed tracks."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from apdeploy.propagation import Paths
from apdeploy.propagation.ground import Ground
from apdeploy.scenario.loading import load_scenario

Overrides = dict[str, Any]


def track_file(name: str) -> str:
    return str(Path(os.environ["APDEPLOY_TRACKS"], name).absolute())


def cambrian(**changes: Any) -> Overrides:
    """Return the surveyed Cambrian Line. Like every network here, it is given as overrides of `cambrian`."""
    track = {"file": track_file("cambrian_line_nr_mileposts.geojson"), "environment": "mountain"}
    return {"track": track, "references": {}} | changes


def cambrian_over_terrain() -> Overrides:
    ground = {"track.environment": "terrain", "track.terrain": track_file("cambrian_os_terrain50.tif")}
    return cambrian(grid={"site_spacing_m": 200, "sample_spacing_m": 100}) | ground


def cambrian_migration() -> Overrides:
    """Today's 32 masts at 1900 MHz, with three heights to build or raise. The prices are examples."""
    masts = load_scenario("cambrian").references["existing"]
    lon_lat = load_scenario("cambrian").geometry.lon_lat(masts.xy_m).tolist()
    reusable = {"status": "reusable", "price": 40, "retire_price": 10}
    heights = {"low": (20, 200, 60), "middle": (30, 250, 100), "high": (45, 330, 170)}
    return cambrian_over_terrain() | {
        "radio.frequency_mhz": 1900,
        "sites": [{"lon": lon, "lat": lat} | reusable for lon, lat in lon_lat],
        "equipment": {
            name: dict(zip(("height_m", "price", "upgrade_price"), each, strict=True))
            for name, each in heights.items()
        },
        "grid.equipment": list(heights),
        "objectives": ["cost"],
    }


def terrain_paths(count: int) -> Paths:
    """Return random paths of 7 to 9 km over a 60 km square of made-up hills."""
    random = np.random.default_rng(1)
    hills = gaussian_filter(random.normal(size=(1200, 1200)), 15)
    ground = Ground((0.0, 0.0), 50.0, 300 + 100 * hills / hills.std())
    from_m, distance_m = random.uniform(10_000, 50_000, (count, 2)), random.uniform(7000, 9000, count)
    bearing = random.uniform(0, 2 * np.pi, count)
    to_m = from_m + distance_m[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    return Paths(900, distance_m, np.full(count, 30.0), 4.0, from_m, to_m, ground)


def slow_tunnel() -> Overrides:
    section = {"name": "slow", "length_m": 6000, "curve_radius_m": 350}
    return long_tunnel("curved", sections=[section]) | {
        "radio.interferers": "all",
        "radio.outage_model": "exact",
    }


def network(file: str | Path) -> Overrides:
    return {
        "track": {"file": str(file), "environment": "plain"},
        "references": {},
        "objectives": ["count"],
        "grid": {"site_spacing_m": 100, "sample_spacing_m": 100},
        "handover": {"margin_db": 3, "time_s": 8},
    }


def brittany() -> Overrides:
    return network(track_file("brittany_lines.geojson"))


def lattice(side: int, pitch_km: float, tracks: int = 1) -> Path:
    """Writes winding lines between `side` by `side` junctions, with a vertex every 50 m or so."""
    random = np.random.default_rng(1)
    degrees = np.array([pitch_km / 73, pitch_km / 111])
    nodes = (np.indices((side, side)).T + random.uniform(-0.1, 0.1, (side, side, 2))) * degrees + (6, 47)
    shares = np.linspace(0, 1, round(20 * pitch_km))[:, None]
    lines = [
        first + (second - first) * shares + 0.004 * np.sin(4 * np.pi * shares) + 6e-5 * track
        for starts, ends in ((nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:]))
        for first, second in zip(starts.reshape(-1, 2), ends.reshape(-1, 2), strict=True)
        for track in range(tracks)
    ]
    features = [
        {
            "type": "Feature",
            "properties": {"maxspeed": 160},
            "geometry": {"type": "LineString", "coordinates": line.round(7).tolist()},
        }
        for line in lines
    ]
    path = Path("lattice.geojson").absolute()
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def ten_hefeis() -> Overrides:
    """Return overrides of `hefei` that repeat its sections ten times, each copy a little longer."""
    hefei: Any = load_scenario("hefei")
    radii_m = {row.label: row.curve_radius_m for row in hefei.settings.sections}
    sections = [
        {
            "name": f"{each.name} {copy}",
            "length_m": each.length_m + 7 * copy,
            "curve_radius_m": radii_m.get(each.name),
        }
        for copy in range(10)
        for each in hefei.sections
    ]
    return {"stations": [], "references": {}, "sections": sections}


def long_tunnel(shape: str, **changes: Any) -> Overrides:
    """Return overrides of `hefei` for one section of 20 km that is "curved", "mixed" or "straight".

    No plan keeps a long straight within 3.2 % with a site down, so the limit is 4 % unless it is all curved.
    """
    random = np.random.default_rng(1)
    curves = [
        {"start_m": start_m, "end_m": start_m + int(random.integers(300, 900)), "curve_radius_m": 350}
        for start_m in range(500, 19_000, 1700)
    ]
    return {
        "stations": [],
        "references": {},
        "sections": [
            {"name": shape, "length_m": 20_000, "curve_radius_m": 350 if shape == "curved" else None}
        ],
        "zones": curves if shape == "mixed" else [],
        "requirements.max_outage": 0.032 if shape == "curved" else 0.04,
    } | changes
