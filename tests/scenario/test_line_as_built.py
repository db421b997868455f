import numpy as np
import pytest

import apdeploy
from apdeploy.simulation.coverage import Coverage
from apdeploy.support.errors import InputError, InputWarning
from tests.plain_metro import data_sheet

STATIONS = [
    {"name": name, "start_chainage_m": start_m, "end_chainage_m": start_m + 100}
    for name, start_m in (("A", 200), ("B", 1000), ("C", 2000))
]
THROUGH = {"tunnel.through_stations": True}
TUBES = {"tunnel.tracks": ["up", "down"]}
RING = {"tunnel.ring_length_m": 2700}


def line(overrides=None, **top):
    return data_sheet(
        0, {"radio.channels": 5} | (overrides or {}), **{"stations": STATIONS, "sections": []} | top
    )


def curves_of(section):
    return [(each.start_m, each.end_m) for each in section.zones if each.environment.exponent > 2]


def test_through_its_stations_a_line_is_one_section_with_all_its_rows():
    case = line(
        THROUGH,
        sections=[{"from": "B", "to": "A", "curve_radius_m": 350, "sites_m": [10, 400]}],
        zones=[{"section": "B-C", "start_m": 100, "end_m": 300, "curve_radius_m": 400, "name": "river"}],
        sites=[{"chainage_m": 1050, "status": "fixed"}],
        references={"old": {"positions_m": {"B-A": [10], "B-C": [50]}}},
    )
    (section,) = case.sections
    assert (section.name, section.start_chainage_m, section.length_m) == ("A-C", 200, 1900)
    assert curves_of(section) == [(100, 800), (1000, 1200)]
    assert [each.name for each in section.landmarks] == [None, "river"]
    assert [each.position_m for each in section.sites[:7]] == [0, 60, 400, 790, 840, 850, 900]
    assert section.site_at(850).fixed
    assert case.references == {"old": {"A-C": (790, 950)}}


def test_signals_cross_a_station_and_trains_stop_in_it():
    plain = apdeploy.solve(data_sheet(1900, {"radio.channels": 5, "objectives": ["count"]})).choose()
    plan = apdeploy.solve(line(THROUGH)).choose()
    assert plan.positions_m["A-C"] == plain.positions_m["A"]
    assert plan.route().stops_m == [899]


def test_a_station_takes_its_own_environment_where_chainage_falls():
    stations = [STATIONS[2] | {"environment": "hall"}, STATIONS[1], STATIONS[0]]
    case = line(THROUGH, stations=stations, environments={"hall": {"exponent": 3, "shadowing_db": 6}})
    assert (case.sections[0].direction, curves_of(case.sections[0])) == (-1, [(0, 100)])


def test_both_tubes_are_planned_as_each_would_be_alone(tmp_path):
    curved = {"from": "A", "to": "B", "curve_radius_m": 300}
    case = line(TUBES, sections=[curved | {"track": "down"}])
    assert case.section_names == ("A-B (up)", "B-C (up)", "A-B (down)", "B-C (down)")
    front = apdeploy.solve(case)
    alone = [apdeploy.solve(line(sections=rows)).choose("fewest") for rows in ([], [curved])]
    plan = front.choose("fewest")
    assert list(plan.positions_m.values()) == [each for tube in alone for each in tube.positions_m.values()]
    assert plan.route().name == "A-B (up) to B-C (up)"
    with pytest.raises(InputError, match="different tracks"):
        plan.route(["A-B (up)", "B-C (down)"])
    for columns in (list(plan.rows()[0]), ["track", "chainage_m"]):
        plan.to_frame()[columns].to_csv(tmp_path / "plan.csv", index=False)
        assert apdeploy.evaluate(case, tmp_path / "plan.csv").positions_m == plan.positions_m


def test_tracks_come_from_the_sections_column():
    rows = [{"name": "X", "length_m": 500, "track": "up"}, {"name": "Y", "length_m": 520, "track": "down"}]
    case = line(stations=[], sections=rows)
    assert [(each.name, each.track, each.start_chainage_m) for each in case.sections] == [
        ("X", "up", 0),
        ("Y", "down", 0),
    ]


def test_a_ring_closes_and_its_chainage_comes_round():
    zones = [
        {"start_chainage_m": 2600, "end_chainage_m": 2700, "curve_radius_m": 300},
        {"start_chainage_m": 0, "end_chainage_m": 400, "curve_radius_m": 300},
    ]
    case = line(RING, zones=zones)
    assert [(each.name, each.length_m) for each in case.sections] == [
        ("A-B", 700),
        ("B-C", 900),
        ("C-A", 800),
    ]
    assert (curves_of(case.sections[0]), curves_of(case.sections[2])) == ([(0, 100)], [(500, 800)])
    backwards = line(RING, sections=[{"from": "A", "to": "C", "curve_radius_m": 300}]).sections[2]
    assert (backwards.name, backwards.direction, curves_of(backwards)) == ("A-C", -1, [(0, 800)])


CABLE = {"cable": {"coupling_loss_db": 66, "attenuation_db_per_100m": 8, "shadowing_db": 4}}
IN_A_ZONE = {"section": "A-B", "start_m": 0, "end_m": 50}


