"""A drive test, laid over a plan."""

import math
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.track.plane import LON_LAT, convert
from tests.cases import scenario
from tests.networks import CRS, ORIGIN_M, line, railway


def written(*lines):
    Path("drive.csv").write_text("\n".join(lines) + "\n")
    return "drive.csv"


def free_space_dbm(distance_m):
    return 41 - 20 * math.log10(4 * math.pi * distance_m * 2.4e9 / 299_792_458)


def test_a_tunnels_survey_has_its_errors_and_verdicts_in_the_command_and_the_saved_run(run):
    """The section runs down from K24+953, so the sites are at K24+773 and K24+353."""
    near, far = free_space_dbm(23), free_space_dbm(103)
    rows = [f"K24+750,{near - 2}", f"K24+750,{near - 4}", f"K24+250,{far}", "K24+250,-86", "K25+100,-50"]
    asked = (
        "evaluate",
        "hefei/YGR-FXA",
        "--at",
        "180,600",
        "--survey",
        written("Chainage,RSSI (dBm)", *rows),
    )
    ran = run(*asked, "--json", "--out", "out")
    survey = ran.json["survey"]
    assert (ran.status, ran.json["feasible"], survey["readings"], survey["unsurveyed_intervals"]) == (
        1,
        True,
        4,
        8,
    )
    assert [(row["from"], row["verdict"], row["error_db"]) for row in survey["intervals"]] == [
        ("K24+200", "fail", pytest.approx((-86 - far) / 2)),
        ("K24+700", "pass", pytest.approx(-3)),
    ]
    assert "Left out 1 reading outside" in survey["notes"][0]
    assert "K24+200 to K24+300" in run(*asked).out
    page = Path("out/report.html").read_bytes()
    Path("drive.csv").unlink()
    assert run("report", "out").status == 0
    assert Path("out/report.html").read_bytes() == page
    Path("out/survey_readings.csv").unlink()
    assert "is missing or changed" in run("report", "out").err


def test_a_main_lines_readings_are_placed_alike_by_chainage_position_and_coordinates():
    zones = [{"start_m": 48_000, "end_m": 47_000, "tunnel": True}]
    case = railway(branches=[{"start_chainage_m": 50_000, "direction": "falling"}], zones=zones)
    along_m = np.array([1050.0, 2500.0, 11_050.0])
    levels_dbm = 46 + 11.6 - 38.8 * np.log10(abs(along_m - 5000)) + [2, 0, -8]
    xy_m = ORIGIN_M + np.column_stack([along_m, [20, 0, -20]])
    forms = {
        "chainage_m": 50_000 - along_m,
        "position_m": along_m,
        "x,y": xy_m,
        "lon,lat": convert(xy_m, CRS, LON_LAT),
    }
    for heading, places in forms.items():
        rows = [",".join(map(str, each)) for each in np.column_stack([places, levels_dbm]).tolist()]
        survey = apdeploy.evaluate(case, [45_000], survey=written(f"{heading},level_dbm", *rows)).survey
        assert [(row["from"], row["verdict"]) for row in survey.rows] == [
            ("K49+000", "pass"),
            ("K39+000", "fail"),
        ]
        assert survey.errors_db == pytest.approx([2, -8], abs=1e-3)
        assert survey.readings.notes == ("Left out 1 reading in tunnels that repeaters serve.",)


@pytest.mark.parametrize(("weak", "passes"), [(1, True), (2, False)])
def test_an_interval_passes_with_the_share_that_the_scenario_asks_for(weak, passes):
    rows = [f"{1000 + each},{-96 if each < weak else -95}" for each in range(20)]
    assert (
        apdeploy.evaluate(railway(), [0], survey=written("chainage_m,level_dbm", *rows)).survey.passes
        == passes
    )


def test_lost_readings_fail_and_a_scanners_weaker_cells_do_not():
    def survey(**options):
        return apdeploy.evaluate(railway(), [0], survey="drive.csv", survey_options=options).survey

    written("chainage_m,cell,level_dbm", "1000,a,-60", "1000,b,-110", "1010,a,")
    with pytest.raises(apdeploy.InputError, match="line 4: has no reading"):
        survey()
    with pytest.raises(apdeploy.InputError, match="could pass or fail"):
        survey(floor=-90)
    assert (survey(floor=-115).passes, survey(drop_missing=True).passes) == (False, True)
    assert not survey(where={"cell": "b"}).passes
    assert survey(drop_missing=True, resource_blocks=25).rows[0]["measured_dbm"] == pytest.approx(
        -35.23, abs=0.01
    )


@pytest.mark.parametrize(
    ("case", "lines", "words"),
    [
        ("two-ap", ["position_m,level_dbm", "10,-60"], "a fading scenario"),
        ("tunnel", ["lon,lat,level_dbm", "10,50,-60"], "does not say where"),
        ("tunnel", ["position_m,level_dbm", "400,60"], "with the minus sign"),
        ("tunnel", ["position_m,loss_db", "400,60"], "holds losses"),
        ("tunnel", ["position_m,level_dbm", "4000,-60"], "no reading on the track"),
        ("tubes", ["chainage_m,level_dbm", "400,-60"], "Add a column called track"),
        ("branches", ["chainage_m,level_dbm", "400,-60"], "Add a column called branch"),
        ("branches", ["branch,chainage_m,level_dbm", "C,400,-60"], "there is no branch 'C'"),
        ("branches", ["lon,lat,level_dbm", "48.75,3,-60"], "over 100 m from the track"),
    ],
)
def test_a_survey_that_cannot_be_placed_or_judged_is_refused(case, lines, words):
    forks = [line([(0, 0), (5000, 0)], name="A"), line([(0, 0), (0, 5000)], name="B")]
    given = {
        "two-ap": lambda: ("two-ap", [100, 400]),
        "tunnel": lambda: (scenario(), [300]),
        "tubes": lambda: (
            scenario({"tunnel.tracks": ["up", "down"]}),
            {"A-B (up)": [300], "A-B (down)": [300]},
        ),
        "branches": lambda: (railway(forks), {"A": [0]}),
    }
    with pytest.raises(apdeploy.InputError, match=words):
        apdeploy.evaluate(*given[case](), survey=written(*lines))
