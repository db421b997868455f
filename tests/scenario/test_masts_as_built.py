import csv
import json
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.problems.mainline.levels import level_dbm
from apdeploy.report.words import words_of
from apdeploy.scenario.mainline.equipment import antenna_of
from apdeploy.scenario.mainline.hardware import AntennaKeys
from apdeploy.scenario.mainline.msi import read_msi
from apdeploy.support.errors import InputError, InputWarning
from tests.networks import HANDOVER, ORIGIN_M, RADIO, line, railway, real_file

PANEL = {"gain_dbi": 17, "horizontal_beamwidth_deg": 60, "front_to_back_db": 25, "splitter_loss_db": 3.5}
WITH_PANELS = {key: value for key, value in RADIO.items() if key != "tx_gain_dbi"} | {"antenna": "panel"}


def gains_dbi(antenna, mast, places_m, lines=None):
    """Toward places on the first branch, from the level beside that of a 13 dBi omnidirectional mast."""
    found = []
    for case in (railway(lines, radio=WITH_PANELS, antennas={"panel": antenna}), railway(lines)):
        masts, count = apdeploy.evaluate(case, [mast]).found.masts, len(places_m)
        places = case.conditions.at(np.zeros(count, int), np.array(places_m, float))
        found.append(level_dbm(case, masts, np.zeros(count, int), places, np.arange(count)))
    return (found[0] - found[1] + 13).tolist()


def test_panels_look_along_the_track_through_a_splitter():
    slanted = [line([(0, 0), (9000, 9000)])]
    assert gains_dbi(PANEL, {"chainage_m": 6000}, [1000, 11_000], slanted) == pytest.approx(
        [13.5, 13.5], abs=0.01
    )


def test_one_panel_has_its_whole_gain_and_its_beamwidth():
    mast = {"chainage_m": 5000, "azimuth_deg": 120}
    assert gains_dbi(PANEL, mast, [9000, 1000]) == pytest.approx([17 - 3, 17 - 25], abs=0.02)


def test_azimuths_count_from_true_north():
    """Three degrees east of the zone's meridian, at 48.7° north, the grid is turned by 2.25°."""
    far_east = [line([(220_000, 0), (230_000, 0)])]
    narrow = PANEL | {"horizontal_beamwidth_deg": 4}
    assert gains_dbi(narrow, {"chainage_m": 0, "azimuth_deg": 92.25}, [9000], far_east) == pytest.approx(
        [17], abs=0.05
    )


def test_a_tilted_beam_meets_the_track_where_it_points():
    beam = PANEL | {"vertical_beamwidth_deg": 4, "tilt_deg": 3}
    places_m = [5000 + 26 / np.tan(np.radians(each)) for each in (3, 1, 5)]
    assert gains_dbi(beam, {"chainage_m": 5000, "azimuth_deg": 90}, places_m) == pytest.approx(
        [17, 14, 14], abs=0.02
    )


def msi_text(gain="14.85"):
    angles = np.arange(360)
    planes = [np.minimum(12 * (np.minimum(angles, 360 - angles) / width) ** 2, 25) for width in (60, 10)]
    rows = ["\r\n".join(f"{angle}\t{loss:.2f}" for angle, loss in enumerate(each)) for each in planes]
    header = ["made up", "NAME x", f"GAIN {gain}", "TILT NONE"]
    return "\r\n".join([*header, "HORIZONTAL 360", rows[0], "VERTICAL 360", rows[1], ""])


