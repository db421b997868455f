import json
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.scenario.loading import load_scenario
from tests import maps
from tests.importing.test_import import imported

RAIL, METRO = {"railway": "rail"}, {"railway": "subway", "name": "Red"}


def tunnels_km(railway):
    return [round(each.length_m / 1000, 1) for each in railway.conditions.tunnels]


def length_km(railway):
    return round(railway.geometry.network.length_m / 1000, 1)


def names(line):
    return [each.label for each in line.settings.stations]


def drawn(*features, path="m.geojson"):
    """From points or lines in metres."""
    maps.geojson(
        path,
        [
            (maps.lon_lat(each) if np.ndim(each) == 2 else maps.lon_lat([each])[0], tags)
            for each, tags in features
        ],
    )
    return path


def station(name, east_m, north_m=0, **tags):
    return (east_m, north_m), {"name": name, "railway": "station", **tags}


def speeds_km(railway):
    found = {}
    for branch in railway.geometry.network.branches:
        for line, length_m in zip(branch.lines, np.diff(branch.chainage_m), strict=True):
            speed_kmh = railway.geometry.lines[line].speed_kmh
            found[speed_kmh] = found.get(speed_kmh, 0) + length_m / 1000
    return found


@pytest.mark.parametrize("name", ["ints.gpkg", "geofabrik.shp"])
def test_no_and_false_and_zero_are_not_tunnel(run, case, name):
    pytest.importorskip("pyogrio")
    case("tunnel-flag")
    assert tunnels_km(imported(run, name)[0]) == [2.0]
    assert (tunnels_km(load_scenario("yn.toml")), apdeploy.solve("yn.toml").choose().count) == ([2.0], 5)


def test_an_unknown_tunnel_flag_is_refused_only_on_the_line_that_is_imported(run):
    drawn(([(0, 0), (3000, 0)], {"name": "A", "TUNNEL": "partly"}), ([(0, 900), (3000, 900)], {"name": "B"}))
    assert "feature 1, tunnel: 'partly' is neither yes nor no" in run("import", "m.geojson").err
    imported(run, "m.geojson", "--line", "B")
    ran = run("list", "line.toml")
    assert ran.status == 0
    with pytest.raises(apdeploy.InputError, match="feature 1, tunnel: 'partly'"):
        load_scenario("line.toml", overrides={"track.file": "m.geojson"})


def test_open_track_is_not_merged_into_a_tunnel(run, case):
    case("open-beside-tunnel")
    railway, _ = imported(run, "m.geojson")
    assert (tunnels_km(railway), length_km(railway)) == ([30.0], 61.0)


def test_a_tunnel_is_not_merged_into_open_track(run, case):
    case("tunnel-beside-open")
    railway, _ = imported(run, "m.geojson")
    assert (tunnels_km(railway), railway.conditions.tunnels[0].equipment[0]) == ([1.5], 2)
    assert len(railway.geometry.network.pieces) == 1


@pytest.mark.parametrize("tags", [{"tunnel": "yes"}, RAIL | {"tunnel": "yes", "name": "Hill tunnel"}])
def test_a_tunnel_drawn_over_its_line_marks_it(run, tags):
    drawn(([(0, 0), (9000, 0)], RAIL | {"name": "Main"}), ([(4000, 1), (5200, 1)], tags))
    railway, said = imported(run, "m.geojson", "--line", "Main")
    assert (tunnels_km(railway), length_km(railway), "1.2 km of tunnels drawn over" in said) == (
        [1.2],
        9.0,
        True,
    )


def test_a_metro_under_a_railway_does_not_mark_it(run):
    drawn(([(0, 0), (9000, 0)], RAIL | {"name": "Main"}), ([(4000, 1), (5200, 1)], METRO | {"tunnel": "yes"}))
    assert tunnels_km(imported(run, "m.geojson", "--line", "Main")[0]) == []


def test_a_corridor_has_the_highest_speed_of_its_tracks(run):
    drawn(([(0, 0), (9000, 0)], {"maxspeed": "80"}), ([(2000, 12), (6000, 12)], {"maxspeed": "250"}))
    assert speeds_km(imported(run, "m.geojson")[0]) == pytest.approx({80: 5, 250: 4}, abs=0.06)


def test_a_speed_for_one_direction_is_read(run, case):
    pytest.importorskip("osmium")
    case("osm-speed")
    assert list(speeds_km(imported(run, "directed.osm")[0])) == [300]


