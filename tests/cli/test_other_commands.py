import subprocess
import sys
from pathlib import Path

import pytest

import apdeploy
from tests.cases import SMALL_TOML


def test_evaluate_names_the_worst_place_and_the_worst_failure(run):
    ran = run("evaluate", "hefei", "--section", "YGR-FXA", "--at", "180,420,600")
    assert ran.status == 0
    assert "Worst outage: in YGR-FXA, 2.946 % at 300 m (K24+653)" in ran.out
    assert "Worst failure: in YGR-FXA, 2.386 % at" in ran.out


def test_a_failing_plan_exits_with_1(run, small_file):
    ran = run("evaluate", small_file, "--at", "450", "--json")
    assert (ran.status, ran.json["feasible"], ran.json["count"]) == (1, False, 1)
    assert ran.json["failure_outage"] == 1


def test_a_plan_may_be_given_by_chainage_alone(run):
    Path("plan.csv").write_text("chainage_m\nK24+773\nK24+533\n24353\n")
    ran = run("evaluate", "hefei/YGR-FXA", "--plan", "plan.csv", "--json")
    assert ran.json["positions_m"] == [180, 420, 600]


def test_a_plan_file_that_leaves_a_section_bare_fails(run):
    Path("plan.csv").write_text("section,position_m\nMGR-FYR,180\nMGR-FYR,360\n")
    assert run("evaluate", "hefei", "--plan", "plan.csv").status == 1
    assert run("evaluate", "hefei/MGR-FYR", "--plan", "plan.csv").status == 0


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["tunnel6"], "either with --at"),
        (["hefei", "--at", "180"], "--section"),
        (["tunnel6", "--at", "60,nan"], "not a list of positions"),
        (["tunnel6", "--at", "60,999"], "outside"),
        (["tunnel6", "--at", "60,60"], "Remove or move one"),
        (["hefei", "--plan", "thesis-fewst"], "Did you mean 'thesis-fewest'"),
    ],
)
def test_bad_plans_exit_with_2(run, arguments, advice):
    ran = run("evaluate", *arguments)
    assert ran.status == 2
    assert advice in ran.err


def test_the_template_solves_and_is_never_written_over(run):
    assert run("new", "tunnel", "--out", "mine.toml").status == 0
    assert run("new", "tunnel").out == Path("mine.toml").read_text()
    assert run("solve", "mine.toml").status == 0
    assert run("evaluate", "mine.toml", "--plan", "existing").status == 0
    assert run("new", "tunnel", "--out", "mine.toml").status == 2


def test_list_shows_scenarios_algorithms_and_references(run):
    assert all(name in run("list").out for name in ("hefei", "tunnel6", "exact", "moead"))
    assert len(run("list", "hefei", "--json").json["sections"]) == 22


def test_users_text_stays_text_in_the_terminal(run):
    reference = '[references.old]\ndescription = "\\u001b[2J"\npositions_m = { "[red]A[/]" = [5] }\n'
    Path("line.toml").write_text(SMALL_TOML.replace("A-B", "[red]A[/]") + reference)
    shown = run("list", "line.toml").out
    assert "[red]A[/]" in shown
    assert "\\x1b[2J" in shown


def test_help_loads_no_numerical_library():
    code = "import sys, apdeploy.cli.app; print(sorted({'numpy', 'pandas', 'pymoo'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("name", ["plan.csv", "plan.geojson"])
def test_a_saved_plan_follows_an_override_of_the_power(run, name):
    before = run("solve", "mesh", "--objectives", "count", "--out", "run", "--json").json["plan"]
    same = run("evaluate", "mesh", "--plan", f"run/{name}", "--json")
    assert (same.status, same.err) == (0, "")
    weaker = run("evaluate", "mesh", "--plan", f"run/{name}", "--set", "radio.tx_power_dbm=13", "--json")
    assert weaker.status == 1
    assert weaker.json["min_level_dbm"] == pytest.approx(before["min_level_dbm"] - 20, abs=1)
    plan = apdeploy.load_run("run").choose()
    in_python = apdeploy.evaluate("mesh", plan, overrides={"radio.tx_power_dbm": 13})
    assert in_python.margin_db == pytest.approx(weaker.json["margin_db"])
    assert {row["tx_power_dbm"] for row in in_python.rows()} == {13, 36}  # the depot has its own


def test_a_plans_own_powers_stand_and_are_pointed_out(run):
    Path("plan.csv").write_text("branch,chainage_m,tx_power_dbm\nChord,1000,40\nChord,9000,\n")
    ran = run("evaluate", "mesh", "--plan", "plan.csv", "--set", "radio.tx_power_dbm=30", "--out", "out")
    assert "differs from the scenario's for 1 mast" in ran.err
    assert [line.split(",")[5] for line in Path("out/plan.csv").read_text().splitlines()[1:]] == [
        "40",
        "30",
    ]


def test_evaluate_gives_every_figure_of_the_front(run):
    run("solve", "tunnel6", "--algorithm", "ga", "--evaluations", "300", "--out", "run")
    [row] = apdeploy.load_run("run").to_frame().drop(columns=["section", "positions_m"]).to_dict("records")
    found = run("evaluate", "tunnel6", "--plan", "run", "--json").json
    assert "weighted_cost" in row
    assert {name: found[name] for name in row} == pytest.approx(row)


def test_a_rule_of_another_kind_is_refused_before_solving(run, monkeypatch):
    monkeypatch.setattr("apdeploy.algorithms.solving.solve_line", pytest.fail)
    ran = run("solve", "mesh", "--choose", "weighted-cost")
    assert ran.status == 2
    assert "not for a mainline scenario" in ran.err


def test_a_misused_option_is_an_error_in_json_too(run):
    ran = run("solve", "hefei", "--json", "--seed", "x")
    assert ran.status == 2
    assert "--seed" in ran.json["error"]
