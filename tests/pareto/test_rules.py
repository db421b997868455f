import json
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from tests.cases import scenario
from tests.networks import railway

PLAIN_RULES = [
    "fewest",
    "cheapest",
    "lowest-mean",
    "lowest-max",
    "best-under-failure",
    "weighted-cost",
    "knee",
]
OUTAGES = ["max_outage", "mean_outage", "failure_outage"]


@pytest.fixture(scope="module")
def front():
    return apdeploy.solve("four-63")


@pytest.fixture(scope="module")
def scaled(front):
    """Each objective from 0 to 1, with outages in decades."""
    table = front.to_frame()[["count", *OUTAGES]]
    table[OUTAGES] = np.log10(table[OUTAGES])
    return (table - table.min()) / (table.max() - table.min())


def row_of(plan):
    return plan.choice.point - 1


def test_each_rule_takes_the_row_that_a_table_shows(front, scaled):
    table = front.to_frame()
    cost = (
        17.5 * (1000 * table["mean_outage"]) ** 2 + 2 * (100 * table["max_outage"]) ** 2 + table["count"] ** 2
    )
    assert row_of(front.choose("weighted-cost")) == cost.idxmin()
    assert front.choose("best-under-failure").failure_outage == pytest.approx(table["failure_outage"].min())
    assert row_of(front.choose("knee")) == scaled.sum(axis=1).idxmin()
    weights = {"count": 1, "mean_outage": 3}
    assert row_of(front.choose(weights=weights)) == (scaled["count"] + 3 * scaled["mean_outage"]).idxmin()
    near = {name: table[name][40] * 1.0001 for name in OUTAGES}
    assert row_of(front.choose(aspiration=near)) == 40
    assert front.choose(point=7).positions_m == {"tunnel": table["positions_m"][6]}


def test_bounds_and_a_budget_narrow_the_choice(front):
    table = front.to_frame()
    plan = front.choose(bounds={"failure_outage": 0.0225})
    assert plan.count == table.query("failure_outage <= 0.0225")["count"].min() > table["count"].min()
    assert "site down at most 2.250 %" in plan.choice.reason
    assert row_of(front.choose(budget=9)) == table.query("count <= 9")["mean_outage"].idxmin()


def test_bounds_that_nothing_meets_say_what_comes_closest(front):
    least = front.to_frame()["mean_outage"].min()
    with pytest.raises(
        apdeploy.NoFeasiblePlan, match=rf"closest is point \d+.*mean outage {100 * least:.3f} %"
    ):
        front.choose(bounds={"mean_outage": 1e-5})


def test_one_more_site_says_the_best_that_it_buys(front):
    best = front.to_frame().query("count == 9")["max_outage"].min()
    assert f"to {100 * best:.3f} %" in front.choose().choice.one_more_site
    assert "No plan with more sites" in front.choose(point=len(front)).choice.one_more_site


@pytest.mark.parametrize("name", ["hefei/MGR-FYR", "hefei"])
def test_every_rule_works_on_one_point_and_on_a_constant_objective(name):
    front = apdeploy.solve(name)
    others = [{"weights": {"max_outage": 1}}, {"aspiration": {"max_outage": 0.001}}, {"budget": 60}]
    for wish in [*({"rule": rule} for rule in PLAIN_RULES), *others]:
        plan = front.choose(**wish)
        assert plan.feasible
        assert "nan" not in plan.choice.reason + plan.choice.one_more_site


def test_on_a_main_line_higher_is_better():
    front = apdeploy.solve(railway(front={"extra_sites": 4}))
    assert front.choose("highest-margin").count == 7
    assert front.choose(budget=5).count == 5
    assert (
        front.choose(bounds={"margin_db": 6}).count == front.to_frame().query("margin_db >= 6")["count"].min()
    )
    with pytest.raises(apdeploy.InputError, match="not for a mainline"):
        front.choose("weighted-cost")


def test_the_best_under_failure_may_lie_off_the_lines_front():
    sections = [{"name": name, "length_m": 2182, "environment": "bend"} for name in "AB"]
    front = apdeploy.solve(scenario(sections=[*sections, {"name": "C", "length_m": 600}]))
    least = front.to_frame().groupby("section")["failure_outage"].min().max()
    assert front.choose("best-under-failure").failure_outage == pytest.approx(least)


def test_choose_updates_a_saved_run_and_the_report_follows(run):
    run("solve", "hefei", "--out", "run")
    ran = run(
        "choose", "run", "--weights", "count=1,mean_outage=9", "--bounds", "failure_outage=2.3%", "--json"
    )
    assert (ran.status, ran.json["plan"]["count"]) == (0, 51)
    assert json.loads(Path("run/run.json").read_text())["choice"] == ran.json["choice"]
    assert len(Path("run/plan.csv").read_text().splitlines()) == 52
    page = Path("run/report.html").read_bytes()
    Path("run/report.html").unlink()
    assert run("report", "run").status == 0
    assert Path("run/report.html").read_bytes() == page


def test_an_edited_plan_is_not_replaced_unasked(run):
    run("solve", "hefei/JXA-HYA", "--out", "run")
    with Path("run/plan.csv").open("a") as file:
        file.write("7,JXA-HYA,2100,\n")
    options = ([], ["--dry-run"], ["--out", "copy"], ["--overwrite"], [])
    assert [run("choose", "run", "--rule", "knee", *each).status for each in options] == [2, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "status", "advice"),
    [
        (["--budget", "1"], 1, "closest is point 1"),
        (["--rule", "weights"], 2, "what it needs"),
        (["--rule", "knee", "--point", "1"], 2, "Give one rule"),
        (["--weights", "count=0"], 2, "not all 0"),
        (["--weights", "cont=1"], 2, "Did you mean 'count'"),
        (["--bounds", "max_outage=3.2"], 2, "write 0.032"),
        (["--aspiration", "count"], 2, "METRIC=NUMBER"),
        (["--bounds", "count=nan"], 2, "Make it a number"),
        (["--point", "99"], 2, "to choose from"),
    ],
)
def test_bad_choices_get_a_message(run, arguments, status, advice):
    run("solve", "hefei/MGR-FYR", "--out", "run")
    ran = run("choose", "run", *arguments)
    assert (ran.status, advice in ran.err) == (status, True), ran.err
