import pytest

import apdeploy
from tests.cases import RULES, scenario
from tests.networks import HANDOVER, railway


def assert_is_the_edge(plan, changed, shadowing_db):
    """It passes with the stated loss, and fails one step further."""
    found = plan.robustness
    assert [changed({"radio.system_loss_db": found.link_budget_db + step}) for step in (0, 0.1)] == [
        True,
        False,
    ]
    assert [changed(shadowing_db(found.shadowing_db + step)) for step in (0, 0.07)] == [True, False]


@pytest.mark.parametrize("survives", [True, False])
@pytest.mark.parametrize("rule", RULES)
def test_a_tunnel_plan_can_lose_what_it_says(rule, survives):
    case = scenario(
        {
            "radio.interferers": rule,
            "requirements.survive_single_failure": survives,
            "sections.1.length_m": 2182,
        }
    )
    sites_m = [240, 480, 840, 1320, 1680, 1920]
    assert_is_the_edge(
        apdeploy.evaluate(case, sites_m),
        lambda overrides: apdeploy.evaluate(case, sites_m, overrides=overrides).feasible,
        lambda more_db: {"environments.bend.shadowing_db": 4.23 + more_db},
    )


@pytest.mark.parametrize(("rule", "cause"), [({}, "coverage"), ({"handover": HANDOVER}, "a handover")])
def test_a_main_line_plan_can_lose_what_it_says(rule, cause):
    case, masts_m = railway(**rule), [3500, 11_000, 19_000, 26_500]
    plan = apdeploy.evaluate(case, masts_m)
    assert plan.robustness.first_to_fail == cause
    assert_is_the_edge(
        plan,
        lambda overrides: apdeploy.evaluate(case, masts_m, overrides=overrides).feasible,
        lambda more_db: {"environments.mountain.shadowing_db": 4.2 + more_db},
    )


def test_evaluate_reports_it_unless_the_plan_fails(run):
    assert "dB of link budget" in run("evaluate", "hefei/YGR-FXA", "--at", "180,420,600").out
    assert run("evaluate", "hefei/YGR-FXA", "--at", "180", "--json").json["robustness"] is None
