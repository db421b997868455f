from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize
from scipy.special import j0

import apdeploy

THREE = [{"tx_power_dbm": 30}, {"tx_power_dbm": 36}, {"tx_power_dbm": 33}]
BOTH = "max_outage,min_capacity_bps_hz"


def worst_of(algorithm, **overrides):
    changes = {key.replace("__", "."): value for key, value in overrides.items()}
    return apdeploy.solve("two-ap", algorithm, overrides=changes).choose().max_outage


@pytest.mark.parametrize(
    ("speed_kmh", "best", "worst", "optimised"),
    [(30, 4.61e-5, 0.29549, 0.08496), (60, 2.52e-4, 0.91586, 0.42191), (90, 5.71e-4, 0.99838, 0.75965)],
)
def test_the_reference_table(speed_kmh, best, worst, optimised):
    fixed = apdeploy.evaluate("two-ap", "fixed", overrides={"track.speed_kmh": speed_kmh})
    assert fixed.to_dict()["min_outage"] == pytest.approx(best, rel=2e-3)
    assert fixed.max_outage == pytest.approx(worst, abs=5e-6)
    assert worst_of("pattern", track__speed_kmh=speed_kmh) == pytest.approx(optimised, abs=1e-5)


def test_the_best_placement_is_the_reference_one_or_its_mirror():
    plan = apdeploy.solve("two-ap").choose()
    assert plan.heights_m == (5, 5)
    assert plan.positions_m in [pytest.approx(each, abs=0.1) for each in ((57.5, 337), (442.5, 163))]


@pytest.mark.parametrize("sites", [2, 3])
@pytest.mark.parametrize("shape", [1, 2.25])
def test_monte_carlo_of_the_channel_agrees_with_outage_and_capacity(shape, sites):
    overrides = {"access_points": THREE[:sites], "radio.nakagami_m": shape, "references": {}}
    positions_m, heights_m, draws = np.array([90.0, 300, 410][:sites]), np.array([6.0, 8, 5][:sites]), 200_000
    plan = apdeploy.evaluate(
        "two-ap", {"positions_m": positions_m, "heights_m": heights_m}, overrides=overrides
    )
    rho = j0(2 * np.pi * (60 / 3.6) * 2.4e9 / 299_792_458 * 1e-4) ** 2
    noise_mw = 1 - rho**2 + 10 ** ((-174 + 6) / 10) * 20e6
    random = np.random.default_rng(1)
    rayleigh = random.standard_normal((draws, sites)) ** 2 + random.standard_normal((draws, sites)) ** 2
    gains = rayleigh if shape == 1 else random.gamma(shape, 2 / shape, (draws, sites))
    powers_mw = 10 ** (np.array([30, 36, 33][:sites]) / 10)
    capacities = []
    for at_m in (0, 170, 180, 190, 500):
        loss = (4 * np.pi * 2.4e9 / 299_792_458) ** 2 * np.hypot(positions_m - at_m, heights_m - 3.8) ** 2.1
        rates = np.log2(1 + (rho**2 * powers_mw * gains / (noise_mw * loss)).max(axis=1))
        assert np.mean(20e6 * rates < 100e3) == pytest.approx(
            plan.outage[2 * at_m], abs=4 * np.sqrt(0.25 / draws)
        )
        capacities.append(rates.mean())
    assert min(capacities) == pytest.approx(plan.min_capacity_bps_hz, rel=0.01)


@pytest.mark.parametrize("shape", [1, 0.6])
def test_zooming_finds_the_lowest_capacity_of_all_the_samples(shape):
    overrides = {"access_points": THREE, "radio.nakagami_m": shape, "references": {}}
    problem = apdeploy.get_problem("two-ap", objectives=BOTH, overrides=overrides)
    plans = np.random.default_rng(1).uniform(problem.xl, problem.xu, (25, 6))
    everywhere = problem.channel.capacity(plans, problem.channel.samples_m).min(axis=1)
    assert -problem.evaluate(plans, return_values_of=["F"])[:, 1] == pytest.approx(everywhere, rel=1e-5)


