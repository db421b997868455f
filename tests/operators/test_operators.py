import numpy as np
import pytest
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.population import Population
from pymoo.optimize import minimize

import apdeploy
from apdeploy.operators import (
    GapRepair,
    QuickDuplicateElimination,
    SiteMutation,
    SpreadSampling,
    TrackCrossover,
)
from tests.cases import random_plans, random_scenario, same_front, scenario


def apply(operator, problem, plans):
    population = Population.new(X=np.array(plans))
    return operator(problem, population, random_state=np.random.default_rng(1)).get("X")


@pytest.fixture(scope="module")
def problem():
    return apdeploy.get_problem("curve-110")


def test_samples_are_sparse_and_more_evenly_spread_than_random_ones(problem):
    plans = SpreadSampling()(problem, 300, random_state=np.random.default_rng(1)).get("X")
    counts = plans.sum(axis=1)
    assert plans.dtype == bool
    assert np.median(counts) < 0.15 * problem.n_var
    gaps_m = [np.diff(problem.positions_m[plan]) for plan in plans[counts >= 6]]
    assert np.mean([each.std() / each.mean() for each in gaps_m]) < 0.4  # about 0.9 for random sites


def test_crossover_cuts_once_and_loses_no_site(problem):
    parents = Population.new(X=random_plans(problem, 1, 40))[np.arange(40).reshape(20, 2)]
    children = TrackCrossover(prob=1)(problem, parents, random_state=np.random.default_rng(1)).get("X")
    for (first, second), one, other in zip(parents, children[:20], children[20:], strict=True):
        cuts = [np.r_[first.X[:cut], second.X[cut:]] for cut in range(1, problem.n_var + 1)]
        assert any(np.array_equal(one, cut) for cut in cuts)
        assert np.array_equal(one * 1 + other, first.X * 1 + second.X)


@pytest.mark.parametrize(("move", "change"), [("shift", 0), ("add", 1), ("remove", -1)])
def test_each_mutation_changes_the_count_as_its_name_says(problem, move, change):
    parent = np.isin(problem.positions_m, [200, 600, 1000, 1400, 1900])
    weights = dict.fromkeys(("shift", "add", "remove"), 0) | {move: 1}
    children = apply(SiteMutation(**weights), problem, [parent] * 200)
    assert np.all(children.sum(axis=1) == 5 + change)
    assert np.any(children != parent, axis=1).all()


@pytest.mark.parametrize("seed", range(12))
def test_operators_keep_the_site_rules_and_take_any_plan(seed):
    problem = apdeploy.get_problem(random_scenario(seed))
    plans = np.vstack(
        [random_plans(problem, seed, 30), np.tri(problem.n_var + 1, problem.n_var, -1, dtype=bool)]
    )
    sampled = SpreadSampling()(problem, 30, random_state=np.random.default_rng(seed)).get("X")
    for found in (sampled, apply(SiteMutation(), problem, plans), apply(GapRepair(), problem, plans * 1.0)):
        assert found.dtype == bool
        assert found[:, problem.fixed].all()
        assert not found[:, problem.forbidden].any()


def test_repair_builds_in_the_middle_of_the_worst_gap():
    problem = apdeploy.get_problem("curve-37", overrides={"requirements.survive_single_failure": False})
    (repaired,) = apply(GapRepair(prob=1), problem, [np.isin(problem.positions_m, [0, 300, 1860, 2160])])
    assert problem.positions_m[repaired].tolist() == [0, 300, 1080, 1860, 2160]


def test_repair_leaves_feasible_plans_alone(problem):
    assert np.array_equal(
        apply(GapRepair(prob=1, most_added=5), problem, problem.pareto_set()), problem.pareto_set()
    )


def test_duplicates_are_those_that_numpy_finds():
    plans = np.random.default_rng(1).random((200, 6)) < 0.5
    kept = (
        QuickDuplicateElimination().do(Population.new(X=plans[:150]), Population.new(X=plans[150:])).get("X")
    )
    assert sorted(map(tuple, kept)) == sorted(set(map(tuple, plans[:150])) - set(map(tuple, plans[150:])))


def test_they_run_in_a_stock_algorithm():
    problem = apdeploy.get_problem("hefei/FHA-GTS")
    algorithm = SMSEMOA(
        pop_size=30,
        sampling=SpreadSampling(),
        crossover=TrackCrossover(),
        mutation=SiteMutation(),
        repair=GapRepair(),
        eliminate_duplicates=QuickDuplicateElimination(),
    )
    assert same_front(minimize(problem, algorithm, ("n_gen", 30), seed=1).F, problem.pareto_front())


def test_a_slow_problem_works_each_plan_out_once(monkeypatch):
    case = scenario({"radio.interferers": "all"})
    cached, fresh = apdeploy.get_problem(case), apdeploy.get_problem(case)
    plans = np.unique(random_plans(cached, 1, 30), axis=0)
    sizes, work_out = [], cached._compute_metrics
    monkeypatch.setattr(cached, "_compute_metrics", lambda some: sizes.append(len(some)) or work_out(some))
    cached.figures(plans[:20])
    twice = np.vstack([plans[::-1], plans])
    found, expected = cached.figures(twice), fresh._compute_metrics(twice)
    assert sizes == [20, len(plans) - 20]
    assert all(found[name] == pytest.approx(expected[name], rel=1e-12) for name in expected)
    assert found["count"].dtype == expected["count"].dtype
