import numpy as np
import pytest
from scipy.stats import norm

import apdeploy
from apdeploy.problems.tunnel.problem import weighted_cost
from apdeploy.scenario.loading import load_scenario
from tests.cases import published


@pytest.fixture(scope="module")
def hefei():
    return apdeploy.solve("hefei")


def test_hefei_needs_fifty_sites_and_every_section_is_proven(hefei):
    plan = hefei.choose()
    assert (len(hefei.sections), plan.count) == (22, 50)
    assert all(section.proven for section in hefei.sections)
    assert plan.feasible
    assert plan.passes_strict_check
    assert hefei.line_frame()["count"].min() == 50


def test_the_longest_section_has_nine_points_of_six_to_eight_sites(hefei):
    counts = hefei.to_frame().query("section == 'JXA-HYA'")["count"]
    assert (len(counts), counts.min(), counts.max()) == (9, 6, 8)


def test_the_sections_have_their_published_lengths():
    lengths_m = [section.length_m for section in load_scenario("hefei").sections]
    assert lengths_m == [float(row["length_m"]) for row in published("hefei_sections")]


def test_the_thesis_plan_has_66_sites():
    assert apdeploy.evaluate("hefei", "thesis-fewest").count == 66


def test_the_printed_protection_ratio_lets_no_handover_pass():
    plan = apdeploy.evaluate("hefei/MGR-FYR", [180, 360], overrides={"radio.protection_ratio_db": -5.5})
    assert plan.max_outage == pytest.approx(0.218, abs=5e-4)


@pytest.mark.parametrize("section", ["DDM-MGR", "MGR-FYR", "FYR-HFS"])
def test_the_thesis_pair_is_the_best_or_second_best_in_the_short_straights(section):
    problem = apdeploy.get_problem(f"hefei/{section}")
    first, second = np.triu_indices(problem.n_var, 1)
    pairs = np.eye(problem.n_var, dtype=bool)[first] | np.eye(problem.n_var, dtype=bool)[second]
    thesis = apdeploy.evaluate("hefei", "thesis-fewest", section=section).mean_outage
    assert np.sum(problem.figures(pairs)["mean_outage"] < thesis * (1 - 1e-7)) <= 1


def test_the_printed_six_joint_table_ranks_011010_first_and_passes_six_plans():
    rows = published("tunnel6_plans")
    count, worst, mean = (
        np.array([float(row[key]) for row in rows]) / scale
        for key, scale in (("count", 1), ("max_outage_x100", 100), ("mean_outage_x1000", 1000))
    )
    costs = weighted_cost(load_scenario("tunnel6").settings.weights, count, worst, mean)
    assert rows[costs.argmin()]["plan"] == "011010"
    assert np.sum(worst <= 0.02) == 6


def test_no_six_joint_plan_gets_below_the_handover_floor():
    problem = apdeploy.get_problem("tunnel6")
    plans = np.array([[bit == "1" for bit in row["plan"]] for row in published("tunnel6_plans")])
    floor = norm.sf(5 / (2.75 * np.sqrt(2)))
    assert len(plans) == 42
    assert floor == pytest.approx(0.099, abs=5e-4)
    assert problem.figures(plans)["max_outage"].min() >= floor
    assert apdeploy.solve("tunnel6").feasible
    assert not apdeploy.solve("tunnel6", overrides={"requirements.max_outage": 0.02}).feasible
