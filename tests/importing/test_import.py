import json
from pathlib import Path

import numpy as np
import pytest

from apdeploy.scenario.loading import load_scenario
from apdeploy.track.curves import find_curves
from tests import maps
from tests.networks import real_file

WRITERS = {
    "map.geojson": maps.geojson,
    "map.json": maps.overpass,
    "map.osm": maps.osm,
    "map.osm.pbf": maps.osm,
    "map.zip": maps.gtfs,
    "map.gpkg": maps.layers,
    "map.kml": maps.kml,
    "map.gpx": maps.gpx,
}


def imported(run, *arguments):
    ran = run("import", *arguments, "--out", "line.toml")
    assert ran.status == 0, ran.err
    return load_scenario("line.toml"), ran.out


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_metro(run, name):
    WRITERS[name](name)
    line, _ = imported(
        run, name, "--line", "red", "--from", "West", *["--kind", "tunnel"] * (name[-3:] in ("kml", "gpx"))
    )
    assert line.section_names == ("West-NA", "NA-North")
    assert [each.length_m for each in line.sections] == pytest.approx([880, 880 + maps.ARC_M], abs=30)
    (curve,) = line.settings.zones
    assert (curve.start_m, curve.end_m) == pytest.approx((340, 340 + maps.ARC_M), abs=40)
    assert curve.curve_radius_m == pytest.approx(maps.RADIUS_M, abs=20)


@pytest.mark.parametrize(("name", "write"), [("map.shp", maps.layers), ("map.zip", maps.zipped_shapefile)])
def test_a_main_line_is_one_corridor_without_sidings(run, name, write):
    write(name)
    assert "all in tunnel" in run("import", name, "--where", "NAME=Red", "--kind", "mainline").err
    railway, said = imported(run, name, "--kind", "mainline", "--credit", "Ours")
    assert railway.settings.credit == "Ours"
    assert "0.5 km of sidings, yards and crossovers; 3.0 km of disused or unbuilt track;" in said
    assert railway.geometry.network.length_m == pytest.approx(4000 + maps.STATIONS_M["North"], abs=30)


def test_speeds_and_tunnels_are_read_and_invalid_features_are_counted(run):
    open_air = (maps.lon_lat([(0, 0), (-9000, 0)]), {"railway": "rail"})
    broken = [([[1, 2]], {}), ([[1, "x"], [2, 3]], {})]
    maps.geojson("map.geojson", [*maps.lines()[:2], open_air, *broken])
    railway, said = imported(run, "map.geojson")
    assert "Skipped 2 features with invalid coordinates" in said
    assert {each.speed_kmh for each in railway.settings.track.lines} == {None, 80.5}
    assert [each.length_m for each in railway.conditions.tunnels] == pytest.approx([2550], abs=80)


def test_each_tube_gets_a_scenario_and_the_credit_reaches_the_report(run):
    maps.overpass("map.json")
    first, _ = imported(run, "map.json", "--line", "Red", "--both-tubes")
    outer_m, inner_m = (
        sum(each.length_m for each in line.sections) for line in (load_scenario("line-2.toml"), first)
    )
    assert outer_m - inner_m == pytest.approx(15 * np.pi / 2, abs=10)
    assert run("solve", "line.toml", "--out", "run").status == 0
    assert "© OpenStreetMap contributors" in Path("run/report.html").read_text(encoding="utf-8")


def test_the_lines_are_listed_and_a_wrong_pick_is_named(run):
    maps.geojson("map.geojson")
    assert [row.split()[:3] for row in run("import", "map.geojson", "--list").out.splitlines()[1:]] == [
        ["Red", "subway", "5.1"],
        ["Blue", "subway", "4.0"],
    ]
    for arguments, message in [
        ((), "Choose from: Red, Blue"),
        (("--line", "Rod"), "Did you mean 'Red'"),
        (("--from", "Wset"), "Did you mean 'West'"),
        (("--where", "colour=red"), "no line has the attribute 'colour'"),
    ]:
        ran = run("import", "map.geojson", *arguments)
        assert (ran.status, message in ran.err) == (2, True), ran.err


