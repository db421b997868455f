import numpy as np
import pytest

import apdeploy
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.tunnel.assessment import assess
from tests import plain_metro
from tests.cases import random_plans, scenario
from tests.plain_metro import data_sheet, random_metro

SITES_M = [120, 240, 480, 720, 960, 1080]


@pytest.mark.parametrize(
    ("radio", "worst", "failure"),
    [
        ({"radio.channels": 1}, 0.93027, 0.93696),
        ({"radio.channels": 2}, 0.52464, 0.92354),
        ({"radio.channels": 3}, 0.034700, 0.66243),
        ({"radio.channels": 4}, 0.00044704, 0.11926),
        ({"radio.channels": 5}, 1.6458e-5, 0.012915),
        ({"radio.interferers": "none"}, 1.6416e-5, 0.012915),
    ],
)
def test_the_reference_values(radio, worst, failure):
    case = data_sheet(1200, radio)
    plan = apdeploy.evaluate(case, SITES_M)
    assert (plan.max_outage, plan.failure_outage) == pytest.approx((worst, failure), rel=5e-5)
    problem = kind_of(case).problem("A")
    found = problem.figures(np.isin(problem.positions_m, SITES_M))
    assert (*found["max_outage"], *found["failure_outage"]) == pytest.approx((worst, failure), rel=5e-5)


def test_the_only_plan_of_four_sites():
    plan = apdeploy.solve(data_sheet(900, {"radio.channels": 4})).choose("fewest")
    assert plan.positions_m == {"A": (180, 240, 660, 720)}
    assert [row["channel"] for row in plan.rows()] == [1, 2, 3, 4]


@pytest.mark.parametrize("seed", range(40))
def test_the_evaluator_and_the_assessment_agree_with_a_plain_model(seed):
    case = random_metro(seed)
    problem = kind_of(case).problem("A")
    plans = random_plans(problem, seed, 4)
    found = problem.figures(plans)
    for row, plan in enumerate(plans):
        sites_m = problem.positions_m[plan].tolist()
        expected = pytest.approx(
            plain_metro.figures(case.sections[0], case.settings, sites_m), rel=1e-6, abs=1e-30
        )
        assert [found[f"{name}_outage"][row] for name in ("max", "mean", "failure")] == expected
        close = assess(case.sections[0], case.settings, tuple(sites_m))
        assert [close.worst.outage, close.mean_outage, close.worst_failure.outage] == expected


def test_cells_that_share_a_slot_keep_their_own_values(monkeypatch):
    case = data_sheet(1500, {"radio.channels": 3})
    roomy = kind_of(case).problem("A")
    monkeypatch.setattr("apdeploy.problems.tunnel.channel_table._MOST_BITS", 5)
    cramped, plans = kind_of(case).problem("A"), random_plans(roomy, 1, 200)
    for _ in range(2):
        assert cramped.evaluator.outages(plans) == pytest.approx(roomy.evaluator.outages(plans), rel=1e-12)


@pytest.mark.parametrize(("channels", "rule"), [(2, "all"), (3, "adjacent")])
def test_exact_outage_agrees_with_monte_carlo(channels, rule):
    keys = {"radio.channels": channels, "radio.interferers": rule, "radio.outage_model": "exact"}
    case = data_sheet(1200, keys | {"radio.sensitivity_dbm": -62})
    (found,) = apdeploy.evaluate(case, SITES_M).sections
    at_m, random = found.worst.position_m, np.random.default_rng(0)
    means_dbm = np.array(
        [plain_metro.level_dbm(case.sections[0], case.settings.radio, each, at_m) for each in SITES_M]
    )
    drawn_dbm, rates = means_dbm + random.normal(0, 5, (400_000, len(SITES_M))), []
    for server in np.flatnonzero(means_dbm > means_dbm.max() - 1e-6):
        others = [each for each in range(len(SITES_M)) if each != server and (each - server) % channels == 0]
        interference_dbm = 10 * np.log10((10 ** (drawn_dbm[:, others] / 10)).sum(axis=1))
        rates.append(np.mean(drawn_dbm[:, server] < np.maximum(-62, interference_dbm + 10)))
    assert found.worst.outage == pytest.approx(max(rates), abs=0.003)


def test_a_design_level_is_a_sensitivity_and_a_limit():
    asked = {"design_level_dbm": -70, "coverage_probability": 0.95}
    stated = data_sheet(900, {"radio.channels": 4}, requirements=asked)
    derived = data_sheet(
        900, {"radio.channels": 4, "radio.sensitivity_dbm": -70}, requirements={"max_outage": 0.05}
    )
    assert apdeploy.solve(stated).rows() == apdeploy.solve(derived).rows()


def test_a_feeder_loses_its_coupling_and_its_attenuation():
    cable = {"coupling_loss_db": 66, "attenuation_db_per_100m": 8.63, "shadowing_db": 4}
    case = scenario({"sections.A-B.environment": "cable"}, environments={"cable": cable})
    levels_dbm = (
        kind_of(case).problem("A-B").link.levels_along(np.array([100.0, 400.0]), np.array([100.0]))[0]
    )
    assert levels_dbm.ravel() == pytest.approx([15 - 66, 15 - 66 - 3 * 8.63])


def test_open_air_follows_free_space_and_then_the_plane_earth():
    keys = {"radio.mast_height_m": 2, "radio.train_height_m": 1.5, "sections.A-B.environment": "two-ray"}
    link = kind_of(scenario(keys)).problem("A-B").link
    near_dbm, far_dbm = link.levels_along(np.array([100.0, 900.0]), np.zeros(1))[0].ravel()
    assert near_dbm == pytest.approx(41 - 80.052, abs=1e-3)
    assert far_dbm == pytest.approx(41 - 40 * np.log10(900) + 20 * np.log10(2 * 1.5))
