import math
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

import apdeploy
from tests.cases import ROOT, SMALL_TOML
from tests.experiment.configs import (
    OWN,
    SLOW,
    outcome,
    start,
    stored,
    wait_until,
    with_mutation,
    write_config,
)


@pytest.mark.filterwarnings("ignore:NSGA3 keeps")
def test_every_algorithm_gets_exactly_the_budget():
    stock = '"pymoo.algorithms.moo.nsga3:NSGA3", { algorithm = "nsga2", grid = { pop_size = [7, 64] } }'
    thesis = '{ algorithm = "moead", name = "thesis", parameters = { preset = "thesis" } }'
    comparison = apdeploy.run_experiment(write_config(f'"ga", "moead", {stock}, {thesis}', evaluations=333))
    assert comparison.algorithms == [
        "ga",
        "moead",
        "NSGA3",
        "nsga2 (pop_size=7)",
        "nsga2 (pop_size=64)",
        "thesis",
    ]
    assert set(comparison.runs["evaluations"]) == {333}
    finals = comparison.runs.set_index(["algorithm", "seed"])["hypervolume_ratio"]
    for which, steps in comparison.history.groupby(["algorithm", "seed"]):
        assert len(steps) == 20
        assert steps["hypervolume_ratio"].is_monotonic_increasing
        assert steps["hypervolume_ratio"].iloc[-1] == pytest.approx(finals[which], abs=1e-5)


def test_results_do_not_depend_on_the_number_of_workers(run):
    config = write_config(f'"moead", {OWN}', seeds=3)
    for jobs in (1, 2):
        assert run("experiment", config, "--jobs", jobs, "--out", jobs, "--json").json["reused"] == 0
    assert outcome("1") == outcome("2")
    assert pd.read_csv("1/runs.csv")["igd_plus"].nunique() > 3


@pytest.mark.parametrize(
    ("name", "old", "new", "reused"),
    [
        ("test.toml", "seeds = 2", "seeds = 3", 4),
        ("test.toml", '"own"', '"renamed"', 4),
        ("test.toml", "pop_size = 20", "pop_size = 21", 2),
        ("test.toml", "evaluations = 150", "evaluations = 151", 0),
        ("mine.py", "0.1)", "0.2)", 2),
        ("chance.py", "0.05", "0.06", 2),
        ("sections.csv", "900", "960", 0),
    ],
)
@pytest.mark.slow
def test_a_change_redoes_just_the_runs_that_it_touches(name, old, new, reused):
    config = write_config(f'"ga", {OWN}', problems='"line.toml"')
    Path("study/line.toml").write_text('sections = "sections.csv"\n' + SMALL_TOML.split("[[sections]]")[0])
    Path("study/sections.csv").write_text("name,length_m,environment\nA-B,900,bend\n")
    apdeploy.run_experiment(config)
    path = Path("study", name)
    path.write_text(path.read_text().replace(old, new))
    assert apdeploy.run_experiment(config).reused == reused
    apdeploy.run_experiment(config, "fresh")
    assert outcome("results/test") == outcome("fresh")


def test_a_damaged_stored_run_is_done_again():
    config = write_config('"ga"')
    apdeploy.run_experiment(config, "out")
    before = outcome("out")
    for path in Path("out/runs").iterdir():
        path.write_bytes(path.read_bytes()[:40])
    assert apdeploy.run_experiment(config, "out").reused == 0
    assert outcome("out") == before


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_experiment_resumes(name):
    config = write_config(SLOW, seeds=12)
    default_ctrl_c = {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with start(config, "--out", "out", "--jobs", 2, **default_ctrl_c) as process:
        wait_until(lambda: stored("out") >= 3)
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, getattr(signal, name))
        complaints = process.communicate(timeout=60)[1]  # returns once no worker holds the pipe
    if name == "SIGINT":
        assert (process.returncode, "Traceback" in complaints) == (130, False)
    assert 2 <= apdeploy.run_experiment(config, "out").reused < 12
    apdeploy.run_experiment(config, "whole")
    assert outcome("out") == outcome("whole")


@pytest.mark.parametrize(
    ("operator", "jobs", "message"), [("Raises", 2, "on purpose"), ("Dies", 1, "died"), ("Dies", 2, "died")]
)
@pytest.mark.slow
def test_a_crashing_run_is_reported_and_the_rest_are_kept(run, operator, jobs, message):
    config = write_config(f'"ga", {with_mutation("bad", repr(f"mine.py:{operator}"))}, "moead"', seeds=1)
    ran = run("experiment", config, "--out", "out", "--jobs", jobs)
    assert ran.status == 1
    assert "curve-37, bad, seed 1" in ran.err
    assert message in Path("out/failures.txt").read_text()
    assert pd.read_csv("out/runs.csv")["error"].notna().tolist() == [False, True, False]
    assert stored("out") == 3  # with the reference front


def test_no_operator_can_read_the_answer():
    (failure,) = apdeploy.run_experiment(
        write_config(with_mutation("cheat", '"mine:Peeks"'), seeds=1)
    ).failures
    assert "NoneType" in failure.error
    assert "problem.pareto_set()" in failure.traceback


def test_a_run_with_nothing_feasible_scores_worst():
    empty = '{ name = "none", algorithm = "nsga2", parameters = { sampling = { class = "apdeploy.operators:SpreadSampling", most_built = 0 } } }'  # noqa: E501
    comparison = apdeploy.run_experiment(write_config(f'{empty}, "exact"', evaluations=5))
    columns = ["hypervolume_ratio_median", "igd_plus_median", "fewest_sites_median", "feasibility_rate"]
    assert comparison.summary[columns].to_numpy().tolist() == [[0, math.inf, math.inf, 0], [1, 0, 6, 1]]
    assert comparison.ranks["algorithm"].tolist() == ["exact", "none"]


def test_a_reference_without_a_proof_is_labelled_and_beaten_by_no_run():
    problem = '{ scenario = "curve-37", set = { radio.tx_power_dbm = 14 } }'
    comparison = apdeploy.run_experiment(write_config('"nsga2"', problem, more="time_limit_s = 1e-9"))
    assert set(comparison.runs["reference"]) == {"best-known"}
    assert comparison.runs["share_found"].sum() >= 1
    assert "curve-37 (best-known)" in (comparison.folder / "summary.md").read_text()


def test_another_kind_of_result_is_not_overwritten(run):
    run("solve", "tunnel6", "--out", "out")
    assert run("experiment", write_config('"ga"'), "--out", "out").status == 2


@pytest.mark.parametrize(("kept", "status"), [("quick", 0), ("power", 0), ("dead-gap", 2)])
def test_an_experiment_replaces_the_summary_that_a_clone_has_of_one(run, kept, status):
    Path("out").mkdir()
    shutil.copy(ROOT / "results" / kept / "summary.md", "out")
    assert run("experiment", write_config('"exact"'), "--out", "out").status == status