@pytest.mark.parametrize("gain", ["14.85", "14,85 dBd", "17 dBi", "17dBi"])
def test_a_file_is_the_beam_that_it_was_made_from(gain):
    Path("a.msi").write_bytes(b"COMMENT \xc1\xe8\x81\r\n" + msi_text(gain).encode())
    mast, places_m = {"chainage_m": 5000, "azimuth_deg": 110}, [5300, 9000, 2000]
    expected = gains_dbi(PANEL | {"vertical_beamwidth_deg": 10}, mast, places_m)
    assert gains_dbi({"file": "a.msi"}, mast, places_m) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: text.index("VERTICAL")], "line 365: the file ends with no VERTICAL"),
        (lambda text: text[: text.rindex("350\t")], "line 716: the vertical plane ends after 350 of its 360"),
        (lambda text: text.replace("\n7\t0.16", "\n7\tn/a"), "line 13: '7 n/a' is not an angle and a loss"),
        (lambda text: text.replace("\n7\t0.16", "\n7\tnan"), "line 13"),
        (lambda text: text.replace("\n7\t0.16", "\n7\t-3"), "line 13: -3 is not a valid loss"),
        (lambda text: text.replace("14.85", "high"), "line 3: 'GAIN high' is not a gain"),
    ],
)
def test_a_damaged_file_is_refused_by_its_line(change, message):
    Path("a.msi").write_bytes(change(msi_text()).encode())
    with pytest.raises(InputError, match=message):
        read_msi(Path("a.msi"))


@pytest.mark.parametrize(
    ("name", "gain_dbi", "widths_deg", "boresight_loss_db"),
    [
        ("B800A065-18-0E.pln", 15.75, (65, 11.2), 0),
        ("B800A065-18-4E.pln", 15.75, (65, 11.2), 0),
        ("SV460-SF2SNM_0920_00T.msi", 17.15, (14.5, 29), 0),
        ("LTE-L_1960MHz_P1.txt", 3.43, None, 2.968),
    ],
)
def test_real_files_agree_with_their_headers(name, gain_dbi, widths_deg, boresight_loss_db):
    antenna = antenna_of(name, AntennaKeys(pattern=read_msi(Path(real_file(f"antennas/{name}")))))
    angles_deg, none = np.arange(-90, 90, 0.05), np.zeros(3600)
    vertical_db = antenna.loss_db(none, angles_deg, none)
    peak_deg = angles_deg[vertical_db.argmin()] if widths_deg else 0.0
    horizontal_db = antenna.loss_db(angles_deg, none + peak_deg, none)
    assert (antenna.gain_dbi, horizontal_db[1800]) == pytest.approx((gain_dbi, boresight_loss_db), abs=0.25)
    if widths_deg:
        assert [0.05 * np.sum(each <= 3) for each in (horizontal_db, vertical_db)] == pytest.approx(
            widths_deg, rel=0.1
        )


def test_the_weaker_direction_counts():
    uplink = {"radio.train_power_dbm": 23, "radio.mast_sensitivity_dbm": -99}
    both, same = (
        railway(overrides=uplink, handover=HANDOVER),
        railway(overrides={"radio.tx_power_dbm": 27}, handover=HANDOVER),
    )
    plan, other = (apdeploy.solve(each, objectives=["count"]).choose() for each in (both, same))
    assert (plan.count, plan.margin_db) == (
        other.count,
        pytest.approx(apdeploy.evaluate(same, plan).margin_db),
    )
    assert plan.min_level_dbm == pytest.approx(apdeploy.evaluate(same, plan).min_level_dbm + 6)
    assert words_of(plan).changes() == ["The uplink is the weaker direction, by 6.0 dB."]
    strong = apdeploy.evaluate(railway(overrides=uplink | {"radio.train_power_dbm": 39}), plan)
    assert words_of(strong).changes() == ["The downlink is the weaker direction, by 10.0 dB."]


REGISTER = """Site,Easting,Northing,Status,Price,Height (m),Azimuth,Upgrade prices,Retire price
A,504000.5,5400100,reusable,1,20,90,,2
A,504000.5,5400100,reusable,1,20,270,,2
B,505000,5400000,reusable,5,20,90/270,,1
C,517000,5400000,reusable,1,20,90; 270,strong=3,0
D,530000,5400000,existing,,25,270,,
"""