def test_tunnels_and_speeds_come_from_files_of_their_own(run):
    bend = [(0, 0), (5000, 0), (9000, 1000)]
    drawn((bend, {"name": "Main"}), ([(0, 35), (4000, 35)], {"name": "Old"}))
    drawn(([(3000, -9), (5000, -9), (5400, 91)], {}), ([(0, 5000), (900, 5000)], {}), path="t.geojson")
    drawn(
        ([(0, -4), (2000, -4)], {"v_max": 160}), ([(2000, -4), (3000, -4)], {"v_max": 100}), path="s.geojson"
    )
    railway, said = imported(
        run, "m.geojson", "--tunnels", "t.geojson", "--speeds", "s.geojson", "--line", "Main"
    )
    assert (tunnels_km(railway), "The other 1 are not on this track" in said) == ([2.4], True)
    assert speeds_km(railway) == pytest.approx({160: 2, 100: 1, None: 6.12}, abs=0.02)
    assert (
        tunnels_km(imported(run, "m.geojson", "--tunnels", "t.geojson", "--line", "Old", "--overwrite")[0])
        == []
    )
    assert "has no speed that can be read" in run("import", "m.geojson", "--speeds", "t.geojson").err


def test_tunnels_and_speeds_may_be_given_by_kilometre_post(run):
    drawn(([(0, 0), (10_000, 0)], {"code_ligne": "042000", "pkd": 100.0, "pkf": 110.0}))
    drawn(((2000, 0), {"code_ligne": "042000", "pk": "102+000", "longueur": 1500}), path="t.geojson")
    Path("s.csv").write_text("CODE_LIGNE;V_MAX;PKD;PKF\n42000;140;100+000;106+500\n7;60;000+000;001+000\n")
    railway, _ = imported(run, "m.geojson", "--tunnels", "t.geojson", "--speeds", "s.csv")
    assert (tunnels_km(railway), speeds_km(railway)) == (
        [1.5],
        pytest.approx({140: 6.5, None: 3.5}, abs=0.02),
    )


@pytest.mark.parametrize("ends", [(), ("--from", "S1", "--to", "S1")])
def test_a_ring_is_imported_whole(run, case, ends):
    case("ring-half")
    line, said = imported(run, "m.geojson", *ends)
    assert (line.section_names[-1], len(line.sections), "ring of 10.1 km" in said) == ("S8-S1", 8, True)


def test_each_tube_of_a_ring_is_a_ring_and_a_ring_needs_no_stations(run):
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    rings = [(np.column_stack([(turn * each).real, (turn * each).imag]), METRO) for each in (900, 915)]
    stops = [station(name, each.real, each.imag) for name, each in zip("ABCD", 907 * turn[::50], strict=True)]
    first, _ = imported(run, drawn(*rings, *stops), "--both-tubes")
    laps_m = sorted(each.settings.tunnel.ring_length_m for each in (first, load_scenario("line-2.toml")))
    assert laps_m == pytest.approx([1800 * np.pi, 1830 * np.pi], abs=3)
    (section,) = imported(run, drawn(*rings), "--overwrite")[0].sections
    assert section.length_m == pytest.approx(1815 * np.pi, abs=60)


def test_namesakes_are_kept(run, case):
    case("same-name-stations")
    line, _ = imported(run, "m.geojson")
    assert names(line) == ["West", "Mill St", "Centre", "Park", "Mill St (2)", "East"]


def test_entrances_are_not_stations_and_are_named(run, case):
    case("entrances-as-stations")
    line, said = imported(run, "m.geojson")
    assert (names(line), "not stations: A and B" in said) == (["West", "Centre", "East"], True)


def test_a_station_belongs_to_its_nearest_track_unless_the_lines_cross_there(run):
    drawn(
        ([(0, 0), (4000, 0)], METRO),
        ([(0, 100), (2000, 100)], METRO | {"name": "Blue"}),
        ([(3000, -900), (3000, 900)], METRO | {"name": "Green"}),
        *(
            station("West", 0),
            station("East", 4000),
            station("Blue's", 1000, 100),
            station("Cross", 3000, 90),
        ),
        *(station("Mid", 2000), station("Too close", 2100, 5), station("West", 30, 20)),
    )
    line, said = imported(run, "m.geojson", "--line", "Red")
    assert names(line) == ["West", "Mid", "Cross", "East"]
    assert ("nearer to another line: Blue's." in said, "another station: Too close." in said) == (True, True)