@pytest.mark.parametrize("encoding", ["utf-16", "gbk"])
@pytest.mark.parametrize("name", ["map.kml", "map.gpx"])
def test_xml_is_read_in_the_encoding_that_it_declares(run, name, encoding):
    WRITERS[name](name)
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + Path(name).read_text().replace("Red", "一号线")
    Path(name).write_bytes(text.encode(encoding))
    assert "一号线" in run("import", name, "--list").out


def test_an_edited_scenario_is_not_replaced(run):
    maps.geojson("map.geojson")
    Path("map.toml").write_text("mine")
    assert "already exists" in run("import", "map.geojson", "--line", "Red").err
    assert Path("map.toml").read_text() == "mine"


@pytest.mark.parametrize("seed", range(10))
def test_a_curve_is_found_among_noisy_uneven_vertices(seed):
    random = np.random.default_rng(seed)
    along_m = np.cumsum(random.uniform(10, 40, 100))
    (curve,) = find_curves(maps.metro_m(along_m - along_m[0]) + random.normal(0, 1, (100, 2)))
    assert (curve.start_m, curve.end_m) == pytest.approx((1400, 1400 + maps.ARC_M), abs=70)
    assert curve.radius_m == pytest.approx(maps.RADIUS_M, rel=0.2)


def solved(run, *arguments):
    assert run("solve", "line.toml", "--out", "run", *arguments).status == 0
    assert json.loads(Path("run/run.json").read_text())["proven"]
    return run("evaluate", "line.toml", "--plan", "run", *arguments[2:], "--json").json["feasible"]


@pytest.mark.parametrize("name", ["london_northern_line.osm.pbf", "london_northern_line_rail.osm"])
def test_the_northern_line_has_its_own_sections(run, name):
    pytest.importorskip("osmium")
    line, _ = imported(run, real_file(name), "--line", "Northern", "--from", "Waterloo", "--to", "Balham")
    names = "Waterloo,Kennington,Oval,Stockwell,Clapham North,Clapham Common,Clapham South,Balham"
    assert [each.name for each in line.settings.stations] == names.split(",")
    assert solved(run)


@pytest.mark.slow
def test_hefei_line_1_is_one_line_and_not_two_tracks(run):
    track = real_file("hefei_metro_lines.geojson")
    line, _ = imported(run, track, "--line", "1", "--stations", real_file("hefei_metro_stations.geojson"))
    assert line.settings.stations[-1].end_chainage_m == pytest.approx(29_000, abs=1000)
    assert solved(run)
    bare, _ = imported(run, track, "--line", "1", "--kind", "tunnel", "--overwrite")
    assert [each.length_m for each in bare.sections] == pytest.approx([29_000], abs=1000)


@pytest.mark.parametrize(
    ("name", "length_km", "tunnel_km"),
    [
        ("ventimiglia_albenga_overpass.geojson", 56, 40),
        ("cambrian_line_nr_mileposts.geojson", 216, 0),
        ("nr_mileposts.csv", 216, 0),
        ("brittany_lines.geojson", 1540, 0),
    ],
)
@pytest.mark.slow
def test_real_main_lines_come_to_a_checked_plan(run, name, length_km, tunnel_km):
    railway, _ = imported(run, real_file(name))
    assert railway.geometry.network.length_m == pytest.approx(1000 * length_km, rel=0.02)
    assert sum(each.length_m for each in railway.conditions.tunnels) == pytest.approx(
        1000 * tunnel_km, rel=0.02
    )
    coarse = ["--set", "grid.site_spacing_m=500", "--set", "grid.sample_spacing_m=250"]
    assert solved(run, "--objectives", "count", *coarse)
