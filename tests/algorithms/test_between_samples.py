"""A plan that `solve` calls feasible passes wherever one looks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.scenario.loading import load_scenario
from apdeploy.scenario.mainline import railway as railways
from tests import plain, plain_train
from tests.cases import RULES, random_scenario, same_front, scenario
from tests.networks import HANDOVER, MOUNTAIN_REACH_M, SHAPES_KM, line, railway, random_railway


def plans_of(front, most=4):
    return [front.choose(point=point + 1) for point in range(min(len(front), most))]


def passes_ten_times_finer(plan):
    finer = {"grid.sample_spacing_m": plan.scenario.settings.grid.sample_spacing_m / 10}
    return apdeploy.evaluate(plan.scenario, plan, overrides=finer).feasible


@pytest.mark.parametrize("rule", RULES)
def test_a_tunnel_plan_passes_on_a_grid_ten_times_finer(rule):
    plans = [plan for seed in range(20) for plan in plans_of(apdeploy.solve(random_scenario(seed, rule)))]
    assert len(plans) > 15
    assert all(map(passes_ten_times_finer, plans))


@pytest.mark.parametrize("handover", [False, True])
@pytest.mark.parametrize("shape", SHAPES_KM)
def test_a_main_line_plan_passes_on_a_grid_ten_times_finer_and_under_a_plain_train(shape, handover):
    cases = [
        random_railway(seed, shape, handover, ["none", "interleaved"][seed % 2], 60) for seed in range(4)
    ]
    plans = [apdeploy.solve(case, objectives="count").choose() for case in cases]
    assert all(map(passes_ten_times_finer, plans))
    assert [plain_train.faults(plan) for plan in plans] == [[]] * len(plans)


def test_the_built_in_cambrian_plan_passes_at_10_m():
    plan = apdeploy.solve("cambrian", objectives="count").choose()
    assert apdeploy.evaluate("cambrian", plan, overrides={"grid.sample_spacing_m": 10}).feasible


def test_both_sides_of_a_zone_edge_count_whatever_the_spacing():
    environments = {"rough": {"exponent": 2, "shadowing_db": 12}}
    zones = [{"start_m": 811, "end_m": 843, "environment": "rough"}]
    case = scenario(zones=zones, environments=environments, sections=[{"name": "A", "length_m": 900}])
    for site_m, edge_m in ((420, 843), (895, 811)):
        found = [
            apdeploy.evaluate(case, [site_m], overrides={"grid.sample_spacing_m": each}) for each in (50, 1)
        ]
        assert found[0].max_outage == pytest.approx(found[1].max_outage)
        assert found[0].to_dict()["worst"]["position_m"] == edge_m


def test_a_tunnel_peak_that_no_sample_meets_is_found_and_avoided():
    """An interferer behind the serving site passes its breakpoint where the shadowing is high."""
    law = {"exponent": 9, "breakpoint_m": 230}
    case = scenario(
        {"radio.tx_power_dbm": 30, "grid.sample_spacing_m": 150},
        requirements={"max_outage": 0.0005, "min_sites": 2},
        sections=[{"name": "A", "length_m": 450, "environment": "bend", "sites_m": [0, 160]}],
        zones=[{"start_m": 0, "end_m": 140, "environment": "calm"}],
        environments={"calm": law | {"shadowing_db": 1}, "bend": law | {"shadowing_db": 6}},
    )
    assert plain.max_and_mean(case.sections[0], case.settings, [0, 160])[0] < 0.0005
    assert max(plain.outages_at(case.sections[0], case.settings.radio, [0, 160], 230)) > 0.0015
    assert "between two samples" in apdeploy.evaluate(case, [0, 160]).faults()[0]
    for algorithm in ("exact", "bfs"):
        front = apdeploy.solve(case, algorithm)
        assert (front.proven, front.feasible) == (True, False)


def test_a_dip_in_a_table_of_levels_counts_though_no_sample_meets_it():
    Path("levels.csv").write_text("position_m,450\n0,-50\n101,-50\n102,-95\n103,-50\n900,-50\n")
    keys = {"sections.1.levels": "levels.csv", "requirements.survive_single_failure": False}
    assert apdeploy.evaluate(scenario(keys), [450]).to_dict()["worst"]["position_m"] == 102
    Path("levels.csv").write_text("chainage_m,M\n0,-50\n1010,-50\n1020,-95\n1030,-50\n30000,-50\n")
    case = railway(overrides={"track.levels": "levels.csv"}, sites=[{"site": "M", "chainage_m": 0}])
    assert apdeploy.evaluate(case, [0]).to_dict()["worst"]["chainage_m"] == 1020


def test_a_zone_between_two_samples_is_planned_for():
    zones = [{"start_m": 14_010, "end_m": 14_190, "environment": "urban"}]
    keys = {"track.environment": "plain", "grid": {"site_spacing_m": 200, "sample_spacing_m": 200}}
    case = railway(overrides=keys, zones=zones, handover=HANDOVER)
    blind = apdeploy.evaluate(case, [4000, 17_000, 26_000])
    assert (blind.feasible, 14_010 <= blind.to_dict()["worst"]["chainage_m"] <= 14_190) == (False, True)
    assert passes_ten_times_finer(apdeploy.solve(case, objectives="count").choose())


def test_a_gap_between_two_covered_samples_fails():
    masts_m = [5030 - MOUNTAIN_REACH_M + 5000, 10_031 + MOUNTAIN_REACH_M]
    case = railway(
        [line([(0, 0), (20_000, 0)])],
        {"grid.listed_sites_only": True},
        sites=[{"chainage_m": each} for each in masts_m],
    )
    plan = apdeploy.evaluate(case, masts_m)
    assert (plan.feasible, plan.margin_db < 0) == (False, True)
    assert plan.to_dict()["uncovered"][0]["start_m"] == pytest.approx(10_030, abs=0.01)
    front = apdeploy.solve(case)
    assert (front.proven, front.feasible) == (True, False)


@pytest.mark.parametrize("algorithm", ["exact", "bfs", "abfs"])
def test_a_bend_that_leaves_coverage_between_two_samples_tightens_the_search(algorithm):
    spike = [(0, 0), (11_400, 0), (11_400, 300), (0, 300)]
    places_m = (11_400 - MOUNTAIN_REACH_M - 60, 2000, 9000)
    sites = [{"chainage_m": at_m, "price": price} for at_m, price in zip(places_m, (1, 2, 5), strict=True)]
    case = railway(
        [line(spike)], {"grid.listed_sites_only": True, "grid.sample_spacing_m": 1600}, sites=sites
    )
    problem = apdeploy.get_problem(case)
    alone = np.isclose(problem.positions_m, sites[0]["chainage_m"])
    assert problem.evaluate(alone)[1].max() <= 0  # the search's own samples see nothing wrong
    front = apdeploy.solve(case, algorithm, objectives="cost")
    assert (front.proven, front.choose().cost) == (algorithm != "abfs", 6)


def test_the_check_does_not_trust_the_searchs_handover_times(monkeypatch):
    build = railways.build_corridor

    def too_slow(*arguments):
        corridor = build(*arguments)
        return replace(corridor, step_time_s=1.11 * corridor.step_time_s)

    # The next mast leads by 3 dB at 250 m before the first one's coverage ends, and 267 m are needed.
    masts_m = [3000, 3000 + (MOUNTAIN_REACH_M - 250) * (1 + 10 ** (-3 / 38.8))]
    monkeypatch.setattr(railways, "build_corridor", too_slow)
    sites = [{"chainage_m": each} for each in masts_m]
    case = railway(
        [line([(0, 0), (16_000, 0)])], {"grid.listed_sites_only": True}, sites=sites, handover=HANDOVER
    )
    assert apdeploy.get_problem(case).evaluate(np.ones(2, bool))[1].max() <= 0
    assert not apdeploy.evaluate(case, masts_m).feasible
    assert not apdeploy.solve(case).feasible


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("objectives", ["count,max_outage,mean_outage", "count,failure_outage"])
def test_a_tunnel_plan_can_lose_its_spare_link_budget(rule, objectives):
    solved = 0
    for seed in range(8):
        case = load_scenario(random_scenario(seed, rule, 11), overrides={"requirements.spare_db": 4})
        exact, brute = (apdeploy.solve(case, name, objectives=objectives) for name in ("exact", "bfs"))
        weaker = {"requirements.spare_db": 0, "radio.system_loss_db": 4}
        counts = [apdeploy.solve(case, objectives="count", overrides=weaker).to_frame()["count"].tolist()]
        assert sorted(exact.to_frame()["count"])[:1] == counts[0]
        assert same_front(
            *(each.to_frame()[objectives.split(",")].to_numpy(float) for each in (exact, brute))
        )
        for plan in plans_of(exact, 2):
            assert plan.robustness.link_budget_db >= 4
            assert apdeploy.evaluate(case, plan, overrides=weaker).feasible
            assert (
                apdeploy.evaluate(case, plan, overrides={"requirements.spare_db": 0}).max_outage
                == plan.max_outage
            )
            solved += 1
    assert solved > 3


@pytest.mark.parametrize("handover", [False, True])
@pytest.mark.parametrize("shape", SHAPES_KM)
def test_a_main_line_plan_can_lose_its_spare_link_budget(shape, handover):
    case = load_scenario(
        random_railway(1, shape, handover, sites=13), overrides={"requirements.spare_db": 2.5}
    )
    exact, brute = (apdeploy.solve(case, name, objectives="count").choose() for name in ("exact", "bfs"))
    assert (exact.count, exact.robustness.link_budget_db >= 2.5) == (brute.count, True)
    for loss_db in (0, 2.5):
        weaker = {"requirements.spare_db": 0, "radio.system_loss_db": loss_db}
        assert apdeploy.evaluate(case, exact, overrides=weaker).feasible
    too_much = apdeploy.evaluate(case, exact, overrides={"requirements.spare_db": exact.margin_db + 0.1})
    assert (too_much.feasible, "spare_db" in too_much.faults()[0]) == (False, True)


def test_fading_refuses_a_spare_link_budget_by_name():
    with pytest.raises(apdeploy.InputError, match="spare_db, which a fading scenario does not support"):
        apdeploy.solve("two-ap", overrides={"requirements.spare_db": 1})