def test_stations_may_be_areas_or_rows_of_a_table(run):
    drawn(([(0, 0), (2000, 0)], METRO))
    outlines = [maps.lon_lat([(x - 60, -9), (x + 60, -9), (x + 60, 9), (x - 60, 9)]) for x in (0, 900, 2000)]
    features = [
        {
            "type": "Feature",
            "properties": {"NAME": name},
            "geometry": {"type": "Polygon", "coordinates": [each]},
        }
        for name, each in zip("ABC", outlines, strict=True)
    ]
    Path("s.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    rows = [
        f"{name},{lat},{lon}"
        for name, (lon, lat) in zip("ABC", maps.lon_lat([(0, 0), (900, 0), (2000, 0)]), strict=True)
    ]
    Path("s.csv").write_text("\n".join(["Station,Latitude,Longitude", *rows]))
    for name in ("s.geojson", "s.csv"):
        line, _ = imported(run, "m.geojson", "--stations", name, "--overwrite")
        assert [each.length_m for each in line.sections] == pytest.approx([780, 980], abs=1)


def test_a_metros_open_track_is_not_planned_as_tunnel(run):
    parts = [{"tunnel": "yes"}, {"bridge": "viaduct"}, {}]
    lines = [([(1000 * at, 0), (1000 * at + 1000, 0)], METRO | tags) for at, tags in enumerate(parts)]
    line, _ = imported(run, drawn(*lines, station("A", 0), station("B", 3000)))
    found = [
        (each.name, each.environment, round(each.start_m, -1), round(each.end_m, -1))
        for each in line.settings.zones
    ]
    assert found == [("viaduct", "two-ray", 940, 1940), ("open air", "two-ray", 1940, 2880)]
    assert apdeploy.solve(line, objectives=["count"]).proven


@pytest.mark.parametrize("name", ["Victoria line", "V"])
def test_an_osm_route_is_picked_by_name_or_ref_and_has_its_station_areas(run, case, name):
    pytest.importorskip("osmium")
    case("osm-routes")
    assert names(imported(run, "m.osm", "--line", name)[0]) == list("ABCD")
    for arguments in (("m.osm", "--line", "M1"), ("rel.json",)):
        assert imported(run, *arguments, "--overwrite")[0].sections[0].length_m == pytest.approx(3006, abs=5)


def test_a_station_drawn_as_a_relation_and_overpass_xml_are_read(run, case):
    pytest.importorskip("osmium")
    case("osm-routes")
    tags = '<tag k="railway" v="station"/><tag k="station" v="subway"/><tag k="name" v="C"/>'
    relation = (
        f'<relation id="3" version="1"><member type="way" ref="2" role="outer"/>{tags}</relation></osm>'
    )
    Path("m.osm").write_text(Path("m.osm").read_text().replace(tags, "").replace("</osm>", relation))
    assert names(imported(run, "m.osm", "--line", "V")[0]) == list("ABCD")
    points = '<nd lat="50" lon="10"/><nd lat="50" lon="10.0419257"/>'
    Path("o.osm").write_text(
        f'<osm generator="Overpass API"><relation id="1"><member type="way" ref="5" role="">{points}</member>'
        '<tag k="route" v="subway"/></relation></osm>'
    )
    assert imported(run, "o.osm", "--overwrite")[0].sections[0].length_m == pytest.approx(3006, abs=5)


def test_points_out_of_order_are_chained(run, case):
    case("unordered-points")
    railway, said = imported(run, "points.csv")
    assert (length_km(railway), "were not in order" in said) == (22.4, True)
    assert "not in order" not in imported(run, "ordered.csv", "--overwrite")[1]
    direct = load_scenario("line.toml", overrides={"track.file": "points.csv"})
    assert (length_km(direct), "were not in order" in direct.notes[0]) == (22.4, True)


def test_points_whose_order_is_unclear_are_refused(run):
    fork = [(x, 0) for x in range(0, 4000, 200)] + [(2000 + x, x) for x in range(200, 2000, 200)]
    rows = [f"{x},{y}" for x, y in np.random.default_rng(1).permutation(fork)]
    Path("p.csv").write_text("\n".join(["x,y", *rows]))
    assert "the right order is not clear" in run("import", "p.csv", "--crs", "local").err


def test_a_kml_folder_names_its_line(run, case):
    pytest.importorskip("pyogrio")
    case("kml-folder-names")
    assert length_km(imported(run, "m.kml", "--line", "Red")[0]) == 4.0


