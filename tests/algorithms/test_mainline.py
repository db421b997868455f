from dataclasses import replace
from itertools import count, product

import numpy as np
import pytest
from pymoo.optimize import minimize
from scipy.optimize import linprog
from scipy.sparse import csr_array

import apdeploy
from apdeploy.algorithms.checking import with_check
from apdeploy.algorithms.mainline import covering, highs, methods
from apdeploy.algorithms.mainline.covering import Covering, rough_bound
from apdeploy.algorithms.mainline.greedy import Greedy
from apdeploy.algorithms.mainline.highs import Solution, solve_covering
from apdeploy.algorithms.mainline.relaxation import solve_relaxed
from apdeploy.algorithms.method import Method
from apdeploy.algorithms.search import Options, Outcome
from tests import plain_train
from tests.networks import HANDOVER, MOUNTAIN_REACH_M, SHAPES_KM, railway, random_railway, surveyed_cambrian


def points_of(front):
    frame = front.to_frame()
    return [
        np.floor(10 * frame[name]).tolist() if "margin" in name else frame[name].tolist()
        for name in front.objectives
    ]


def assert_equals_brute_force(case, objectives=None):
    exact, brute = (apdeploy.solve(case, name, objectives=objectives) for name in ("exact", "bfs"))
    assert (exact.proven, brute.proven) == (True, True)
    assert points_of(exact) == points_of(brute)
    return len(exact)


@pytest.mark.parametrize("redundancy", ["none", "co-sited", "interleaved"])
@pytest.mark.parametrize("handover", [False, True])
@pytest.mark.parametrize("shape", SHAPES_KM)
def test_exact_and_brute_force_give_the_same_front(shape, handover, redundancy):
    seeds = {"none": range(3), "co-sited": [4], "interleaved": range(5, 7)}[redundancy]
    assert sum(
        assert_equals_brute_force(random_railway(seed, shape, handover, redundancy, 10)) for seed in seeds
    )


@pytest.mark.parametrize("objectives", ["count", "cost", "failure_margin_db,count"])
def test_they_agree_on_the_other_objectives(objectives):
    cases = [random_railway(seed, "tree", True, "interleaved", 10) for seed in range(4)]
    assert sum(assert_equals_brute_force(case, objectives) for case in cases)


@pytest.mark.parametrize("compares_every_pair", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_shrinking_keeps_the_optimum(seed, compares_every_pair, monkeypatch):
    if not compares_every_pair:
        monkeypatch.setattr(covering, "_QUICK_PRODUCTS", -2)
        monkeypatch.setattr(covering, "_MOST_PRODUCTS", -1)
    random = np.random.default_rng(seed)
    starts, sizes = random.integers(40, size=(50, 1)), random.integers(4, 12, (50, 1))
    table = csr_array((np.arange(40) - starts) % 40 < sizes)
    owner = np.where(random.random(50) < 0.3, (starts[:, 0] - 1) % 40, -1)
    need = random.integers(1, 2 + seed % 2, 50)
    whole = covering.Covering(
        table, need, owner, np.arange(40), random.integers(1, 3, 40) * 1.0, random.random(40) < 0.04
    )
    small = covering.presolved(whole)
    assert len(small.sites) < 40
    assert solve_covering(small, 60).bound == solve_covering(whole, 60).bound


def test_a_straight_line_needs_the_masts_that_arithmetic_gives():
    # Going either way, the next mast must be 3 dB stronger 267 m before this one's coverage ends.
    spacing_m = (MOUNTAIN_REACH_M - 267) * (1 + 10 ** (-3 / 38.8))
    for length_m, expected in (
        (2 * MOUNTAIN_REACH_M + 4 * spacing_m - 400, 5),
        (2 * MOUNTAIN_REACH_M + 4 * spacing_m + 600, 6),
    ):
        lines = [{"points": [[450_000, 5_400_000], [450_000 + length_m, 5_400_000]]}]
        case = railway(lines, {"grid.site_spacing_m": 50, "grid.sample_spacing_m": 50}, handover=HANDOVER)
        assert apdeploy.solve(case, objectives="count").choose().count == expected


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({}, 17),
        ({"handover": HANDOVER}, 19),
        ({"handover": HANDOVER, "grid": {"site_spacing_m": 200, "sample_spacing_m": 200}}, 19),
        ({"radio.sensitivity_dbm": -81.8, "requirements.coverage_probability": 0.5}, 25),
    ],
)
def test_the_fewest_masts_on_the_surveyed_cambrian_line(overrides, expected):
    front = apdeploy.solve(surveyed_cambrian(overrides), objectives="count")
    assert (front.proven, front.choose().count, front.sections[0].lower_bound) == (True, expected, expected)
    assert plain_train.faults(front.choose(), step_m=2) == []