def test_an_upgrade_from_a_register(run):
    Path("masts.csv").write_text(REGISTER)
    equipment = {"strong": {"tx_power_dbm": 39, "price": 50}}
    top = {"radio": WITH_PANELS | {"tx_power_dbm": 30}, "antennas": {"panel": PANEL}, "equipment": equipment}
    case = railway(overrides={"grid.equipment": ["strong"], "objectives": ["cost"]}, sites="masts.csv", **top)
    folder = apdeploy.save_run(apdeploy.solve(case))
    rows, retired = (
        list(csv.DictReader((folder / name).read_text().splitlines())) for name in ("plan.csv", "retired.csv")
    )
    assert [
        [row[key] for key in ("site", "action", "price", "height_m", "equipment", "azimuth_deg", "x")]
        for row in rows
    ] == [
        ["A", "keep", "1", "20", "", "90 270", "504000.5"],
        ["C", "upgrade", "3", "20", "strong", "90 270", "517000"],
        ["D", "keep", "0", "25", "", "270", "530000"],
    ]
    assert [(row["site"], row["retire_price"]) for row in retired] == [("B", "1")]
    saved = json.loads((folder / "run.json").read_text())["plan"]
    for name in ("plan.csv", "plan.geojson"):
        again = apdeploy.evaluate(case, folder / name)
        assert (again.cost, again.margin_db, again.actions()) == (
            5,
            pytest.approx(saved["margin_db"]),
            saved["actions"],
        )
    assert "It keeps 2, upgrades 1, builds 0, retires 1." in run("choose", folder).out
    with pytest.warns(InputWarning, match="passed over"):
        assert apdeploy.evaluate(case, "masts.csv").actions() == {
            "keep": 4,
            "upgrade": 0,
            "build": 0,
            "retire": 0,
        }


def test_a_register_in_degrees_minutes_and_seconds():
    Path("masts.csv").write_text(
        "site,lon,lat,height_m,azimuth\nM1,3°03\u203200\u2033E,N 48 45 9.5,25,90\n", encoding="utf-8"
    )
    with pytest.warns(InputWarning) as caught:
        (row,) = apdeploy.evaluate(railway(), "masts.csv").rows()
    assert (row["lon"], row["lat"], row["height_m"]) == pytest.approx((3.05, 48.75 + 9.5 / 3600, 25))
    assert "An azimuth has no effect" in str(caught[-1].message)


def test_a_branch_goes_by_its_own_falling_mileage():
    branches = [{"start_chainage_m": "50m 00ch", "direction": "falling"}]
    zones = [{"start_m": "45m 00ch", "end_m": "45m 40ch", "tunnel": True}]
    case = railway(branches=branches, zones=zones, sites=[{"chainage_m": "49m 00ch", "status": "fixed"}])
    plan = apdeploy.evaluate(case, [49 * 1609.344])
    assert plan.found.masts.xy_m[0] - ORIGIN_M == pytest.approx([1609.344, 0], abs=1)
    assert (plan.rows()[0]["chainage_m"], plan.rows()[0]["written_as"]) == (78857.86, "49m 00ch")
    assert (plan.repeaters()[0]["start_m"], plan.repeaters()[0]["end_m"]) == (73225.15, 72420.48)
    assert plan.faults()[-1] == "  45m 00ch to 31m 29ch on A"
    assert plan.to_dict()["worst"]["chainage_m"] == pytest.approx(50 * 1609.344 - 30_000, abs=15)
    front = apdeploy.solve(case, objectives=["count"])
    assert apdeploy.evaluate(case, apdeploy.save_run(front)).rows() == front.choose().rows()


@pytest.mark.parametrize(
    ("top", "message"),
    [
        (
            {"sites": [{"chainage_m": 5, "equipment": ["tal"]}], "equipment": {"tall": {}}},
            "no .equipment.tal.. Did you mean",
        ),
        ({"sites": [{"chainage_m": 5, "retire_price": 3}]}, 'Set status = "reusable"'),
        ({"sites": [{"chainage_m": 5}, {"chainage_m": 5}]}, "is at the same place"),
        (
            {"sites": [{"chainage_m": 5, "status": "existing"}, {"chainage_m": 5, "height_m": 9}]},
            "They differ in height_m",
        ),
        ({"radio": RADIO | {"train_power_dbm": 31}}, "The uplink needs both"),
        ({"radio": WITH_PANELS}, "no .antennas.panel."),
        ({"antennas": {"a": {"gain_dbi": 3, "vertical_beamwidth_deg": 9}}}, "needs front_to_back_db"),
        ({"objectives": ["count", "uncovered_km"], "handover": HANDOVER}, "is for coverage alone"),
        ({"branches": [{"start_chainage_m": 12, "end_chainage_m": 42}]}, "30 m long, but its track is 30,0"),
        (
            {"branches": [{"start_chainage_m": "K12+000"}], "sites": [{"chainage_m": 5}]},
            "runs from 12000 to 420",
        ),
        (
            {"equipment": {"a": {"price": 1}, "b": {}}, "grid": {"equipment": ["a", "b"]}},
            "equipment.b.price: is missing",
        ),
    ],
)
def test_what_cannot_be_planned_is_refused(top, message):
    with pytest.raises(InputError, match=message):
        railway(**top)


