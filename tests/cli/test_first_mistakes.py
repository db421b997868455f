"""What a newcomer tries first, and whether the answer says what to do instead."""

import time
from pathlib import Path

import pytest
from openpyxl import Workbook
from pymoo.algorithms.moo.nsga2 import NSGA2

import apdeploy
from apdeploy.cli import terminal
from tests.experiment.configs import write_config

STATIONS = "Station,Start,End\nA,K0+000,K0+160\nB,K1+250,K1+410\n"
DISTANCES_AND_LEVELS = [(20, -31), (50, -44), (100, -49), (200, -66), (400, -72), (800, -88)]


def survey(offset_m=0, sign=1):
    return "distance_m,level_dbm\n" + "".join(
        f"{at + offset_m},{sign * dbm}\n" for at, dbm in DISTANCES_AND_LEVELS
    )


@pytest.mark.parametrize(
    ("command", "name", "text", "advice"),
    [
        ("solve", "line.csv", STATIONS, 'stations = "FILE"'),
        ("import", "line.csv", STATIONS, 'stations = "FILE"'),
        ("solve", "line.geojson", '{"type": "FeatureCollection"}', "apdeploy import"),
        ("import", "line.shp", "junk\n", "its content does not match its extension"),
        ("calibrate", "survey.csv", survey(offset_m=12_000), "not chainages"),
        ("calibrate", "survey.csv", survey(sign=-1), "minus sign"),
        ("calibrate --floor 95", "survey.csv", survey(), "Check its sign"),
        (
            "evaluate hefei --plan",
            "plan.csv",
            "chainage,sectoin\n5000,red\n",
            "Did you mean 'section'",
        ),
    ],
)
def test_a_file_for_another_purpose(run, command, name, text, advice):
    Path(name).write_text(text)
    ran = run(*command.split(), name)
    assert (ran.status, advice in ran.err) == (2, True), ran.err


def test_a_table_that_is_read_twice_gets_its_note_once(run):
    book = Workbook()
    for row in (["site", "lon", "lat", "Owner"], ["A", 10.02, 50.005, "x"]):
        book.active.append(row)
    book.save("masts.xlsx")
    run("new", "mainline", "--out", "line.toml")
    ran = run("evaluate", "line.toml", "--set", "sites=masts.xlsx", "--plan", "masts.xlsx")
    assert ran.err.count("passed over 'Owner'") == 1, ran.err


def test_levels_with_a_row_for_each_site(run, small_file):
    Path("levels.csv").write_text("position_m,site,level\n0,100,-50\n")
    ran = run("solve", small_file, "--set", "sections.1.levels=levels.csv")
    assert "Pivot it" in ran.err


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda plan: apdeploy.solve("tunnel6", NSGA2()), "to pymoo's minimize"),
        (lambda plan: apdeploy.evaluate("tunnel6", plan.to_frame()), "to_csv"),
        (lambda plan: apdeploy.evaluate("tunnel6", "fewest"), "Solve first"),
        (lambda plan: apdeploy.simulate("tunnel6", plan), "mapping from names"),
        (lambda plan: apdeploy.save_run(plan), "Give the Front"),
        (lambda plan: apdeploy.run_experiment({}), "not a path"),
    ],
)
def test_the_wrong_kind_of_argument(call, advice):
    with pytest.raises(apdeploy.InputError, match=advice):
        call(apdeploy.solve("tunnel6").choose())


@pytest.mark.parametrize("name", ["hefei/JXA-HYA", "mesh"])
def test_a_row_of_x_can_be_evaluated(name):
    problem = apdeploy.get_problem(name, objectives="count")
    (bits,) = problem.pareto_set()
    plan = apdeploy.evaluate(name, bits)
    assert (plan.feasible, plan.count) == (True, bits.sum())


def test_trains_over_a_line_with_no_plan(run):
    ran = run("simulate", "hefei/MGR-FYR", "--plan", "fewest", "--set", "radio.tx_power_dbm=-90")
    assert (ran.status, "no plan is feasible" in ran.err) == (1, True)


def test_a_comparison_that_cannot_tell_much_says_so(run):
    ran = run("experiment", write_config('"ga", "pymoo.algorithms.moo.nsga2:NSGA2"'))
    assert "operators for real numbers" in ran.err
    assert "use more" in ran.out


def test_a_log_goes_on_through_a_silent_step(monkeypatch):
    lines = []
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LOG_LINES", 0.01)
    monkeypatch.setattr(terminal, "complain", lines.append)
    with terminal.progress_bar() as progress:
        progress(0.5, "thinking")
        give_up = time.monotonic() + 30
        while sum("50% thinking" in line for line in lines) < 2 and time.monotonic() < give_up:
            time.sleep(0.01)
    assert lines[-1].endswith("50% thinking")
    assert len(lines) >= 2
