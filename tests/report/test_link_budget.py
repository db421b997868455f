"""The link budget and the coverage for each 100 m agree with the model that judges a plan."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import apdeploy
from tests.cases import curved, random_scenario, scenario
from tests.networks import HANDOVER, MOUNTAIN_REACH_M, railway, random_railway


def lines_of(budget):
    return {each.words: each.value for each in budget.lines}


def assert_adds_up(budget):
    level, required, margin = [at for at, each in enumerate(budget.lines) if each.is_result][:3]
    values = [each.value for each in budget.lines]
    assert sum(values[:level]) == pytest.approx(values[level]) == budget.level_dbm
    assert sum(values[level + 1 : required]) == pytest.approx(values[required])
    assert values[level] - values[required] == pytest.approx(values[margin]) == budget.margin_db


def test_a_tunnels_budget_has_the_reference_level_beyond_a_curve():
    plan = apdeploy.evaluate(curved(2107, (382, 928, 380)), [420])
    budget, with_it_down = plan.link_budgets()
    assert_adds_up(budget)
    assert budget.level_dbm == pytest.approx(-86.482, abs=1e-3)
    assert lines_of(budget)["Free-space loss over 1,687 m"] == pytest.approx(-104.594, abs=1e-3)
    in_the_curve_db = 34.5 * math.log10(508 / (2 * math.sqrt(380 * 8)))
    assert lines_of(budget)["Further loss in curves and other zones"] == pytest.approx(-in_the_curve_db)
    assert (with_it_down.margin_db, with_it_down.lines) == (None, [])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "requirements.train_blocking_db": 7,
            "radio.system_loss_db": 3,
            "environments.bend.excess_loss_db": 2,
        },
        {"environments.bend.attenuation_db_per_100m": 2, "requirements.redundancy": "dual"},
        {"environments.bend": {"coupling_loss_db": 66, "attenuation_db_per_100m": 8.63, "shadowing_db": 4}},
    ],
)
def test_with_no_interference_a_tunnels_margin_gives_its_outage(changes):
    case = scenario(changes | {"radio.interferers": "none"})
    plan, shadowing_db = (
        apdeploy.evaluate(case, [100, 380, 650, 820]),
        case.sections[0].zones[0].environment.shadowing_db,
    )
    for budget, outage in zip(plan.link_budgets(), (plan.max_outage, plan.failure_outage), strict=False):
        assert_adds_up(budget)
        assert ndtr(-1.85218 - budget.margin_db / shadowing_db) == pytest.approx(outage, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_tunnels_intervals_hold_its_worst_outage_and_its_verdict(seed):
    case = random_scenario(seed)
    plan = apdeploy.evaluate(case, [site.position_m for site in case.sections[0].sites[1::3]])
    rows = plan.coverage()
    assert [row["start_m"] for row in rows] == list(range(0, math.ceil(case.sections[0].length_m - 1), 100))
    assert max(row["max_outage"] for row in rows) == pytest.approx(plan.max_outage, rel=2e-3)
    assert any(row["verdict"] == "fail" for row in rows) == any("outage" in each for each in plan.faults())
    assert min(row["margin_db"] for row in rows) == pytest.approx(plan.link_budgets()[0].margin_db, abs=0.01)


def test_an_interval_fails_if_it_only_lacks_the_spare_link_budget():
    sites_m = [240, 480, 840, 1320, 1680, 1920]
    for spare_db, verdicts in ((0.5, {"pass"}), (0.8, {"pass", "fail"})):
        plan = apdeploy.evaluate("hefei/JXA-HYA", sites_m, overrides={"requirements.spare_db": spare_db})
        assert {row["verdict"] for row in plan.coverage()} == verdicts
        assert plan.feasible == ("fail" not in verdicts)


@pytest.mark.parametrize(("seed", "redundancy"), [(0, "none"), (1, "interleaved"), (2, "co-sited")])
def test_a_main_lines_budget_and_bill_are_its_margin_and_its_cost(seed, redundancy):
    case = random_railway(seed, "tree", False, redundancy)
    plan = apdeploy.evaluate(
        case, {"L0": [3100, 6000], "L1": [2000], "L2": [3000]}, overrides={"grid.site_price": 7}
    )
    budgets = plan.link_budgets()
    expected = [plan.margin_db, *[plan.failure_margin_db] * (redundancy == "interleaved")]
    assert [each.margin_db for each in budgets] == pytest.approx(expected)
    assert sum(row["cost"] or 0 for row in plan.bill_of_quantities()) == pytest.approx(plan.cost)


def test_with_panels_terrain_and_an_uplink_the_weaker_budget_is_the_plans_margin():
    plan = apdeploy.evaluate(
        "frmcs",
        {"Lower valley": [46_000, 54_000], "Upper valley": [3000, 12_000, 19_000], "Quarry branch": [6000]},
    )
    downlink, uplink = plan.link_budgets()
    assert_adds_up(uplink)
    assert (uplink.margin_db, downlink.margin_db) == pytest.approx((plan.margin_db, plan.margin_db + 3))
    assert lines_of(downlink)["Splitter between the panels"] == pytest.approx(-3.5)
    assert -25 <= lines_of(downlink)["Antenna pattern toward the train"] < 0


def test_a_main_lines_intervals_fail_just_where_no_mast_reaches():
    zones = [{"start_m": 20_000, "end_m": 20_400, "tunnel": True}]
    rows = apdeploy.evaluate(railway(zones=zones), [10_000]).coverage()
    for row in rows:
        is_reached = max(abs(row[end] - 10_000) for end in ("start_m", "end_m")) < MOUNTAIN_REACH_M
        assert row["verdict"] == (
            "repeaters" if 20_000 <= row["start_m"] < 20_400 else "pass" if is_reached else "fail"
        )
    assert len(rows) == 300


def test_intervals_follow_the_railways_own_chainage_and_name_a_short_handover():
    case = railway(branches=[{"start_chainage_m": 50_030, "direction": "falling"}], handover=HANDOVER)
    rows = apdeploy.evaluate(case, [45_000, 32_000, 24_000]).coverage()
    assert [(row["from"], row["to"]) for row in rows[:2]] == [("K50+030", "K50+000"), ("K50+000", "K49+900")]
    assert {row["verdict"] for row in rows if row["remark"]} == {"fail"}


def test_under_fading_the_margins_of_the_links_give_the_outage():
    plan = apdeploy.evaluate("two-ap", {"positions_m": [125, 375], "heights_m": [6, 8]})
    margins_db = np.array([each.margin_db for each in plan.link_budgets()])
    assert np.prod(-np.expm1(-(10 ** (-margins_db / 10)))) == pytest.approx(0.91586, abs=1e-5)
    assert max(row["max_outage"] for row in plan.coverage()) == pytest.approx(plan.max_outage)
