"""What was released keeps working. The files here are added to, and never made anew."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import apdeploy
from tests.stored.surface import surface

HERE = Path(__file__).parent
MEMBERS = "count cost feasible robustness choice to_frame to_dict "
PLAN_MEMBERS = {
    "tunnel": MEMBERS + "positions_m max_outage mean_outage failure_outage passes_strict_check",
    "mainline": MEMBERS + "min_level_dbm mean_level_dbm margin_db failure_margin_db repeaters",
    "fading": MEMBERS + "positions_m heights_m max_outage mean_outage failure_outage min_capacity_bps_hz",
}


@pytest.fixture
def stored():
    shutil.copytree(HERE / "format-1", ".", dirs_exist_ok=True)


def test_every_released_name_parameter_and_option_is_still_there():
    released, now = set((HERE / "surface.txt").read_text().splitlines()), set(surface())
    assert released - now == set()
    assert now - released == set(), "add these to surface.txt; a new parameter needs a default"


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, apdeploy, apdeploy.cli.app; print(*{'numpy', 'pandas', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("kind", PLAN_MEMBERS)
def test_a_run_of_format_1_opens_whole(run, kind):
    folder = Path(f"{kind}-run")
    record, front = json.loads((folder / "run.json").read_text()), apdeploy.load_run(folder)
    rows = list(csv.DictReader((folder / "front.csv").read_text().splitlines()))
    assert (front.proven, front.seconds, list(front.objectives)) == (
        record["proven"],
        record["seconds"],
        record["objectives"],
    )
    assert (list(front.to_frame()), len(front.to_frame())) == (list(rows[0]), len(rows))
    assert len(front.line_frame()) > 0
    assert [name for name in PLAN_MEMBERS[kind].split() if not hasattr(front.choose(), name)] == []

    figures = {key: value for key, value in record["plan"].items() if isinstance(value, int | float)}
    again = run("evaluate", f"{kind}.toml", "--plan", folder, "--json").json
    if kind == "tunnel":  # its curve's loss was not carried along the path
        del figures["mean_outage"], figures["failure_outage"], figures["strict_outage"]
    assert {key: again[key] for key in figures} == pytest.approx(figures, rel=1e-4)
    assert apdeploy.solve(f"{kind}.toml").choose().count == figures["count"]
    assert [run(*line).status for line in (("report", folder), ("choose", folder, "--rule", "knee"))] == [
        0,
        0,
    ]


@pytest.mark.usefixtures("stored")
def test_an_evaluation_and_an_experiment_of_format_1_open(run):
    assert [run("report", folder).status for folder in ("evaluation", "experiment")] == [0, 0]
    assert "moead" in Path("experiment/report.html").read_text(encoding="utf-8")
    before = {
        name: Path("experiment", name).read_text().splitlines()
        for name in ("runs.csv", "summary.csv", "sweeps.csv")
    }
    assert run("experiment", "experiment.toml", "--out", "experiment").status == 0
    for name, lines in before.items():
        after = Path("experiment", name).read_text().splitlines()
        # `exact` runs once, where format 1 copied that run for the second seed.
        assert (len(after) + (name == "runs.csv"), after[0].startswith(lines[0])) == (len(lines), True)


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("kind", ["tunnel", "mainline"])
def test_a_front_of_the_earlier_model_keeps_its_values_and_says_so(run, kind):
    folder = Path(f"{kind}-run")
    front = (folder / "front.csv").read_text()
    for _ in range(2):  # also once the folder has been written again
        out = run("choose", folder).out
        assert ("earlier model" in out, "Proven" in out) == (True, False)
        assert "earlier model" in (folder / "report.html").read_text(encoding="utf-8")
        assert (folder / "front.csv").read_text() == front
    assert "earlier model" in run("choose", folder, "--json").json["choice"]["caveats"][0]
    command = next(line for line in out.splitlines() if "earlier model" in line).partition("run: apdeploy ")[
        2
    ]
    assert "Proven" in run(*command.split()).out


@pytest.mark.usefixtures("stored")
def test_a_folder_of_format_1_keeps_what_its_user_added_or_edited(run):
    added = ("summary.md", "plan.geojson", "plan.xlsx")
    for name in added:
        Path("tunnel-run", name).write_text("mine")
    ran = run("choose", "tunnel-run")
    assert (ran.status, "plan.xlsx is not apdeploy's" in ran.err) == (0, True)
    assert [Path("tunnel-run", name).read_text() for name in added] == ["mine"] * 3
    plan = Path("mainline-run/plan.csv")
    plan.write_text(plan.read_text().replace("Station", "Depot"))
    assert "has been edited" in run("choose", "mainline-run").err
    assert run("choose", "mainline-run", "--overwrite").status == 0
    assert "Depot" in Path("mainline-run/replaced/plan.csv").read_text()
    assert run("solve", "tunnel6", "--out", "mainline-run", "--overwrite").status == 0
    assert not Path("mainline-run/plan.geojson").exists()


def test_attributes_that_were_renamed_keep_their_earlier_names():
    front = apdeploy.solve("valley", "abfs")
    (section,), plan = front.sections, front.choose()
    assert (front.menu, front.shortfalls(), section.shortfall) == (front.alternatives, [], None)
    assert (plan.effort, plan.second_opinion) == (plan.estimated_seconds, None)
    assert section.doubt == section.why_unproven != ""


@pytest.fixture
def extended():
    """Files with the keys and outputs that format 1 has gained since it was first stored."""
    shutil.copytree(HERE / "format-1-extended", ".", dirs_exist_ok=True)


@pytest.mark.usefixtures("extended")
@pytest.mark.parametrize("name", ["metro", "mainline"])
def test_a_run_with_the_later_keys_opens_whole(run, name):
    folder = Path(f"{name}-run")
    record, front = json.loads((folder / "run.json").read_text()), apdeploy.load_run(folder)
    assert (front.proven, len(front)) == (True, len((folder / "front.csv").read_text().splitlines()) - 1)
    values = {key: value for key, value in record["plan"].items() if isinstance(value, int | float)}
    for plan in ("plan.csv", "plan.xlsx"):
        again = run("evaluate", f"{name}.toml", "--plan", folder / plan, "--json").json
        assert {key: again[key] for key in values} == pytest.approx(values, rel=1e-4)
    assert apdeploy.solve(f"{name}.toml", jobs=1).choose().count == values["count"]
    assert [run(*line).status for line in (("report", folder), ("choose", folder, "--rule", "knee"))] == [
        0,
        0,
    ]


@pytest.mark.usefixtures("extended")
def test_a_survey_and_an_experiment_with_the_later_keys_open(run):
    assert [run("report", folder).status for folder in ("survey", "experiment")] == [0, 0]
    assert "drive.csv" in Path("survey/report.html").read_text(encoding="utf-8")
    assert "Respacing" in Path("experiment/report.html").read_text(encoding="utf-8")
    assert run("experiment", "experiment.toml", "--out", "experiment", "--jobs", 1).status == 0