def test_a_local_plane_gives_results_in_x_and_y(run, case):
    case("local-xy")
    assert "--crs local" in run("import", "t.csv").err
    assert length_km(imported(run, "t.csv", "--crs", "local")[0]) == 12.2
    assert run("solve", "line.toml", "--out", "run", "--set", "grid.site_spacing_m=500").status == 0
    assert Path("run/plan.csv").read_text().startswith("site,branch,chainage_m,x,y,")
    assert not Path("run/plan.geojson").exists()
    assert [
        run(*each).status
        for each in (("choose", "run", "--rule", "knee"), ("evaluate", "line.toml", "--plan", "run"))
    ] == [0, 0]
    Path("plan.csv").write_text("lon,lat\n10,50\n")
    assert "local plane" in run("evaluate", "line.toml", "--plan", "plan.csv").err


def test_gtfs_in_its_several_forms(run, case):
    case("gtfs-forms")
    for name in ("plat", "t500"):
        assert names(imported(run, name, "--overwrite")[0]) == ["West", "Mid", "East"]
    assert "Red, Tram9" in run("import", "two.zip").err
    for table in Path("plat").iterdir():
        table.write_text(
            table.read_text().replace('"West, East"', "Long").replace('"', "").replace(",", " , ")
        )
    assert names(imported(run, "plat", "--overwrite", "--line", "Red")[0]) == ["West", "Mid", "East"]


def test_gtfs_with_no_shapes_is_drawn_from_its_stops(run, case):
    case("gtfs-no-shapes")
    with open("feed/trips.txt", "a") as trips, open("feed/stop_times.txt", "a") as times:
        trips.write("r,d,express,\n")
        times.write("express,a,1\nexpress,c,2\n")
    line, said = imported(run, "feed")
    assert [each.length_m + 120 for each in line.sections] == pytest.approx([1000, 1200], abs=1)
    assert ("curves are unknown" in said, "Dropped" in said) == (True, False)


def test_a_gtfs_route_with_no_shape_among_others(run, case):
    case("gtfs-route-without-shape")
    assert "'Shuttle' has no shape, and no trip" in run("import", "feed", "--line", "Shuttle").err
    with open("feed/stop_times.txt", "a") as times:
        times.write("u,a,1\nu,b,2\n")
    line, said = imported(run, "feed", "--line", "Shuttle")
    assert (line.section_names, "curves are unknown" in said) == (("West-Centre",), True)


def test_the_page_shows_what_was_kept_and_keeps_names_as_text(run):
    drawn(
        ([(0, 0), (2000, 0)], METRO),
        ([(0, 0), (300, 400)], METRO | {"service": "yard"}),
        station("<b>A", 0),
        station("B", 2000),
    )
    imported(run, "m.geojson")
    page = Path("line-import.html").read_text(encoding="utf-8")
    assert ("&lt;b&gt;A" in page, "<b>A" in page, "dropped: sidings" in page, len(page) < 30_000) == (
        True,
        False,
        True,
        True,
    )


@pytest.mark.parametrize("step", [1, -1])
def test_a_scenarios_own_track_file_keeps_tunnels_and_open_track_apart(run, case, step):
    case("open-beside-tunnel")
    imported(run, "m.geojson")
    assert length_km(load_scenario("line.toml", overrides={"track.file": "m.geojson"})) == pytest.approx(
        61, abs=0.2
    )
    lines = [
        ([(0, 0), (900, 0), (2000, 0), (9000, 0)], {"maxspeed": 80}),
        ([(900, 0), (2000, 0)], {"tunnel": "Y"}),
    ]
    assert tunnels_km(load_scenario("line.toml", overrides={"track.file": drawn(*lines[::step])})) == [1.1]


def circle(radius_m, count=120):
    turn = radius_m * np.exp(2j * np.pi * np.arange(count + 1) / count)
    return np.column_stack([turn.real, turn.imag])


def stations_round(radius_m, count):
    return [station(f"R{at}", *each) for at, each in enumerate(circle(radius_m, count)[:-1])]


@pytest.mark.parametrize("tubes_m", [[0], [0, 15]])
def test_a_ring_with_a_tail_is_whole_and_the_tail_is_named(run, tubes_m):
    rings = [(circle(1500 + each), METRO) for each in tubes_m]
    tail = ([(1500, 0), (4500, 0)], METRO), station("T1", 3000), station("T2", 4500)
    line, said = imported(run, drawn(*rings, *tail, *stations_round(1500, 8)))
    assert (len(line.sections), "ring of 9." in said, "--to): T1 and T2." in said) == (8, True, True)


