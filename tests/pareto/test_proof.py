"""Choices are the best of every combination of the sections' rows, and claim no more than is proven."""

import shlex
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import apdeploy
from apdeploy.report.words import words_of
from tests.cases import SMALL_TOML, scenario
from tests.networks import HANDOVER, railway

FIRST = {
    "fewest": "count",
    "cheapest": "cost",
    "lowest-mean": "mean_outage",
    "lowest-max": "max_outage",
    "best-under-failure": "failure_outage",
}


def random_line(random):
    sections = [
        {
            "name": name,
            "length_m": float(random.integers(1300, 2300)),
            "curve_radius_m": float(random.integers(300, 450)),
        }
        for name in "ABC"
    ]
    sites = [
        {"section": name, "start_m": 300, "end_m": 900, "price": float(random.integers(1, 9))}
        for name in "AC"
    ]
    objectives = [
        ["count", "max_outage", "mean_outage"],
        ["cost", "mean_outage"],
        ["count", "failure_outage"],
    ]
    keys = {"grid.site_price": 4, "grid.site_spacing_m": 90, "objectives": objectives[random.integers(3)]}
    return scenario(keys, sections=sections, sites=sites)


def every_combination(front):
    weights = [each.length_m for each in front.scenario.sections]
    tables = [table.to_dict("records") for _, table in front.to_frame().groupby("section")]
    return pd.DataFrame(
        {name: sum(row[name] for row in rows) for name in ("count", "cost")}
        | {name: max(row[name] for row in rows) for name in ("max_outage", "failure_outage")}
        | {"mean_outage": np.average([row["mean_outage"] for row in rows], weights=weights)}
        for rows in product(*tables)
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_choice_within_bounds_is_that_of_plain_enumeration(seed):
    random = np.random.default_rng(seed)
    front = apdeploy.solve(random_line(random))
    table = every_combination(front)
    for rule, name in [*FIRST.items()] * 4:
        bounded = random.choice(table.columns, random.integers(1, 4), replace=False)
        bounds = {str(each): float(random.choice(table[each])) for each in bounded}
        within = table[(table[list(bounds)] <= pd.Series(bounds) * (1 + 1e-7)).all(axis=1)]
        if within.empty:
            with pytest.raises(apdeploy.NoFeasiblePlan):
                front.choose(rule, bounds=bounds)
            continue
        found = front.choose(rule, bounds=bounds).figures()
        assert found[name] == pytest.approx(within[name].min(), rel=1e-6)
        assert all(found[each] <= bound * (1 + 1e-6) for each, bound in bounds.items())


def offered_command(text):
    return shlex.split(
        next(line for line in text.splitlines() if ": apdeploy solve" in line).split(": apdeploy ")[1]
    )


@pytest.mark.slow
def test_hefei_meets_a_bound_on_failures_with_50_sites_and_the_offered_command_proves_it(run):
    assert "No plan has fewer sites" in run("solve", "hefei", "--out", "run").out
    out = run("choose", "run", "--bounds", "failure_outage=2%").out
    assert ("50 sites in 22" in out, "Proven" in out, "saved front" in out) == (True, False, True)
    assert run(*offered_command(out), "--out", "again").status == 0
    found = run("choose", "again", "--bounds", "failure_outage=2%", "--json").json
    assert (found["plan"]["count"], found["choice"]["proven"]) == (50, True)


def test_with_prices_the_default_is_the_cheapest_and_fewest_claims_nothing(run):
    prices = "".join(f"[[sites]]\nposition_m = {at}\nprice = 1\n" for at in range(120, 2656, 300))
    Path("my line.toml").write_text(SMALL_TOML.replace("900", "2656") + prices)
    solve = ("solve", "my line.toml", "--set", "grid.site_price=10")
    cheapest, fewest = run(*solve).out, run(*solve, "--choose", "fewest").out
    assert ("(rule: cheapest)" in cheapest, "No plan has a lower cost" in cheapest) == (True, True)
    assert ("Proven" in fewest, "not proven" in fewest) == (False, True)
    found = run(*offered_command(fewest), "--choose", "fewest", "--json").json
    assert (found["plan"]["count"], found["choice"]["proven"]) == (6, True)


def test_a_front_that_was_cut_says_so_where_that_limits_the_answer(run):
    front = apdeploy.solve(railway(handover=HANDOVER, front={"extra_sites": 2}))
    fewest = front.choose().count
    assert [front.choose(**each).choice.proven for each in ({}, {"budget": fewest + 2})] == [True, True]
    assert [front.choose(rule).choice.proven for rule in ("lowest-max", "knee")] == [False, False]
    with pytest.raises(apdeploy.NoFeasiblePlan, match=r"front\.extra_sites"):
        front.choose(bounds={"margin_db": 20})
    out = run("choose", apdeploy.save_run(front), "--budget", fewest + 5).out
    assert (f"cut at {fewest + 2} sites" in out, "Proven" in out) == (True, False)
    run(*offered_command(out), "--out", "longer")
    longer = apdeploy.load_run("longer").choose(budget=fewest + 5)
    assert (longer.choice.proven, longer.margin_db > front.choose("lowest-max").margin_db) == (True, True)


def test_a_front_that_ends_by_itself_is_not_called_cut():
    sites = [{"chainage_m": at_m} for at_m in (5000, 15_000, 20_000, 25_000)]
    front = apdeploy.solve(railway(overrides={"grid.listed_sites_only": True}, sites=sites))
    assert front.choose("lowest-max").choice.proven


def test_a_plan_is_set_beside_the_masts_that_stand_today():
    today = {"today": {"masts": [{"chainage_m": at_m} for at_m in (5000, 15_000, 22_000)]}}
    plan = apdeploy.evaluate(railway(references=today), [5000, 15_000, 25_000, 28_000])
    assert words_of(plan).changes() == ["Against 'today', it keeps 2, builds 2 and retires 1."]


def test_simulate_says_when_a_plan_fails_its_requirements(run, small_file):
    Path("one.csv").write_text("section,position_m\nA-B,420\n")
    plans = ("--plan", "one.csv", "--plan", "fewest", "--seeds", 1)
    assert "'one.csv' FAILS its requirements" in run("simulate", small_file, *plans, "--out", "trains").out
    assert "fails its requirements" in Path("trains/report.html").read_text(encoding="utf-8")
    assert [each["feasible"] for each in run("simulate", small_file, *plans, "--json").json["plans"]] == [
        False,
        True,
    ]


def test_notes_about_a_models_range_reach_experiments_and_sweeps(run, small_file):
    Path("wide.toml").write_text(SMALL_TOML.replace('environment = "bend"', "curve_radius_m = 600"))
    Path("study.toml").write_text(
        'problems = ["wide.toml"]\nalgorithms = ["exact"]\nseeds = 1\n'
        '[[sweeps]]\nkey = "sections.1.curve_radius_m"\nvalues = [350, 800]\n'
    )
    out = run("experiment", "study.toml", "--out", "study", "--jobs", 1).out
    run("report", "study")
    for text in (
        out,
        *(Path("study", name).read_text(encoding="utf-8") for name in ("summary.md", "report.html")),
    ):
        assert "wide: Curves were measured" in text
        assert "= 800: Curves were measured" in text


def test_a_bound_that_holds_only_at_the_samples_is_not_called_proven(run):
    grid = {"site_spacing_m": 1000, "sample_spacing_m": 1000}
    front = apdeploy.solve(railway(grid=grid, front={"extra_sites": 9}))
    plans = [front.choose(point=point + 1) for point in range(len(front))]
    plan = max(plans, key=lambda each: each.margin_db - each.between_samples().get("margin_db", np.inf))
    finer = apdeploy.evaluate(front.scenario, plan, overrides={"grid.sample_spacing_m": 100})
    assert plan.between_samples()["margin_db"] == pytest.approx(finer.margin_db)
    out = run("choose", apdeploy.save_run(front), "--bounds", f"margin_db={plan.margin_db - 0.01}").out
    assert ("at the samples only" in out, "Proven" in out) == (True, False)
