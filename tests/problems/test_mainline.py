import numpy as np
import pytest

import apdeploy
from tests.cases import random_plans
from tests.networks import (
    HANDOVER,
    MOUNTAIN_REACH_M,
    SHAPES_KM,
    existing_cambrian_masts,
    line,
    railway,
    random_railway,
    surveyed_cambrian,
)


def test_the_existing_cambrian_masts_have_their_reference_levels():
    plan = apdeploy.evaluate(surveyed_cambrian(), existing_cambrian_masts())
    assert (plan.count, plan.min_level_dbm, plan.mean_level_dbm) == pytest.approx(
        (32, -88.3, -64.6), abs=0.06
    )


def test_the_built_in_outline_is_191_km_and_says_what_it_is():
    plan = apdeploy.evaluate("cambrian", "existing")
    assert (plan.count, plan.scenario.geometry.network.length_m // 1000) == (32, 191)
    assert "outline" in plan.scenario.settings.description


@pytest.mark.parametrize("redundancy", ["none", "co-sited", "interleaved"])
@pytest.mark.parametrize("shape", SHAPES_KM)
def test_the_problem_and_the_independent_evaluator_agree(shape, redundancy):
    case = random_railway(len(shape), shape, True, redundancy, sites=20)
    problem = apdeploy.get_problem(case)
    plans = random_plans(problem, 1, 25)
    plans = plans[plans.any(axis=1)]
    figures = problem.figures(plans)
    passes = problem.violations(plans, figures).max(axis=1) <= 0
    for index, bits in enumerate(plans):
        plan = apdeploy.evaluate(
            case,
            [
                dict(zip(("lon", "lat"), each, strict=True))
                for each in zip(*problem.layout(bits).values(), strict=True)
            ],
        )
        assert plan.feasible == passes[index]
        assert bool(plan.found.short_handovers) == (figures["short_handovers"][index] > 0)
        if plan.margin_db >= 0:
            names = ("count", "cost", "min_level_dbm", "mean_level_dbm", "margin_db")
            assert [getattr(plan, name) for name in names] == pytest.approx(
                [figures[name][index] for name in names]
            )
    assert 0 < passes.sum() < len(passes)


def test_interleaved_means_that_the_plan_passes_with_any_one_mast_down():
    plain, doubled = (
        railway(handover=HANDOVER, requirements={"redundancy": each}) for each in ("none", "interleaved")
    )
    random, verdicts = np.random.default_rng(1), []
    for _ in range(20):
        masts_m = np.linspace(1500, 28_500, 7) + random.uniform(-900, 900, 7)
        each_down = all(apdeploy.evaluate(plain, np.delete(masts_m, index)).feasible for index in range(7))
        verdicts.append(apdeploy.evaluate(doubled, masts_m).feasible)
        assert verdicts[-1] == each_down
    assert len(set(verdicts)) == 2


def test_gaps_handovers_and_failures_are_where_arithmetic_puts_them():
    found = apdeploy.evaluate(railway(handover=HANDOVER), [3000, 13_800, 28_000]).to_dict()
    (gap,) = found["uncovered"]
    assert (gap["start_m"], gap["end_m"]) == pytest.approx(
        (13_800 + MOUNTAIN_REACH_M, 28_000 - MOUNTAIN_REACH_M), abs=100
    )
    assert found["min_level_dbm"] == pytest.approx(46 + 11.6 - 38.8 * np.log10(7100))
    assert found["worst_failure"] == {"branch": "A", "chainage_m": 30_000, "failed_site": "3"}
    first = next(each for each in found["short_handovers"] if each["site"] == "1")
    assert (first["direction"], first["chainage_m"]) == ("rising", round(3000 + MOUNTAIN_REACH_M, 2))
    start_m = 3000 + MOUNTAIN_REACH_M - 8 * 120 / 3.6
    assert first["lead_db"] == pytest.approx(38.8 * np.log10((start_m - 3000) / (13_800 - start_m)), abs=1e-4)


def test_a_mast_serves_two_branches_with_its_own_power():
    lines = [line([(0, 0), (8000, 0)], name="A"), line([(0, 3000), (8000, 3000)], name="B")]
    mast = {"branch": "A", "chainage_m": 4000}
    assert apdeploy.evaluate(railway(lines), [mast]).min_level_dbm == pytest.approx(
        57.6 - 38.8 * np.log10(5000)
    )
    assert not apdeploy.evaluate(railway(lines), [mast | {"tx_power_dbm": 30}]).feasible


def test_the_threshold_follows_the_service_and_the_speed():
    zones = [{"start_m": 10_000, "end_m": 20_000, "speed_kmh": 250}, {"start_m": 20_000, "speed_kmh": 300}]
    for service, expected in (("etcs", [-95, -93.5, -92]), ("voice", [-98] * 3)):
        overrides = {"radio.sensitivity_dbm": None, "radio.service": service, "track.speed_kmh": 200}
        required_dbm = (
            railway(overrides=overrides, zones=zones)
            .conditions.at(np.zeros(3, int), np.array([5e3, 15e3, 25e3]))
            .required_dbm
        )
        assert required_dbm - 1.645 * 4.2 == pytest.approx(expected, abs=0.001)


def test_tunnels_get_repeaters_by_length_and_no_masts():
    lengths_m = [99, 100, 300, 1000, 1200, 13_000]
    zones = [
        {"start_m": 2000 * index, "end_m": 2000 * index + each, "tunnel": True}
        for index, each in enumerate(lengths_m, 1)
    ]
    plan = apdeploy.solve(railway(zones=zones, handover=HANDOVER), objectives="count").choose()
    assert [(row["length_m"], row["repeaters"]) for row in plan.repeaters()] == list(
        zip(lengths_m, [0, 1, 1, 2, 2, 2], strict=True)
    )
    assert len({row["equipment"] for row in plan.repeaters()}) == 5
    assert not any(12_000 < row["chainage_m"] < 25_000 for row in plan.rows())
    assert plan.count == 3  # 12 km before the long tunnel, and 5 km after it


def test_an_existing_mast_is_kept_and_free_and_co_siting_doubles_the_cost():
    sites = [{"x": 501_000, "y": 5_400_400, "status": "existing", "site": "Old"}]
    case = railway(overrides={"grid.site_price": 7, "requirements.redundancy": "co-sited"}, sites=sites)
    plan = apdeploy.solve(case, objectives="cost").choose()
    assert (plan.count, plan.cost, plan.rows()[0]["site"]) == (4, 42, "Old")
    assert plan.failure_margin_db == plan.margin_db


def test_the_table_of_links_grows_with_the_length_and_not_its_square():
    short, long = (
        apdeploy.get_problem(railway([line([(-each, 0), (each, 0)])])) for each in (20_000, 80_000)
    )
    assert len(long.links.site) < 4.5 * len(short.links.site)
