import json
from pathlib import Path

import pandas as pd
import pytest

from tests.cases import SMALL_TOML


def test_the_main_job_prints_a_table_and_writes_a_folder_that_evaluate_reads(run):
    ran = run("solve", "hefei")
    assert ran.status == 0
    assert "50 sites in 22 sections" in ran.out
    assert "Proven in every section" in ran.out
    assert len(ran.out.splitlines()) < 34
    folder = Path("results/hefei-exact")
    columns = ["section", "count", "max_outage", "mean_outage", "failure_outage", "positions_m"]
    assert list(pd.read_csv(folder / "front.csv")) == columns
    record = json.loads((folder / "run.json").read_text())
    assert (record["format"], record["proven"], record["algorithm"]) == (1, True, "exact")
    assert run("evaluate", "hefei", "--plan", folder / "plan.csv", "--json").json == record["plan"]


def test_options_reach_the_solver(run):
    ran = run(
        *("solve", "hefei", "--section", "JXA-HYA", "--set", "radio.tx_power_dbm=9", "--out", "mine"),
        *("--objectives", "count,failure_outage", "--json"),
    )
    assert (ran.json["out"], ran.json["objectives"]) == ("mine", ["count", "failure_outage"])
    assert {row["section"] for row in ran.json["front"]} == {"JXA-HYA"}
    assert ran.json["plan"]["count"] > 6


def test_an_infeasible_section_is_explained_and_the_others_are_kept(run):
    dead = (
        '[[sections]]\nname = "B-C"\nlength_m = 2000\nenvironment = "bend"\nsites_m = [0, 60, 1940, 2000]\n'
    )
    Path("line.toml").write_text(SMALL_TOML + dead)
    ran = run("solve", "line.toml", "--out", "run")
    assert ran.status == 1
    assert all(part in ran.err for part in ("B-C: no plan is feasible", "at 1000 m (K1+900)", "%"))
    assert set(pd.read_csv("run/front.csv")["section"]) == {"A-B"}


def test_a_front_that_is_not_proven_says_so(run, small_file):
    ran = run("solve", small_file, "--algorithm", "nsga2", "--evaluations", "300")
    assert ran.status == 0
    assert "Not proven" in ran.out


def test_a_plan_that_fails_the_strict_check_is_flagged(run):
    ran = run(
        "solve",
        "hefei/YGR-FXA",
        "--set",
        "requirements.min_sites=8",
        "--set",
        "requirements.max_outage=0.036",
    )
    assert "WARNING: the plan fails the strict check" in ran.out


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["hefie"], "Did you mean 'hefei'"),
        (["hefei", "--section", "JXA-HY"], "Did you mean 'JXA-HYA'"),
        (["hefei", "--algorithm", "nsga"], "Did you mean 'nsga2'"),
        (["hefei", "--objectives", "count,mean"], "mean_outage"),
        (["hefei", "--algorithm", "ga", "--objectives", "count"], "weighted_cost alone"),
        (["hefei", "--evaluations", "5"], "no budget"),
        (["hefei", "--set", "radio"], "KEY=VALUE"),
        (["hefei", "--time-limit", "nan"], "time limit"),
        (["hefei", "--jobs", "0"], "number of workers"),
        (["hefei", "--seed", "-1"], "at least 0"),
        (["hefei", "--out", "line.toml/run"], "is a file"),
    ],
)
def test_bad_options_exit_with_2(run, small_file, arguments, advice):
    ran = run("solve", *arguments, "--json")
    assert ran.status == 2
    assert advice in ran.err
    assert advice in ran.json["error"]


def test_a_taken_folder_is_refused_until_overwrite_is_given(run):
    statuses = [run("solve", "tunnel6", "--out", "run", *more).status for more in ([], [], ["--overwrite"])]
    assert statuses == [0, 2, 0]


def test_strict_makes_a_failed_strict_check_exit_with_1(run):
    crowded = ("hefei/YGR-FXA", "--set", "requirements.min_sites=8", "--set", "requirements.max_outage=0.036")
    assert [run("solve", *crowded, *more).status for more in (["--out", "run"], ["--strict"])] == [0, 1]
    assert [run("choose", "run", *more).status for more in ([], ["--strict"])] == [0, 1]
    assert [run("evaluate", *crowded, "--plan", "run", *more).status for more in ([], ["--strict"])] == [0, 1]
    assert run("solve", "hefei/YGR-FXA", "--strict").status == 0
    assert "--strict" in run("solve", "two-ap", "--strict").err


def test_solve_says_how_much_link_budget_is_spare(run):
    spare_db = run("solve", "hefei/JXA-HYA", "--json").json["plan"]["robustness"]["link_budget_db"]
    assert f"{spare_db:.1f} dB of link budget to spare" in run("solve", "hefei/JXA-HYA").out