def test_a_time_limit_leaves_a_checked_plan_and_a_bound():
    front = apdeploy.solve("mesh", time_limit_s=0)
    assert not front.proven
    assert front.choose().feasible
    assert 0 < front.sections[0].lower_bound <= front.choose().count


@pytest.mark.parametrize("seed", range(20))
def test_the_bounds_are_bounds(seed):
    random = np.random.default_rng(seed)
    table, need = (
        csr_array((random.random((15, 10)) < 0.3) | np.eye(10, dtype=bool)[np.arange(15) % 10]),
        np.ones(15, int),
    )
    need += (table.sum(axis=1) > 1) & (random.random(15) < 0.3)
    prices, fixed = random.integers(0, 9, 10).astype(float), random.random(10) < 0.1
    plans = np.array(list(product([0, 1], repeat=10)))
    least = (plans @ prices)[np.all(plans @ table.T >= need, axis=1) & np.all(plans >= fixed, axis=1)].min()
    model = Covering(table, need, np.full(15, -1), np.arange(10), prices, fixed)
    assert 0 <= rough_bound(model) <= least + 1e-6
    relaxed = linprog(prices, -table.astype(float), -need, bounds=[(low, 1) for low in fixed]).fun
    assert relaxed - 1e-4 <= solve_relaxed(model, 60).bound <= least


def test_a_model_that_highs_refuses_is_no_proof_that_there_is_no_plan(monkeypatch):
    monkeypatch.setattr(highs, "run_highs", lambda *model, **options: highs.Run(highs.Status.kModelError))
    table = csr_array(np.ones((1, 2), bool))
    model = Covering(table, np.ones(1, int), np.full(1, -1), np.arange(2), np.ones(2), np.zeros(2, bool))
    assert solve_covering(model, 1) == Solution(None, 1, False)


@pytest.mark.parametrize("seed", range(10))
def test_starting_from_the_relaxation_proves_the_same_front(seed, monkeypatch):
    monkeypatch.setattr("apdeploy.algorithms.mainline.cheapest._MOST_ENTRIES_SEARCHED_AT_ONCE", 0)
    monkeypatch.setattr("apdeploy.algorithms.mainline.cheapest._PATIENCE", 2)
    monkeypatch.setattr("apdeploy.algorithms.mainline.cheapest._FEW_SITES", 0)
    monkeypatch.setattr("apdeploy.algorithms.mainline.cheapest.presolved", lambda covering: covering)
    assert_equals_brute_force(
        random_railway(seed, list(SHAPES_KM)[seed % 5], True, ["none", "interleaved"][seed % 2])
    )


def test_a_poor_plan_from_a_solver_that_gave_up_is_improved_by_districts(monkeypatch):
    case = railway(overrides={"radio.tx_power_dbm": 20}, objectives=["count"])
    fewest, calls = apdeploy.solve(case).choose().count, count()

    def giving_up(covering, seconds):
        sites, bound, is_optimal = solve_covering(covering, seconds)
        if next(calls):
            return Solution(sites, bound, is_optimal)
        return Solution(
            np.union1d(sites, np.arange(0, 120, 3)), fewest + 1.0, False
        )  # a bound that ends the search

    monkeypatch.setattr("apdeploy.algorithms.mainline.cheapest.solve_covering", giving_up)
    monkeypatch.setattr("apdeploy.algorithms.mainline.greedy.Greedy.completed", lambda self, start: ~start)
    plan = apdeploy.solve(case, time_limit_s=60).choose()
    assert (plan.feasible, plan.count <= fewest + 1, next(calls) > 5) == (True, True, True)


@pytest.mark.parametrize("name", ["abfs", "ga", "nsga2", "moead"])
@pytest.mark.slow
def test_each_heuristic_comes_close_on_the_mesh(name):
    budget = {} if name == "abfs" else {"evaluations": 4000 if name == "ga" else 2000}
    first, again = (apdeploy.solve("mesh", name, **budget) for _ in range(2))
    fewest = apdeploy.solve("mesh", objectives="count").choose().count
    assert not first.proven
    assert first.choose().feasible
    assert fewest <= first.choose().count <= fewest + 4
    assert first.to_frame().equals(again.to_frame())


