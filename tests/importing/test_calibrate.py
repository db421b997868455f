import tomllib
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod
from scipy.stats import linregress, t

import apdeploy
from apdeploy.propagation.tunnel import path_loss_db
from apdeploy.radio.calibration import fit_path_loss
from tests.cases import scenario
from tests.networks import railway, real_file


def survey(seed, count=400, breakpoint_m=1.0):
    """Exponent 3.5, shadowing 6 dB, and 4 dB more loss than free space's at 1 m."""
    random = np.random.default_rng(seed)
    distance_m = 10 ** random.uniform(1, 3, count)
    return distance_m, 4 + path_loss_db(distance_m, 2400, 3.5, breakpoint_m) + random.normal(0, 6, count)


def write(heading, *columns):
    rows = [
        ",".join("" if np.isnan(each) else f"{each:.7f}" for each in row)
        for row in zip(*columns, strict=True)
    ]
    Path("survey.csv").write_text("\n".join([heading, *rows]))


def test_with_nothing_lost_it_is_least_squares():
    distance_m, loss_db = survey(1, 30)
    plain, found = (
        linregress(10 * np.log10(distance_m), loss_db),
        fit_path_loss(distance_m, loss_db, loss_db < 0),
    )
    half = t.ppf(0.975, 28) * plain.stderr
    assert found.exponent == pytest.approx((plain.slope, plain.slope - half, plain.slope + half))


@pytest.mark.parametrize("most_db", [np.inf, 120])
def test_the_intervals_hold_the_truth_19_times_in_20(most_db):
    held = []
    for seed in range(200):
        distance_m, loss_db = survey(seed)
        fit = fit_path_loss(distance_m, np.minimum(loss_db, most_db), loss_db > most_db)
        truths = ((fit.loss_at_1_m_db, 44.05), (fit.exponent, 3.5), (fit.shadowing_db, 6))
        held.append([each.low <= truth <= each.high for each, truth in truths])
    assert np.mean(held, axis=0) == pytest.approx([0.95] * 3, abs=0.04)


def test_lost_readings_count_as_censored_and_dropping_them_misleads(run):
    distance_m, loss_db = survey(2, 3000)
    write("Distance (m),RSSI (dBm)", distance_m, np.where(loss_db > 115, np.nan, 20 - loss_db))
    assert "--floor" in run("calibrate", "survey.csv").err
    censored, dropped = (
        run("calibrate", "survey.csv", each, "--json").json for each in ("--floor=-95", "--drop-missing")
    )
    assert censored["censored"] == (loss_db > 115).sum()
    assert censored["exponent"]["low"] < 3.5 < censored["exponent"]["high"]
    assert dropped["exponent"]["high"] < 3.2


def test_the_block_with_a_breakpoint_gives_the_plan_that_the_truth_would(run):
    write("distance_m,loss_db", *survey(3, 5000, 100.0))
    found = run(
        "calibrate", "survey.csv", "--breakpoint", "--frequency-mhz", 2400, "--name", "bend", "--json"
    ).json
    assert found["breakpoint_m"]["low"] < 100 < found["breakpoint_m"]["high"]
    fitted = scenario(**tomllib.loads(found["block"]))
    truth = scenario(
        {"radio.system_loss_db": 4},
        environments={"bend": {"exponent": 3.5, "shadowing_db": 6, "breakpoint_m": 100}},
    )
    first, second = (
        apdeploy.evaluate(each, [900], overrides={"radio.tx_power_dbm": 5}).max_outage
        for each in (fitted, truth)
    )
    assert first == pytest.approx(second, abs=0.03)
    assert 0.2 < second < 0.8


def test_readings_by_coordinates_give_a_block_for_a_main_line(run):
    distance_m, loss_db = survey(4, 2000)
    lon, lat, _ = Geod(ellps="WGS84").fwd(
        np.full(2000, -3.9), np.full(2000, 52.5), np.linspace(0, 360, 2000), distance_m
    )
    write("Longitude,Latitude,level", lon, lat, 46 - loss_db)
    found = run(
        "calibrate", "survey.csv", "--site=-3.9,52.5", "--kind", "mainline", "--budget-dbm", 46, "--json"
    ).json
    case = railway(overrides={"track.environment": "measured"}, **tomllib.loads(found["block"]))
    fitted = case.settings.environments["measured"]
    assert (fitted.loss_at_1_km_db, fitted.loss_per_decade_db) == pytest.approx((149.05, 35), abs=0.7)
    assert Path(found["out"], "report.html").is_file()


