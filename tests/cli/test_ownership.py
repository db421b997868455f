"""A command replaces or removes only what apdeploy wrote in that folder, and never an input."""

import os
from pathlib import Path

import pytest

import apdeploy
from tests import maps
from tests.cases import SMALL_TOML

NAMES = [
    *("front.csv", "line_front.csv", "plan.csv", "plan.geojson", "repeaters.csv", "run.json", "report.html"),
    *("seeds.csv", "summary.md", "simulation.json", "calibration.json", "experiment.json", "summary.tex"),
    *("failures.txt", "problems.csv", "runs.csv", "history.csv", "fronts.csv", "summary.csv", "pairwise.csv"),
    *("ranks.csv", "sweeps.csv", "map.toml", "map-track.geojson", "runs/mine.json"),
]
COMMANDS = {
    "solve": "solve line.toml --out out --overwrite",
    "evaluate": "evaluate line.toml --at 240,600 --out out --overwrite",
    "choose": "choose run --out out --overwrite",
    "simulate": "simulate line.toml --plan run --seeds 1 --out out --overwrite",
    "calibrate": "calibrate survey.csv --out out --overwrite",
    "experiment": "experiment study.toml --out out --jobs 1",
    "import": "import map.geojson --line Red --out out/map.toml --overwrite",
    "new": "new tunnel --out out/map.toml",
}


@pytest.fixture(autouse=True)
def _inputs(run, small_file):
    run("solve", small_file, "--out", "run")
    Path("survey.csv").write_text(
        "distance_m,loss_db\n" + "".join(f"{2**at},{40 + 7 * at + at % 3}\n" for at in range(12))
    )
    Path("study.toml").write_text('problems = ["line.toml"]\nalgorithms = ["exact"]\nseeds = 1\n')
    maps.geojson("map.geojson")


def plant(folder, names):
    for name in names:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text("mine")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_foreign_files_under_each_of_our_names_survive(run, command):
    line = COMMANDS[command].split()
    assert run(*line).status in (0, 1)
    own = [name for name in NAMES if Path("out", name).exists()]
    if command not in ("experiment", "new"):  # beside its own files, the others do not stand in its way
        plant("out", set(NAMES) - set(own))
        assert run(*line).status in (0, 1)
        assert {Path("out", name).read_text() for name in set(NAMES) - set(own)} == {"mine"}
    for number, name in enumerate(NAMES if command == "experiment" else own):
        os.rename("out", f"earlier-{number}")
        plant("out", [name, "runs/mine.json"])
        ran = run(*line)
        assert Path("out", name).read_text() == "mine"
        assert name not in own or (ran.status, name in ran.err) == (2, True)


@pytest.mark.parametrize("line", ["choose run --rule knee", "choose run --overwrite", "report run"])
def test_updating_a_run_leaves_what_its_user_added(run, line):
    added = [name for name in NAMES if not Path("run", name).exists() and name != "experiment.json"]
    plant("run", added)
    assert run(*line.split()).status == 0
    assert {Path("run", name).read_text() for name in added} == {"mine"}


def test_an_edited_file_of_ours_is_kept_beside_its_replacement(run):
    Path("run/plan.csv").write_text("mine")
    assert "has been edited" in run("choose", "run").err
    assert "kept as plan.edited.csv" in run("choose", "run", "--overwrite").err
    assert (Path("run/plan.edited.csv").read_text(), Path("run/plan.csv").read_text()[:4]) == ("mine", "site")


@pytest.mark.parametrize(
    "line",
    [
        "simulate line.toml --plan run --out run --overwrite",
        "simulate trains.toml --out run --overwrite",
        "evaluate line.toml --plan run/plan.csv --out ./run/../run --overwrite",
        "solve run/run.json --out run --overwrite",
    ],
)
def test_a_command_never_replaces_its_own_input(run, line):
    Path("trains.toml").write_text(
        'kind = "simulation"\nscenario = "line.toml"\nseeds = 1\nplans.ours = "run"\n'
    )
    before, ran = contents("run"), run(*line.split())
    assert (ran.status, "is an input" in ran.err, contents("run")) == (2, True, before)


def test_python_does_not_replace_a_scenarios_input_either():
    with pytest.raises(apdeploy.InputError, match="is an input"):
        apdeploy.save_run(apdeploy.solve("run/run.json"), "run", overwrite=True)


def test_a_run_that_takes_anothers_place_removes_its_leftovers(run):
    Path("two.toml").write_text(SMALL_TOML + '[[sections]]\nname = "B-C"\nlength_m = 600\n')
    run("solve", "two.toml", "--out", "run", "--overwrite")
    assert Path("run/line_front.csv").exists()
    run("solve", "line.toml", "--out", "run", "--overwrite")
    assert not Path("run/line_front.csv").exists()