def test_the_ga_holds_its_count_and_raises_it_one_at_a_time():
    problem, counts = apdeploy.get_problem("mesh"), []
    watched = problem.observed_by(lambda plans, figures: counts.append(set(figures["count"].tolist())))
    minimize(watched, apdeploy.get_algorithm("ga", problem, patience=2), ("n_gen", 40), seed=1)
    assert all(len(each) == 1 for each in counts)
    assert set(np.diff([each.pop() for each in counts])) == {0, 1}


def test_a_plan_that_the_independent_check_rejects_is_not_returned():
    problem = apdeploy.get_problem(railway())
    wrong = Outcome(np.eye(1, problem.n_var, dtype=bool), proven=True)
    right = replace(wrong, plans=problem.pareto_set()[:1])
    for outcome, expected in ((wrong, (0, False)), (right, (1, True))):
        method = with_check(Method("made up", "", lambda problem, options, it=outcome: it), methods._check)
        checked = method.solve(problem, Options())
        assert (len(checked.plans), checked.proven) == expected


@pytest.mark.parametrize("redundancy", ["none", "interleaved"])
@pytest.mark.parametrize("shape", SHAPES_KM)
def test_the_greedy_plan_passes_wherever_any_plan_does(shape, redundancy):
    for seed in range(4):
        case = random_railway(seed, shape, True, redundancy, 9)
        problem = apdeploy.get_problem(case)
        plan = Greedy(problem).completed(problem.fixed)
        every = np.array(list(product([False, True], repeat=problem.n_var)))
        assert (plan is not None) == (problem.evaluate(every)[1].max(axis=1) <= 0).any()
        assert plan is None or problem.evaluate(plan)[1].max() <= 0


def test_brute_force_refuses_a_real_line():
    with pytest.raises(apdeploy.InputError, match=r"over 10\^\d+ plans.*--algorithm exact"):
        apdeploy.solve("cambrian", "bfs")


def test_a_handover_that_no_site_can_make_is_explained():
    sites = [{"chainage_m": at_m} for at_m in (5000, 15_900, 25_000)]
    front = apdeploy.solve(
        railway(overrides={"grid.listed_sites_only": True}, sites=sites, handover=HANDOVER)
    )
    assert (front.proven, front.feasible) == (True, False)
    assert "can hand over in time" in front.sections[0].infeasibility.message


@pytest.mark.parametrize(("status", "extra"), [("candidate", 0), ("fixed", 1e11)])
def test_one_very_dear_site_does_not_hide_the_prices_of_the_rest(status, extra):
    def fewest(price):
        site = {"branch": "West approach", "chainage_m": 1234, "price": price, "tx_power_dbm": 43}
        grid = {"site_price": 1, "site_spacing_m": 500, "sample_spacing_m": 200}
        overrides = {"grid": grid, "sites": [site | {"status": status}]}
        front = apdeploy.solve("mesh", objectives="cost", overrides=overrides)
        assert front.proven
        return front.choose()

    dear, moderate = fewest(1e11), fewest(100)
    assert dear.count == moderate.count
    assert dear.cost == extra + dear.count - bool(extra)


def test_the_thesis_scaling_still_prefers_a_higher_margin():
    def mean_margin_db(generations):
        problem = apdeploy.get_problem(railway())
        algorithm = apdeploy.get_algorithm("moead", problem, scaling="thesis", pop_size=20, n_neighbors=5)
        return minimize(problem, algorithm, ("n_gen", generations), seed=1).pop.get("margin_db").mean()

    assert mean_margin_db(30) > max(3, mean_margin_db(1))


def test_a_ga_that_does_not_fit_the_problem_says_so():
    with pytest.raises(apdeploy.InputError, match="Pass your problem"):
        minimize(apdeploy.get_problem("mesh"), apdeploy.get_algorithm("ga"), ("n_gen", 2))
    with pytest.raises(apdeploy.InputError, match="max_outage alone"):
        apdeploy.get_algorithm(
            "ga", apdeploy.get_problem("two-ap", objectives="max_outage,min_capacity_bps_hz")
        )
