import numpy as np
import pytest

import apdeploy
from apdeploy.algorithms.tunnel.exact import graph, labels, solver
from tests.cases import RULES, random_scenario, same_front, scenario

OBJECTIVE_SETS = [
    None,
    "count,max_outage,mean_outage,failure_outage",
    "cost,failure_outage",
    "mean_outage",
    "count",
    "weighted_cost",
    "max_outage,mean_outage,cost,count",
]


def values_of(front):
    return front.to_frame()[list(front.objectives)].to_numpy(float)


def assert_equals_brute_force(case, objectives):
    exact, brute = (apdeploy.solve(case, name, objectives=objectives, jobs=1) for name in ("exact", "bfs"))
    assert exact.proven
    assert brute.proven
    assert len(exact) == len(brute)
    assert same_front(values_of(exact), values_of(brute))
    return len(exact)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("objectives", OBJECTIVE_SETS)
def test_exact_and_brute_force_give_the_same_front(objectives, rule):
    first = 100 * OBJECTIVE_SETS.index(objectives)
    seeds = range(first, first + (12 if rule == "adjacent" else 4))
    sizes = [assert_equals_brute_force(random_scenario(seed, rule), objectives) for seed in seeds]
    assert any(sizes)


@pytest.mark.parametrize("rule", RULES)
def test_they_agree_under_the_exact_integral(rule):
    cases = [random_scenario(seed, rule, most_sites=7, model="exact") for seed in (1, 2)]
    assert sum(assert_equals_brute_force(case, None) for case in cases)


@pytest.mark.parametrize("rule", ["adjacent", "all"])
def test_the_front_is_the_same_when_the_search_must_work_in_small_pieces(rule, monkeypatch):
    monkeypatch.setattr(solver, "_BEAM_WIDTHS", (1,))
    monkeypatch.setattr(solver, "_COARSE_GRID_SITES", 4)
    for name in ("_CHILDREN_PER_BATCH", "_MOST_MERGED_LABELS", "_MOST_BRANCHED_LABELS"):
        monkeypatch.setattr(labels, name, 12)
    cases = [random_scenario(seed, rule, most_sites=12) for seed in range(6)]
    assert sum(assert_equals_brute_force(case, OBJECTIVE_SETS[1]) for case in cases)


@pytest.mark.parametrize("objectives", OBJECTIVE_SETS)
def test_the_front_is_the_same_when_all_higher_counts_are_searched_in_one_pass(objectives, monkeypatch):
    monkeypatch.setattr(solver, "_BEAM_WIDTHS", ())
    monkeypatch.setattr(solver, "_COUNTS_PAST_THE_FRONT", -100)
    assert sum(assert_equals_brute_force(random_scenario(seed), objectives) for seed in range(900, 912))


def test_a_finer_grid_matches_or_beats_every_point_of_a_coarser_one():
    coarse = values_of(apdeploy.solve("hefei/JXA-HYA"))
    fine = apdeploy.solve("hefei/JXA-HYA", overrides={"grid.site_spacing_m": 20})
    assert fine.proven
    assert all(np.all(values_of(fine) <= point * (1 + 1e-7), axis=1).any() for point in coarse)


def test_a_search_cut_short_is_not_proven():
    front = apdeploy.solve("hefei/JXA-HYA", time_limit_s=0)
    assert not front.proven
    assert "time limit" in front.sections[0].why_unproven


def test_a_search_too_large_for_memory_is_not_proven(monkeypatch):
    monkeypatch.setattr(graph, "_MOST_ARCS", 10)
    assert "memory" in apdeploy.solve("hefei/JXA-HYA").sections[0].why_unproven


def test_bounds_that_may_not_hold_prove_nothing():
    case = scenario({"radio.interferers": "all", "radio.outage_model": "wilkinson"})
    front = apdeploy.solve(case)
    assert front.feasible
    assert not front.proven
    with pytest.warns(UserWarning, match="not proven"):
        apdeploy.get_problem(case).pareto_front()
