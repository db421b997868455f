import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize

import apdeploy
from tests import plain
from tests.cases import RULES, random_plans, random_scenario, scenario

OUTAGES = ("max_outage", "mean_outage", "failure_outage")


def outages_of(problem, plans):
    figures = problem.figures(plans)
    return np.column_stack([figures[name] for name in OUTAGES])


@pytest.mark.parametrize(
    ("section", "sites_m", "expected"),
    [
        ("MGR-FYR", [180, 360], (0.02385744, 0.00168436, 2.39e-12)),
        ("YGR-FXA", [180, 420, 600], (0.02946323, 0.00267488, 0.02385744)),
        ("JXA-HYA", [240, 480, 840, 1320, 1680, 1920], (0.00981642, 0.00033185, 0.02258277)),
    ],
)
def test_reference_plans(section, sites_m, expected):
    problem = apdeploy.get_problem(f"hefei/{section}")
    plan = apdeploy.evaluate("hefei", sites_m, section=section)
    tolerances = [5e-9 if value > 1e-9 else 5e-15 for value in expected]
    assert np.all(abs(outages_of(problem, np.isin(problem.positions_m, sites_m))[0] - expected) <= tolerances)
    assert np.all(abs(np.array([getattr(plan, name) for name in OUTAGES]) - expected) <= tolerances)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(8))
def test_both_evaluators_agree_with_a_plain_one(seed, rule):
    case = random_scenario(seed, rule)
    problem = apdeploy.get_problem(case)
    plans = np.vstack([random_plans(problem, seed, 6), np.tri(4, problem.n_var, -1, dtype=bool)])
    for plan, found in zip(plans, outages_of(problem, plans), strict=True):
        sites_m = problem.positions_m[plan].tolist()
        expected = pytest.approx(plain.figures(case.sections[0], case.settings, sites_m), rel=1e-9, abs=0)
        assert tuple(found) == expected
        assessed = apdeploy.evaluate(case, sites_m)
        assert tuple(getattr(assessed, name) for name in OUTAGES) == expected


def test_cells_shared_along_an_even_grid_agree_with_the_plain_evaluator():
    zones = [{"start_m": 300, "end_m": 615, "environment": "straight"}]
    case = scenario({"grid.site_spacing_m": 15, "sections.1.length_m": 903}, zones=zones)
    problem = apdeploy.get_problem(case)
    plans = np.random.default_rng(0).random((12, problem.n_var)) < 0.1
    for plan, found in zip(plans, outages_of(problem, plans), strict=True):
        expected = plain.figures(case.sections[0], case.settings, problem.positions_m[plan].tolist())
        assert tuple(found) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("model", ["chan", "exact", "wilkinson", "schwartz-yeh"])
@pytest.mark.parametrize("rule", RULES)
def test_a_mirrored_plan_has_the_same_figures(rule, model):
    overrides = {"radio.interferers": rule, "radio.outage_model": model, "grid.sample_spacing_m": 30}
    zones = [{"start_m": 300, "end_m": 600, "environment": "straight"}]
    problem = apdeploy.get_problem(scenario(overrides, zones=zones))
    plans = np.random.default_rng(2).random((5, problem.n_var)) < 0.3
    assert outages_of(problem, plans[:, ::-1]) == pytest.approx(outages_of(problem, plans), rel=1e-9, abs=0)


def test_a_handover_between_samples_counts_in_the_max():
    coarse = apdeploy.evaluate("hefei/MGR-FYR", [180, 360], overrides={"grid.sample_spacing_m": 200})
    assert coarse.max_outage == pytest.approx(0.02385744, abs=5e-9)


def test_the_failure_check_is_a_constraint_only_where_it_is_asked():
    for survives in (True, False):
        problem = apdeploy.get_problem(scenario({"requirements.survive_single_failure": survives}))
        violations = problem.evaluate(np.isin(problem.positions_m, [240, 660]), return_values_of=["G"])
        assert (violations.max() > 0) == survives


def test_fixed_and_forbidden_sites_are_constraints():
    sites = [{"position_m": 240, "status": "fixed"}, {"position_m": 600, "status": "forbidden"}]
    problem = apdeploy.get_problem(scenario(sites=sites))
    plans = [np.isin(problem.positions_m, each) for each in ([240, 420, 660], [240, 420, 600], [180, 600])]
    violations = problem.evaluate(np.array(plans), return_values_of=["G"])
    assert violations[:, problem.constraints.index("sites")].tolist() == [0, 1, 2]


def test_objectives_come_in_the_order_asked():
    problem = apdeploy.get_problem("hefei/YGR-FXA", objectives="failure_outage,count,weighted_cost")
    values = problem.evaluate(np.isin(problem.positions_m, [180, 420, 600]), return_values_of=["F"])
    assert values == pytest.approx([0.02385744, 3, 17.5 * 2.67488**2 + 2 * 2.946323**2 + 9], rel=1e-5)


def test_a_stock_algorithm_and_a_stock_indicator_work_on_it():
    problem = apdeploy.get_problem("hefei/MGR-FYR")
    result = minimize(problem, NSGA2(pop_size=40), ("n_gen", 25), seed=1)
    assert IGDPlus(problem.pareto_front())(result.F) < 0.01


@pytest.mark.parametrize("objectives", ["count,max_outage,mean_outage", "mean_outage,max_outage"])
def test_the_pareto_set_is_in_step_with_the_front(objectives):
    problem = apdeploy.get_problem("hefei/JXA-HYA", objectives=objectives)
    values = problem.evaluate(problem.pareto_set(), return_values_of=["F"])
    assert np.array_equal(values, problem.pareto_front())


def test_a_problem_survives_pickling():
    problem = apdeploy.get_problem("hefei/JXA-HYA")
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).pareto_front(), problem.pareto_front())


@pytest.mark.parametrize(("plan", "advice"), [(np.ones(5), "16 bits"), (-np.ones(16, int), "dtype=bool")])
def test_malformed_plans_are_refused(plan, advice):
    with pytest.raises(apdeploy.InputError, match=advice):
        apdeploy.get_problem(scenario()).figures(plan)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(25))
def test_the_few_points_that_can_peak_hold_the_worst_of_all_the_samples(seed, rule):
    problem = apdeploy.get_problem(random_scenario(seed, rule), overrides={"grid.sample_spacing_m": 2})
    for plan in random_plans(problem, seed, 12):
        if plan.any():
            cells = problem.link.cells(problem.positions_m[plan][None])
            assert problem.link.peaks(cells) == pytest.approx(
                problem.link.shares_and_peaks(cells)[1], rel=1e-9
            )