def test_the_lora_survey_has_its_published_exponent(run):
    found = run("calibrate", real_file("lora_outdoor_LOS_avg_rssi_dist.txt"), "--json").json
    assert round(found["exponent"]["value"], 2) == 2.13


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("10,-50\n20,-60", "too few"),
        ("0,-50\n20,-60", "line 2: is 0 m"),
        ("10,-50\n20,weak", "line 3, level_dbm"),
    ],
)
def test_bad_readings_are_named(run, rows, message):
    Path("survey.csv").write_text(f"distance_m,level_dbm\n{rows}\n")
    ran = run("calibrate", "survey.csv")
    assert (ran.status, message in ran.err) == (2, True), ran.err


@pytest.mark.parametrize("option", ["--attenuation", "--feeder"])
def test_a_fitted_attenuation_plans_as_the_survey_was(run, option):
    random = np.random.default_rng(3)
    distance_m = random.uniform(10, 900, 2000)

    def true_dbm(at_m):
        lost_db = 66 + 0 * at_m if option == "--feeder" else path_loss_db(at_m, 2400, 2.0) - 20
        return 15 - lost_db - 0.06 * at_m

    write("distance_m,level_dbm", distance_m, true_dbm(distance_m) + random.normal(0, 4, 2000))
    budget_dbm = 15 if option == "--feeder" else 41
    found = run(
        "calibrate",
        "survey.csv",
        option,
        "--floor=-92",
        "--budget-dbm",
        budget_dbm,
        "--frequency-mhz",
        2400,
        "--json",
    ).json
    assert found["censored"] > 100
    assert found["attenuation_db_per_100m"]["low"] < 6 < found["attenuation_db_per_100m"]["high"]
    case = scenario({"sections.A-B.environment": "measured"}, **tomllib.loads(found["block"]))
    at_m = np.array([50.0, 800.0])
    assert apdeploy.get_problem(case).link.levels_along(at_m, np.zeros(1))[0].ravel() == pytest.approx(
        true_dbm(at_m), abs=0.6
    )


def test_a_negative_attenuation_is_named(run):
    write("distance_m,loss_db", np.arange(10.0, 500, 10), 60 + np.arange(49) % 3)
    assert "attenuation comes out negative" in run("calibrate", "survey.csv", "--attenuation").err


def test_a_distance_with_no_unit_is_not_guessed(run, case):
    case("calibrate-km-no-unit")
    assert "--distance-unit" in run("calibrate", "s.csv", "--kind", "mainline").err
    assert "= 124.85" in run("calibrate", "s.csv", "--kind", "mainline", "--distance-unit", "km").out


def test_pooled_cells_get_a_warning_and_no_block(run, case):
    case("calibrate-pooled-cells")
    line = ("calibrate", "s.csv", "--site", "10,50", "--kind", "mainline", "--budget-dbm", 46, "--json")
    pooled, one = run(*line), run(*line, "--where", "cellid=1")
    assert ("pools the readings of 2 cells" in pooled.err, pooled.json["block"], one.err) == (True, "", "")
    assert one.json["exponent"]["low"] < 3.5 < one.json["exponent"]["high"]
    assert railway(overrides={"track.environment": "measured"}, **tomllib.loads(one.json["block"]))
    assert "Choose from: 1, 2" in run(*line, "--where", "CellID=7").err


def test_a_far_off_site_is_named(run, case):
    case("calibrate-site-typo")
    assert (
        "is 645 km from the readings" in run("calibrate", "s.csv", "--site", "1,50", "--kind", "mainline").err
    )
    assert "look swapped" in run("calibrate", "s.csv", "--site", "50,10").err