@pytest.mark.parametrize("speed_kmh", range(10, 161, 10))
def test_pattern_is_never_worse_than_the_grid(speed_kmh):
    assert worst_of("pattern", track__speed_kmh=speed_kmh) <= worst_of("grid", track__speed_kmh=speed_kmh)


@pytest.mark.parametrize("sites", [1, 3])
def test_the_grid_is_the_best_of_its_plans_and_pattern_is_no_worse(sites):
    keys = {
        "access_points": THREE[:sites],
        "references": {},
        "grid": {"site_spacing_m": 50},
        "track__speed_kmh": 20,
    }
    problem = apdeploy.get_problem(
        "two-ap", overrides={key.replace("__", "."): value for key, value in keys.items()}
    )
    positions_m = np.stack(np.meshgrid(*[np.arange(0, 501, 50)] * sites), axis=-1).reshape(-1, sites)
    best = problem.figures(np.hstack([positions_m, np.full(positions_m.shape, 5)]))["max_outage"].min()
    assert worst_of("pattern", **keys) <= worst_of("grid", **keys) == pytest.approx(best)


@pytest.mark.parametrize("name", ["ga", "nsga2", "moead"])
def test_the_evolutionary_algorithms_come_close(name):
    problem = apdeploy.get_problem("two-ap", objectives=None if name == "ga" else BOTH)
    result = minimize(problem, apdeploy.get_algorithm(name, problem, pop_size=40), ("n_eval", 2000), seed=1)
    assert 0.4219 < np.atleast_2d(result.F)[:, 0].min() < 0.46


def test_a_front_goes_through_solve_choose_and_evaluate(run):
    solved = run(
        "solve",
        "two-ap",
        "--objectives",
        BOTH,
        "--evaluations",
        1500,
        "--set",
        "radio.nakagami_m=1",
        "--out",
        "run",
    )
    front = pd.read_csv("run/front.csv")
    assert (solved.status, front.columns[0]) == (0, "max_outage")
    assert len(front) > 1
    chosen = run("choose", "run", "--weights", "min_capacity_bps_hz=1", "--json").json["plan"]
    assert chosen["min_capacity_bps_hz"] == pytest.approx(front["min_capacity_bps_hz"].max())
    assert run("evaluate", "two-ap", "--plan", "run", "--json").json == chosen


def test_a_limit_is_a_constraint_and_gives_a_robustness(run):
    assert "42.191 %" in run("solve", "two-ap", "--set", "requirements.max_outage=0.1").err
    overrides = {"requirements.max_outage": 0.95}
    spare_db = apdeploy.evaluate("two-ap", "fixed", overrides=overrides).robustness.link_budget_db
    lossy = [overrides | {"radio.system_loss_db": spare_db + step} for step in (0, 0.1)]
    assert [apdeploy.evaluate("two-ap", "fixed", overrides=each).feasible for each in lossy] == [True, False]


@pytest.mark.parametrize(
    "change",
    ["track.speed_kmh=0", "track.speed_kmh=1500", "radio.rate_kbps=1e-6", "placement.min_height_m=0"],
)
def test_extremes_give_numbers(run, change):
    assert 0 <= run("solve", "two-ap", "--set", change, "--json").json["plan"]["max_outage"] <= 1


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["evaluate", "--at", "1,2", "--heights", "6,11"], "from 5 to 10 m"),
        (["evaluate", "--at", "100"], "each of the 2 access points"),
        (["solve", "--set", "radio.nakagami_m=0.4"], "at least 0.5"),
        (["solve", "--set", "track.speed_kmh=1721"], "is useless"),
        (["solve", "--set", "placement.max_height_m=2"], "in order"),
        (["solve", "--algorithm", "exact"], "pattern"),
        (["solve", "--algorithm", "grid", "--set", "grid.site_spacing_m=0.001"], "too many for grid"),
    ],
)
def test_bad_input_gets_a_clear_message(run, arguments, advice):
    ran = run(arguments[0], "two-ap", *arguments[1:])
    assert (ran.status, advice in ran.err) == (2, True), ran.err


def test_the_template_solves(run):
    run("new", "fading", "--out", "mine.toml")
    assert "3 access points" in run("solve", "mine.toml", "--out", "run").out
    assert Path("run/report.html").is_file()
