import pytest

import apdeploy
from tests import plain
from tests.cases import random_plans, random_scenario, scenario


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_place_and_the_worst_failure_are_where_it_says(seed):
    case = random_scenario(seed)
    section, radio = case.sections[0], case.settings.radio
    sites_m = [site.position_m for site in section.sites[1::3]]
    (found,) = apdeploy.evaluate(case, sites_m).sections
    assert max(plain.outages_at(section, radio, sites_m, found.worst.position_m)) == pytest.approx(
        found.worst.outage
    )
    sites_m.remove(found.worst_failure.failed_site_m)
    assert max(plain.outages_at(section, radio, sites_m, found.worst_failure.position_m)) == pytest.approx(
        found.worst_failure.outage
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_strict_check_equals_the_exact_integral_taken_everywhere(seed):
    case, strict = random_scenario(seed, most_sites=9), random_scenario(seed, "all", 9, "exact")
    problem = apdeploy.get_problem(case)
    for plan in random_plans(problem, seed, 2):
        sites_m = problem.positions_m[plan]
        everywhere = apdeploy.evaluate(strict, sites_m)
        expected = max(everywhere.max_outage, everywhere.failure_outage * problem.survives_failure)
        found = apdeploy.evaluate(case, sites_m).sections[0].strict_worst.outage
        assert found == pytest.approx(expected, rel=1e-6)


def test_a_plan_that_passes_only_by_the_approximation_is_flagged():
    crowded = scenario({"requirements.max_outage": 0.036}, sections=[{"name": "A-B", "length_m": 906}])
    plan = apdeploy.evaluate(crowded, range(0, 901, 100))
    assert (plan.feasible, plan.passes_strict_check) == (True, False)


def test_site_rules_hold_for_positions_off_the_grid():
    sites = [{"start_m": 400, "end_m": 500, "status": "forbidden"}, {"position_m": 60, "status": "fixed"}]
    (found,) = apdeploy.evaluate(scenario(sites=sites), [200, 433, 700]).sections
    assert found.faults == ("it lacks the fixed site at 60 m", "its site at 433 m is forbidden")