def test_rsrp_is_read_and_can_be_turned_into_the_carriers_level(run, case):
    case("calibrate-unknown-heading")
    line = ("calibrate", "s.csv", "--site", "10,50", "--json")
    plain, carrier = run(*line), run(*line, "--resource-blocks", 25)
    assert (round(plain.json["exponent"]["value"], 2), "one subcarrier" in plain.err) == (3.46, True)
    levels_dbm = [each.json["level_at_1_m_dbm"]["value"] for each in (plain, carrier)]
    assert levels_dbm[1] - levels_dbm[0] == pytest.approx(10 * np.log10(300))


def test_a_column_is_picked_by_name_and_rxlev_steps_are_dbm(run):
    distance_m, loss_db = survey(5)
    level_dbm = np.clip(np.round(25 - loss_db), -109, -48)
    write("distance_m,RSSI,RxLev,Probe 2", distance_m, level_dbm, level_dbm + 110, level_dbm)
    assert "'RSSI' and 'RxLev'" in run("calibrate", "survey.csv").err
    found = [
        run("calibrate", "survey.csv", "--column", each, "--json").json
        for each in ("rssi", "RxLev", "probe 2")
    ]
    assert found[0]["level_at_1_m_dbm"] == found[1]["level_at_1_m_dbm"] == found[2]["level_at_1_m_dbm"]


def test_several_transmitters_are_fitted_together(run):
    distance_m, loss_db = survey(6, 2000)
    cell = np.arange(2000) % 3
    write("x,y,PCI,level", 5000 * cell + distance_m, 0 * cell, cell, np.array([40, 52, 0])[cell] - loss_db)
    Path("survey.csv").write_text(Path("survey.csv").read_text().replace(".0000000", ""))
    Path("sites.csv").write_text("PCI,x,y,EIRP (dBm)\n0,0,0,40\n1,5000,0,52\n")
    ran = run("calibrate", "survey.csv", "--sites", "sites.csv", "--kind", "mainline", "--json")
    fitted = tomllib.loads(ran.json["block"])["environments"]["measured"]
    assert list(fitted.values()) == pytest.approx([149.05, 35, 6], abs=0.8)
    assert "left out 666 readings of '2'" in ran.err


def logged(run, heading, row, *options):
    """A survey with a loss of 135 dB at 1 km. `row` makes a line from a distance in metres and a level."""
    distances_m = np.geomspace(200, 6000, 40)
    levels = -89 - 33 * np.log10(distances_m / 1000) + np.resize([1, -1, -1, 1], 40)
    Path("s.csv").write_text("\n".join([heading, *map(row, distances_m, levels)]))
    return run("calibrate", "s.csv", "--kind", "mainline", "--budget-dbm", "46", *options)


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("distance,RSRP,PCI\nft,dBm,", ("--where", "PCI=7")),
        ("Dist to site (ft),RSRP,PCI", ()),
        ("distance_ft,RxLev Sub,PCI", ()),
        ("distance_ft,RSRP,PCI\n900,-999,7", ("--drop-missing",)),
    ],
)
def test_units_and_levels_as_loggers_write_them(run, heading, options):
    ran = logged(run, heading, lambda metres, level: f"{metres / 0.3048},{level},007", *options)
    assert "loss_at_1_km_db = 135.00" in ran.out


def test_a_level_in_another_unit_and_a_reading_with_no_fix_are_refused(run):
    assert "is not in dBm" in logged(run, "distance_m,Level (dBW)", "{},{}".format, "--column", "2").err
    ran = logged(
        run, "lon,lat,RSSI\n0,0,-80", lambda m, level: f"{10 + m / 71_700},50,{level}", "--site", "10,50"
    )
    assert "line 2: is 5,622 km from the transmitter" in ran.err


def test_every_column_that_tells_cells_apart_counts(run):
    def row(metres, level):
        return f"A,{1 + (metres > 1000)},{metres},0,{level}"

    assert 'Pick one with --where "PCI=1"' in logged(run, "site,PCI,x,y,RSSI", row, "--site", "0,0").err
    Path("t.csv").write_text("PCI,x,y,Power\n1,0,0,40\n2,0,0,40\n")
    ran = logged(run, "site,PCI,x,y,RSSI", row, "--sites", "t.csv")
    assert ("loss_at_1_km_db = 135.00" in ran.out, "passed over 'Power'" in ran.err) == (True, True)