def standing(overrides=None, **own):
    """A reusable mast beside the track, in a stretch whose new masts are tall."""
    mast = {
        "site": "A",
        "x": ORIGIN_M[0] + 3000,
        "y": ORIGIN_M[1] + 30,
        "status": "reusable",
        "price": 1,
    } | own
    top = {"radio": WITH_PANELS, "antennas": {"panel": PANEL | {"vertical_beamwidth_deg": 7}}}
    equipment = {"tall": {"height_m": 45, "price": 9}}
    keys = {"grid.equipment": ["tall"], "objectives": ["cost"]} | (overrides or {})
    return railway(
        [line([(0, 0), (6000, 0)])],
        keys,
        sites=[mast, {"start_m": 0, "height_m": 60}],
        equipment=equipment,
        **top,
    )


def test_a_standing_mast_has_its_own_keys_and_keeps_them_in_an_upgrade():
    assert standing().standing.height_m.tolist() == [30]
    (row,) = apdeploy.evaluate(
        standing(tx_power_dbm=40, tilt_deg=2), [{"site": "A", "chainage_m": 3000, "equipment": "tall"}]
    ).rows()
    assert [row[key] for key in ("action", "tx_power_dbm", "tilt_deg", "height_m", "price")] == [
        "upgrade",
        40,
        2,
        45,
        9,
    ]


def test_a_saved_plan_follows_an_override_or_says_that_it_does_not():
    folder = apdeploy.save_run(apdeploy.solve(standing()))
    assert apdeploy.evaluate(standing({"antennas.panel.tilt_deg": 10}), folder).rows()[0]["tilt_deg"] == 10
    with pytest.warns(InputWarning, match="its azimuth_deg is used"):
        apdeploy.evaluate(standing(azimuth_deg=[0, 180]), folder)
    text = (folder / "plan.csv").read_text()
    Path("raised.csv").write_text(text.replace(",30,keep", ",50,keep"))
    with pytest.warns(InputWarning, match="height_m is used|cost is unknown|action, so"):
        raised = apdeploy.evaluate(standing(), "raised.csv")
    assert (raised.cost, raised.actions()["upgrade"]) == (None, 1)
    Path("retired.csv").write_text(text.replace("keep", "retire"))
    with pytest.raises(InputError, match="To retire a mast, remove its row"):
        apdeploy.evaluate(standing(), "retired.csv")


def test_without_prices_the_fewest_new_masts_are_sought():
    sites = [{"chainage_m": each, "status": "reusable"} for each in (2000, 9000, 16_000)]
    assert apdeploy.solve(railway(sites=sites, front={"extra_sites": 0})).choose().actions()["build"] == 1


def test_options_that_differ_in_their_antenna_are_told_apart():
    sites = [
        {"chainage_m": 3000, "price": 10, "antenna": "weak"},
        {"chainage_m": 3000, "price": 50, "antenna": "strong"},
    ]
    antennas = {"weak": {"gain_dbi": -20}, "strong": {"gain_dbi": 13}}
    case = railway(
        [line([(0, 0), (6000, 0)])], {"grid.listed_sites_only": True}, sites=sites, antennas=antennas
    )
    front = apdeploy.solve(case)
    assert [apdeploy.evaluate(case, each).cost for each in (apdeploy.save_run(front), front.choose())] == [
        50,
        50,
    ]