def test_a_route_that_is_longer_than_its_ring_says_how_to_get_the_ring(run):
    drawn(
        (circle(1500), METRO), ([(1500, 0), (9500, 0)], METRO), station("T", 9500), *stations_round(1500, 8)
    )
    assert "takes only a part of a ring" in imported(run, "m.geojson")[1]
    assert len(imported(run, "m.geojson", "--from", "R0", "--to", "R0", "--overwrite")[0].sections) == 8


@pytest.mark.parametrize(("points", "count"), [(circle(1500), 2), (circle(1500, 240)[:-1], 8)])
def test_a_ring_with_two_stations_or_with_a_gap_is_whole(run, points, count):
    line, _ = imported(run, drawn((points, METRO), *stations_round(1500, count)))
    assert (len(line.sections), line.settings.tunnel.ring_length_m) == (count, pytest.approx(9424, abs=10))


@pytest.mark.parametrize(
    ("gap_m", "count", "words"), [(40, 3, "Closed 1 gap"), (400, 2, "a gap separates from")]
)
def test_a_small_gap_in_a_metro_is_closed_and_a_large_one_is_named(run, gap_m, count, words):
    lines = ([(0, 0), (2000, 0)], METRO), ([(2000 + gap_m, 0), (3000, 0)], METRO)
    line, said = imported(run, drawn(*lines, station("A", 0), station("B", 1900), station("C", 3000)))
    assert (len(names(line)), words in said) == (count, True)


def test_the_route_does_not_turn_back_from_one_branch_onto_the_other(run):
    lines = ([(0, 0), (5000, 0)], METRO), ([(1000, 0), (2000, 200), (5000, 2000)], METRO)
    stops = station("Root", 0), station("Fork", 900), station("A", 5000), station("B", 5000, 2000)
    assert names(imported(run, drawn(*lines, *stops))[0]) == ["Root", "Fork", "B"]


def test_stations_are_told_apart_by_place_and_kind(run):
    drawn(
        ([(0, 0), (5000, 0)], METRO),
        ([(1500, 30), (2500, 30)], METRO | {"name": "Blue"}),
        *(station("Z", 0), station("Close", 200), station("Mill", 1000), station("Mill", 1350)),
        *(station("Blue's", 2000, 30), ((3000, 0), {"railway": "station"}), station("End", 5000)),
        ((4000, 0), {"name": "Hub", "type": "Metro and bus station"}),
    )
    line, said = imported(run, "m.geojson", "--line", "Red", "--from", "Z")
    assert names(line) == ["Z", "Mill", "Mill (2)", "Hub", "End"]
    assert ("another line: Blue's." in said, "they have no name" in said) == (True, True)


@pytest.mark.parametrize(
    ("north_m", "tags", "expected_km"),
    [
        (8, {}, [2.0]),
        (8, RAIL, [2.0]),
        (1, {"highway": "primary"}, []),
        (1, RAIL | {"service": "yard"}, []),
    ],
)
def test_which_tunnels_beside_a_line_mark_it(run, north_m, tags, expected_km):
    tunnel = [(3000, north_m), (5000, north_m)], tags | {"tunnel": "yes", "maxspeed": 200}
    railway, _ = imported(run, drawn(([(0, 0), (9000, 0)], RAIL | {"maxspeed": 80}), tunnel))
    assert (tunnels_km(railway), 200 in speeds_km(railway)) == (expected_km, bool(expected_km))
    assert round(length_km(railway)) == (11 if tags == RAIL else 9)


def test_a_tunnel_with_a_name_of_its_own_stays_in_its_line(run):
    main, hill = RAIL | {"name": "Main"}, RAIL | {"name": "Hill", "tunnel": "yes"}
    parts = [(0, 3000, main), (3000, 4000, hill), (4000, 5000, hill), (5000, 9000, main), (9000, 9900, hill)]
    drawn(*(([(start, 0), (end, 0)], tags) for start, end, tags in parts))
    railway, said = imported(run, "m.geojson", "--line", "Main")
    assert (tunnels_km(railway), length_km(railway), "Also took 2.0 km" in said) == ([2.0], 9.0, True)