@pytest.mark.parametrize(
    ("overrides", "top", "message"),
    [
        (
            {"tunnel.attenuation_db_per_100m": -3},
            {},
            "attenuation_db_per_100m: is a loss, so it cannot be negative",
        ),
        ({"radio.channel_width_mhz": 20}, {}, "radio.channels: 5 channels of 20 MHz do not fit .* holds 4"),
        ({"radio.channels": 200}, {}, "200 channels of even 1 MHz do not fit the 95 MHz of the 2.4 GHz band"),
        (
            {"radio.channel_width_mhz": 20, "radio.band_width_mhz": 100, "requirements.redundancy": "dual"},
            {},
            "10 channels, counting both",
        ),
        (RING | THROUGH, {}, "ring that is planned through its stations"),
        ({"tunnel.ring_length_m": 1500}, {}, "the stations alone reach over 1900 m"),
        (TUBES, {"zones": [IN_A_ZONE | {"track": "upp"}]}, "no track 'upp'"),
        ({}, {"zones": [IN_A_ZONE | {"track": "up"}]}, "no station or section has a track"),
        (
            {},
            {"zones": [IN_A_ZONE | {"environment": "cable"}], "environments": CABLE},
            "both leaky feeder and",
        ),
        ({}, {"environments": {"cable": {"coupling_loss_db": 66}}}, "is a leaky feeder, so it needs"),
        ({}, {"zones": [IN_A_ZONE | {"environment": "two-ray"}]}, "Add radio.mast_height_m"),
        (THROUGH, {"zones": [IN_A_ZONE | {"end_m": 900}]}, "900 m is outside 'A-B'"),
        (
            {},
            {"requirements": {"design_level_dbm": -80, "coverage_probability": 0.95}},
            "is below the -75 dBm",
        ),
        ({}, {"requirements": {"design_level_dbm": -70}}, "needs coverage_probability too"),
        ({}, {"requirements": {"design_level_dbm": -70, "coverage_probability": 0.05}}, "below 0.5"),
    ],
)
def test_what_cannot_be_planned_is_refused(overrides, top, message):
    with pytest.raises(InputError, match=message):
        line(overrides, **top)


@pytest.mark.parametrize(
    ("overrides", "note"),
    [
        ({"radio.channels": 1}, "All sites share one channel"),
        ({}, "the 2.4 GHz band holds only 4 of 20 MHz"),
        ({"radio.channels": 4, "requirements.redundancy": "dual"}, "8 channels, counting both networks,"),
    ],
)
def test_channels_that_will_not_do_get_a_note(overrides, note):
    assert note in " ".join(line(overrides).notes)
    assert not line({"radio.channels": 4}).notes


def test_the_built_in_straight_can_be_given_an_attenuation():
    case = line(
        {"tunnel.attenuation_db_per_100m": 0}, environments={"straight": {"attenuation_db_per_100m": 3}}
    )
    assert case.sections == line().sections


@pytest.mark.parametrize(
    ("channels", "is_in_turn"), [("1 6 11 1", True), ("1 6 1 6", False), ("1 6 11 13", False)]
)
def test_a_plan_must_take_its_channels_in_turn(tmp_path, channels, is_in_turn):
    rows = [f"{100 + 200 * rank},{each}" for rank, each in enumerate(channels.split())]
    (path := tmp_path / "plan.csv").write_text("\n".join(["position_m,channel", *rows]))
    case = data_sheet(900, {"radio.channels": 3})
    if is_in_turn:
        with pytest.warns(InputWarning, match="does not keep the names in its channel column"):
            assert apdeploy.evaluate(case, path).count == 4
    else:
        with pytest.raises(InputError, match="out of turn"):
            apdeploy.evaluate(case, path)


def test_in_the_simulator_only_live_sites_on_the_channel_interfere():
    sites_m = np.arange(100, 1500, 200)
    coverage = Coverage(apdeploy.evaluate(data_sheet(1500, {"radio.channels": 2}), sites_m).route())
    assert coverage.interferers(coverage.at(500), 2) == [0, 4]
    coverage.switch([4], is_down=True)
    assert coverage.interferers(coverage.at(500), 2) == [0, 6]
    coverage = Coverage(apdeploy.evaluate(data_sheet(1500, {"radio.interferers": "none"}), sites_m).route())
    assert coverage.interferers(coverage.at(500), 2) == []


def test_what_has_no_effect_gets_a_note():
    in_a_station = {"start_chainage_m": 1020, "end_chainage_m": 1080, "status": "fixed"}
    assert "1 row had no effect" in " ".join(line(sites=[in_a_station]).notes)
    curved = {"sections": [{"from": "A", "to": "B", "curve_radius_m": 350}]}
    case = line(
        {"tunnel.attenuation_db_per_100m": 0},
        environments={"straight": {"attenuation_db_per_100m": 6}},
        **curved,
    )
    assert "Curves of a given radius lose 0 dB" in " ".join(case.notes)


@pytest.mark.filterwarnings("ignore:.*does not keep the names")
def test_sections_go_by_the_names_that_the_output_has():
    case = line(TUBES, zones=[IN_A_ZONE | {"section": "A-B (down)", "curve_radius_m": 300}])
    assert list(map(curves_of, case.sections)) == [[], [], [(0, 50)], []]
    front = apdeploy.solve(line(TUBES))
    assert (
        apdeploy.evaluate(
            line(TUBES | THROUGH | {"radio.interferers": "none"}), apdeploy.save_run(front)
        ).count
        == front.choose().count
    )
