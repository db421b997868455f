import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.optimize import minimize

import apdeploy
from apdeploy.algorithms import line
from apdeploy.algorithms.scouts import best_scouts
from apdeploy.pareto.indicators import Yardstick
from tests.cases import same_front, scenario

NAMES = ["nsga2", "moead", "ga"]


@pytest.mark.parametrize("name", ["nsga2", "moead"])
def test_a_small_front_is_found_whole_through_pymoo(name):
    problem = apdeploy.get_problem("hefei/WHC-GDD")
    result = minimize(problem, apdeploy.get_algorithm(name, problem), ("n_eval", 4000), seed=1)
    assert result.X.dtype == bool
    assert same_front(result.F, problem.pareto_front())


@pytest.mark.parametrize("name", ["nsga2", "moead"])
def test_the_fewest_count_and_most_of_the_hypervolume_are_found_at_110_sites(name):
    problem = apdeploy.get_problem("curve-110")
    found = apdeploy.solve("curve-110", name).to_frame()[list(problem.objectives)].to_numpy(float)
    assert found[:, 0].min() == 6
    assert Yardstick(problem.pareto_front(), problem.objectives).score(found)["hypervolume_ratio"] > 0.9


def test_scouts_are_the_failing_plans_that_would_be_cheapest():
    values = np.array([[5.0, 1], [4, 1], [3, 1], [4, 2], [6, 1], [4, 3]])
    violation = np.array([0, 0.5, 2, 0.1, 0.05, 0.5])
    assert best_scouts(values, violation, ("count", "max_outage"), 9).tolist() == [3, 1, 2]
    assert best_scouts(values, violation, ("mean_outage", "max_outage"), 9).tolist() == []


def test_the_ga_finds_the_least_weighted_cost():
    found = apdeploy.solve("hefei/WHC-GDD", "ga", evaluations=4000).to_frame()
    best = apdeploy.solve("hefei/WHC-GDD", objectives="weighted_cost").to_frame()
    assert found["weighted_cost"].tolist() == pytest.approx(best["weighted_cost"].tolist())


@pytest.mark.parametrize("name", NAMES)
def test_the_budget_is_exact_and_the_seed_decides_the_result(name):
    first, again, other = (
        apdeploy.solve("hefei/JXA-HYA", name, evaluations=333, seed=seed) for seed in (1, 1, 2)
    )
    assert first.sections[0].evaluations == 333
    assert not first.proven
    assert first.to_frame().equals(again.to_frame())
    assert not first.to_frame().equals(other.to_frame())


@pytest.mark.parametrize("name", NAMES)
def test_nothing_feasible_gives_an_empty_front_and_the_closest_plan(name):
    front = apdeploy.solve(scenario({"requirements.max_outage": 1e-3}), name, evaluations=400)
    assert (len(front), front.proven) == (0, False)
    assert front.sections[0].infeasibility.details["outage"] > 1e-3


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_with_fewer_plans_than_the_population_ends(name):
    assert apdeploy.solve("tunnel6", name, evaluations=500).choose().feasible


def test_sections_solved_by_workers_give_the_same_fronts(monkeypatch):
    monkeypatch.setattr(line, "_WORKER_START_S", 0.0)
    one, two = (
        apdeploy.solve("hefei", "nsga2", section=["JXA-HYA", "WHC-GDD"], evaluations=300, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.to_frame().equals(two.to_frame())


def test_the_thesis_preset_has_its_settings_and_returns_only_plans_that_survive_a_failure():
    problem = apdeploy.get_problem("hefei/MGR-FYR")
    algorithm = apdeploy.get_algorithm("moead", problem, preset="thesis")
    assert isinstance(algorithm, MOEAD)
    assert (algorithm.pop_size, algorithm.n_neighbors, algorithm.generations) == (500, 75, 20)
    result = minimize(problem, apdeploy.get_algorithm("moead", preset="thesis", generations=2), seed=1)
    assert result.algorithm.evaluator.n_eval == 1500
    assert np.all(problem.figures(result.X)["failure_outage"] <= 0.032)


@pytest.mark.parametrize(
    ("name", "parameters", "advice"),
    [
        ("nsga2", {"popsize": 5}, "Did you mean 'pop_size'"),
        ("nsga2", {"pop_size": 1.5}, "whole number"),
        ("moead", {"preset": "theses"}, "Did you mean 'thesis'"),
        ("exact", {}, "apdeploy.solve"),
    ],
)
def test_bad_parameters_are_errors(name, parameters, advice):
    with pytest.raises(apdeploy.InputError, match=advice):
        apdeploy.get_algorithm(name, **parameters)
