import subprocess
import sys
from pathlib import Path

import pytest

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