@pytest.mark.parametrize("tags", [{"TUNNEL_YN": "Y"}, {"IsTunnel": True}, {"structure": "Tunnel"}])
def test_other_attributes_that_mean_tunnel(run, tags):
    assert tunnels_km(imported(run, drawn(([(0, 0), (5000, 0)], {}), ([(5000, 0), (6000, 0)], tags)))[0]) == [
        1.0
    ]


def test_no_bridge_is_not_open_air_and_an_unread_speed_is_named(run):
    assert not imported(run, drawn(([(0, 0), (3000, 0)], METRO | {"bridge": 0})))[0].settings.zones
    drawn(([(0, 0), (3000, 0)], {}), ([(3000, 0), (6000, 0)], {"speed_limit": 90}))
    assert "'speed_limit' has no unit" in imported(run, "m.geojson", "--overwrite")[1]


def test_a_tunnel_that_leaves_the_track_is_named(run):
    arc = circle(3000)[:30]
    drawn((arc[[5, 20]], {"name": "Hill"}), path="t.geojson")
    said = imported(run, drawn((arc, RAIL)), "--tunnels", "t.geojson")[1]
    assert "mark only that part: Hill" in " ".join(said.split())


@pytest.mark.parametrize(
    "table", ["pkd (m),pkf (m)\n1,2000,3500", "pkd,longueur (km)\n1,2,1.5", "pkd,pkf\n1,003-500,004+000"]
)
def test_kilometre_posts_have_units(run, table):
    drawn(([(0, 0), (10_000, 0)], {"code_ligne": "1", "pkd": "0+000", "pkf": "10+000"}))
    Path("t.csv").write_text(f"code_ligne,{table}")
    assert tunnels_km(imported(run, "m.geojson", "--tunnels", "t.csv")[0]) == [1.5]


def test_a_ring_of_points_is_closed_and_a_stray_point_is_refused(run):
    def written(points):
        Path("p.csv").write_text("\n".join(["x,y", *(f"{x:.1f},{y:.1f}" for x, y in points)]))
        return "p.csv", "--crs", "local"

    railway, said = imported(run, *written(circle(3000, 60)[:-1]))
    assert (length_km(railway), "the ring was closed" in said) == (18.8, True)
    assert "not clear" in run("import", *written([*((x, 0) for x in range(50_000, 55_000, 200)), (0, 0)])).err


def test_kml_folders_within_folders(run):
    pytest.importorskip("pyogrio")

    def folder(name, *inside):
        return f"<Folder><name>{name}</name>{''.join(inside)}</Folder>"

    def mark(name, *points_m):
        kind, text = (
            "LineString" if points_m[1:] else "Point",
            [f"{x},{y}" for x, y in maps.lon_lat(points_m)],
        )
        shape = f"<{kind}><coordinates>{' '.join(text)}</coordinates></{kind}>"
        return f"<Placemark><name>{name}</name>{shape}</Placemark>"

    lines = [
        folder(
            name,
            folder("Track", mark("Path", (0, y), (3000, y))),
            folder("Stations", mark(f"{name} A", (0, y)), mark(f"{name} B", (3000, y))),
            folder("Vent shafts", mark("V", (1500, y))),
        )
        for name, y in (("Red", 0), ("Blue", 2000))
    ]
    Path("m.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(lines)}</Document></kml>'
    )
    assert names(imported(run, "m.kml", "--line", "Blue", "--kind", "tunnel")[0]) == ["Blue A", "Blue B"]


@pytest.mark.parametrize(
    ("trips", "count"), [(["ABCDEF", "DEFABC"], 6), (["ABCDEDCBA", "ACE"], 4), (["ABXCD"], 3)]
)
def test_gtfs_trips_round_a_ring_out_and_back_and_past_an_unknown_stop(run, trips, count):
    stops = zip("ABCDEF", maps.lon_lat(circle(1500, 6)), strict=False)
    tables = {
        "routes": ["route_id,route_type", "r,1"],
        "trips": ["route_id,trip_id", *(f"r,{each}" for each in trips)],
        "stops": ["stop_id;stop_name;stop_lon;stop_lat", *(f"{at};{at};{x};{y}" for at, (x, y) in stops)],
        "stop_times": ["trip_id,stop_id", *(f"{trip},{each}" for trip in trips for each in trip)],
    }
    Path("feed").mkdir()
    for name, rows in tables.items():
        Path(f"feed/{name}.txt").write_text("\n".join(rows))
    line, said = imported(run, "feed")
    assert (len(line.sections), "no coordinates for: 'X'" in said) == (count, "X" in trips[0])
