"""Small networks for the tests. Coordinates are metres from a point in UTM zone 31."""

import numpy as np
import pytest

from apdeploy.scenario.loading import from_dict
from apdeploy.track.plane import LON_LAT, convert
from tests.cases import ROOT, published

ORIGIN_M = np.array([500_000.0, 5_400_000.0])
CRS = "EPSG:32631"
RADIO = {
    "frequency_mhz": 900,
    "tx_power_dbm": 33,
    "tx_gain_dbi": 13,
    "rx_gain_dbi": 0,
    "sensitivity_dbm": -95,
}
HANDOVER = {"margin_db": 3, "time_s": 8, "speed_kmh": 120}
MOUNTAIN_REACH_M = 10 ** ((46 + 95 - 1.6448536 * 4.2 + 11.6) / 38.8)

SHAPES_KM = {
    "line": [[(0, 0), (7, 3), (13, -2), (20, 1)]],
    "hairpin": [[(0, 0), (12, 1), (13, 4), (2, 5)]],
    "tree": [[(0, 0), (9, 0)], [(9, 0), (16, 4)], [(9, 0), (14, -5)]],
    "loop": [[(0, 0), (8, -2), (9, 5), (1, 6), (0, 0)]],
    "lasso": [[(0, 0), (5, 0)], [(5, 0), (9, 4), (12, 0)], [(5, 0), (9, -3), (12, 0)]],
}


def line(points_m, **keys):
    return {"points": (np.array(points_m, float) + ORIGIN_M).tolist()} | keys


def railway(lines=None, overrides=None, **top):
    track = {"crs": CRS, "environment": "mountain", "lines": lines or [line([(0, 0), (30_000, 0)], name="A")]}
    grid = {"site_spacing_m": 250, "sample_spacing_m": 100}
    data = {"format": 1, "kind": "mainline", "radio": RADIO, "track": track, "grid": grid} | top
    return from_dict(data, "test.toml", "test", overrides=overrides)


def random_railway(seed, shape, handover, redundancy="none", sites=12):
    random = np.random.default_rng(seed)
    corners = {corner for points in SHAPES_KM[shape] for corner in points}
    moved = {corner: 1000 * (corner + random.uniform(-1, 1, 2)) for corner in sorted(corners)}
    lines = [
        line(
            [moved[corner] for corner in points],
            name=f"L{index}",
            speed_kmh=float(random.choice([80, 160, 300])),
        )
        for index, points in enumerate(SHAPES_KM[shape])
    ]
    zones = [{"branch": "L0", "start_m": 500, "end_m": 2500, "environment": "plain"}]
    zones += [{"branch": "L0", "start_m": 2000, "end_m": 2900, "tunnel": True}] * (random.random() < 0.3)
    length_m = railway(lines).geometry.network.length_m
    overrides = {
        "grid.site_spacing_m": length_m / (sites - len(lines)),
        "grid.sample_spacing_m": 250,
        "radio.tx_power_dbm": float(random.uniform(25, 33) + 5 * (redundancy == "interleaved")),
        "requirements.redundancy": redundancy,
        "front.extra_sites": int(random.choice([2, 15])),
    }
    own = {
        "branch": "L0",
        "chainage_m": 3100,
        "tx_power_dbm": 30,
        "status": str(random.choice(["candidate", "fixed"])),
    }
    rows = [
        own,
        {
            "branch": "L0",
            "start_m": 0,
            "end_m": 100,
            "status": str(random.choice(["candidate", "forbidden"])),
        },
    ]
    if random.random() < 0.3:
        overrides["grid.site_price"] = 10
        rows.append({"branch": f"L{len(lines) - 1}", "start_m": 1000, "end_m": 3500, "price": 17.5})
    rule = {"handover": {"margin_db": float(random.choice([3, 6])), "time_s": 8}} if handover else {}
    return railway(lines, overrides, zones=zones, sites=rows, **rule)


def real_file(name):
    """Other people's data, which is not part of the project."""
    path = ROOT.parent / "shared" / "real" / name
    if not path.is_file():
        pytest.skip(f"needs the surveyed data in {name}, which is not distributed")
    return str(path)


def surveyed_cambrian(overrides=None, **top):
    track = {"file": real_file("cambrian_line_nr_mileposts.geojson"), "environment": "mountain"}
    return railway(overrides=overrides, track=track, grid={}, **top)


def existing_cambrian_masts():
    points = np.array(
        [[float(row["easting"]), float(row["northing"])] for row in published("cambrian_sites")]
    )
    return [{"lon": lon, "lat": lat} for lon, lat in convert(points, "EPSG:27700", LON_LAT).tolist()]
