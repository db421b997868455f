import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import apdeploy
from apdeploy.scenario.loading import load_scenario
from apdeploy.track.plane import LON_LAT, convert

SCENARIO = """\
format = 1
kind = "mainline"

[track]
file = "line.geojson"
environment = "mountain"

[radio]
frequency_mhz = 900
tx_power_dbm = 33
tx_gain_dbi = 13
rx_gain_dbi = 0
sensitivity_dbm = -95

[requirements]
coverage_probability = 0.95

[handover]
margin_db = 3
time_s = 8
speed_kmh = 120

[grid]
site_spacing_m = 500
sample_spacing_m = 250
"""
POINTS = [[-3.9, 52.5], [-3.7, 52.6], [-3.4, 52.55]]


def feature(coordinates, kind="LineString", **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def write(*features, more="", text=None, **members):
    Path("line.geojson").write_text(
        text or json.dumps({"type": "FeatureCollection", "features": features} | members)
    )
    Path("line.toml").write_text(SCENARIO + more)
    return "line.toml"


def projected(crs):
    return convert(np.array(POINTS), LON_LAT, crs).tolist()


def length_m(**overrides):
    return load_scenario(
        "line.toml", overrides={f"track.{key}": value for key, value in overrides.items()}
    ).geometry.network.length_m


def test_the_same_track_in_any_form_has_the_same_length():
    expected = pytest.approx(Geod(ellps="WGS84").line_length(*np.transpose(POINTS)), rel=5e-4)
    write(
        feature([[*point, 12.0] for point in POINTS]),
        feature([0, 0], "Point"),
        {"type": "Feature", "geometry": None},
    )
    assert length_m() == expected
    write(feature([POINTS[:2], POINTS[1:]], "MultiLineString"))
    assert length_m() == expected
    write(
        feature(projected("EPSG:3857")),
        crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}},
    )
    assert length_m() == expected
    Path("points.csv").write_text(
        "Easting;Northing\n"
        + "\n".join(f"{x:.1f};{y:.1f}".replace(".", ",") for x, y in projected("EPSG:27700"))
    )
    assert length_m(file="points.csv", crs="EPSG:27700") == expected
    Path("points.csv").write_text("Latitude,Longitude\n" + "\n".join(f"{lat},{lon}" for lon, lat in POINTS))
    assert length_m(file="points.csv") == expected


def test_speeds_and_tunnels_come_from_the_features():
    write(feature(POINTS[:2], maxspeed="100 mph"), feature(POINTS[1:], maxspeed="none", tunnel="yes"))
    case = load_scenario("line.toml", overrides={"handover.speed_kmh": None})
    assert case.corridor.samples.steps.length_m[0] / case.corridor.step_time_s[0] == pytest.approx(44.704)
    assert len(case.conditions.tunnels) == 1
    assert any("no readable speed" in note for note in case.notes)


@pytest.mark.parametrize(
    ("features", "keys", "cause"),
    [
        ([feature([[31.8, 117.2], [31.9, 117.3]])], {}, "look swapped"),
        ([feature([[349654, 312629], [349051, 309598]])], {}, "look like metres"),
        ([feature(POINTS)], {"crs": {"properties": {"name": "EPSG:27700"}}}, "look like degrees"),
        ([feature(POINTS)], {"crs": {"properties": {"name": "EPSG:1"}}}, "not a map's coordinate system"),
        ([], {}, "holds no track"),
        ([feature([0, 0], "Point")], {}, "Passed over 1 Point feature"),
        ([feature([POINTS[0]] * 2)], {}, "no length"),
        ([feature(POINTS[:1])], {}, "feature 1: is a line of fewer than two points"),
        ([feature(POINTS), feature([[1, float("nan")], [1, 2]])], {}, "feature 2: [1, nan] is not a pair"),
        ([], {"text": '{"type": '}, "not valid JSON"),
        ([], {"text": "[1, 2]"}, "not GeoJSON"),
        ([feature(POINTS)], {"more": "[[sites]]\nlon = 52.5\nlat = -3.9"}, "swapped"),
        ([feature(POINTS)], {"more": "[[sites]]\nlon = 1"}, "only one of lon and lat"),
        ([feature(POINTS)], {"more": "[[zones]]\nend_m = 99000\ntunnel = true"}, "chainage runs from 0"),
        ([feature(POINTS)], {"more": '[[zones]]\nenvironment = "plane"'}, "Did you mean 'plain'"),
        ([feature(POINTS)], {"more": "[[zones]]\nspeed_kmh = 5\n" * 2}, "overlaps"),
        ([feature(POINTS)], {"more": "[environments.own]\nshadowing_db = 3"}, "needs loss_at_1_km_db"),
    ],
)
def test_bad_input_names_its_cause(run, features, keys, cause):
    ran = run("solve", write(*features, **keys))
    assert ran.status == 2
    assert all(part in ran.err for part in ("line.", cause)), ran.err


def test_a_stretch_that_no_site_can_cover_exits_with_1_and_its_chainage(run):
    write(feature(POINTS, name="Up"), more='[[sites]]\nstart_m = 1000\nend_m = 16000\nstatus = "forbidden"')
    ran = run("solve", "line.toml")
    assert ran.status == 1
    assert "K6+7" in ran.err
    assert "on Up" in ran.err


def test_a_run_stands_alone_and_its_plans_read_back(run):
    write(feature(POINTS, name="=Up"), more="[front]\nextra_sites = 2")
    solved = run("solve", "line.toml", "--out", "run", "--json").json
    assert list(pd.read_csv("run/front.csv"))[:3] == ["count", "min_level_dbm", "mean_level_dbm"]
    for name in ("plan.csv", "plan.geojson"):
        found = run("evaluate", "line.toml", "--plan", f"run/{name}", "--json").json
        assert (found["feasible"], found["margin_db"]) == (
            True,
            pytest.approx(solved["front"][0]["margin_db"]),
        )
    Path("line.geojson").unlink()
    front = apdeploy.load_run("run")
    assert (len(front), front.proven) == (3, True)
    assert front.choose().to_dict() == solved["plan"]


def test_the_template_solves(run):
    run("new", "mainline", "--out", "mine.toml")
    assert "Proven" in run("solve", "mine.toml", "--objectives", "count").out
    assert len(run("list", "mine.toml", "--json").json["branches"]) == 3
