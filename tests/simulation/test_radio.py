import math

import numpy as np
import pytest
from scipy import stats

import apdeploy
from apdeploy.simulation.metrics import interval
from apdeploy.simulation.shadowing import Shadowing
from tests.cases import scenario
from tests.networks import HANDOVER, line, railway

AS_IN_THE_FORMULA = {
    "correlation_m": 0,
    "service": "strongest-mean",
    "retries": 0,
    "reception": "threshold",
    "rolling": True,
}


def figures(case, plan, seeds=3, **keys):
    overrides = {f"simulation.{key}": value for key, value in keys.items()}
    result = apdeploy.simulate(case, {"plan": plan}, seeds=seeds, overrides=overrides, jobs=1)
    return {
        name: found["mean"] for name, found in result.to_dict()["plans"][0]["figures"].items()
    }, result.to_frame()


@pytest.mark.parametrize(
    ("rule", "power_dbm", "sites_m"),
    [
        ("adjacent", 15, [150, 450, 750]),
        ("adjacent", -3, [200, 700]),
        ("strongest-two", 15, [100, 200, 260, 600]),
        ("all", 5, [0, 120, 300, 420, 780]),
    ],
)
def test_the_loss_rate_is_the_analytic_mean_outage(rule, power_dbm, sites_m):
    radio = {
        "interferers": rule,
        "tx_power_dbm": power_dbm,
        "protection_ratio_db": -4,
        "outage_model": "exact",
    }
    zones = [{"start_m": 0, "end_m": 400, "environment": "straight"}]
    case = scenario(
        {f"radio.{key}": value for key, value in radio.items()} | {"grid.sample_spacing_m": 1}, zones=zones
    )
    rates = figures(case, sites_m, seeds=24, max_speed_kmh=20, **AS_IN_THE_FORMULA)[1]["loss_rate"]
    low, high = stats.t.interval(0.99, 23, rates.mean(), stats.sem(rates))
    assert low < apdeploy.evaluate(case, sites_m).mean_outage < high < 1.3 * low


def test_on_a_main_line_the_loss_rate_is_the_chance_of_a_level_below_the_threshold():
    case, masts_m = railway(), [7000, 23_000]
    expected = stats.norm.cdf((-95 - apdeploy.evaluate(case, masts_m).found.best_dbm) / 4.2).mean()
    assert figures(case, masts_m, seeds=8, **AS_IN_THE_FORMULA)[0]["loss_rate"] == pytest.approx(
        expected, rel=0.07
    )


def test_independent_retries_multiply_the_chance_of_loss_and_take_time():
    flat = {"exponent": 0.5, "shadowing_db": 15}  # the level is about the same everywhere
    case = scenario({"environments.bend": flat, "radio.sensitivity_dbm": -10})
    once, thrice = (
        figures(case, [450], seeds=8, **AS_IN_THE_FORMULA | {"retries": each})[0] for each in (0, 2)
    )
    assert thrice["loss_rate"] == pytest.approx(once["loss_rate"] ** 3, rel=0.15)
    assert once["max_latency_ms"] == pytest.approx(0.08)
    assert 1.9 < thrice["max_latency_ms"] <= 2.12


def test_the_bit_error_rate_is_the_stated_one_at_the_protection_ratio():
    case = scenario({"environments.bend.shadowing_db": 0.1, "radio.protection_ratio_db": 0})
    found = figures(case, [400, 500], max_speed_kmh=10, **AS_IN_THE_FORMULA | {"reception": "ber"})[0]
    expected = stats.norm.sf(stats.norm.isf(1e-4) * 10 ** (found["min_snir_db"] / 20))
    assert found["min_snir_db"] == pytest.approx(0, abs=0.5)
    assert found["max_ber"] == pytest.approx(expected, rel=0.1)


def test_shadowing_is_standard_normal_with_the_stated_correlation():
    field = Shadowing(seed=1, train=0, correlation_m=50)
    values = np.array([field.at(7, 5.0 * step + 1) for step in range(60_000)])
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.06)
    assert np.corrcoef(values[:-10], values[10:])[0, 1] == pytest.approx(1 / math.e, abs=0.04)
    assert Shadowing(1, 0, 50).at(7, 1001) == values[200] != Shadowing(1, 0, 50).at(8, 1001)


def test_hysteresis_saves_handovers_and_each_one_breaks_contact():
    eager, calm = (
        figures("hefei/MGR-FYR", [180, 360], hysteresis_db=each, handover_break_s=0.35)[0] for each in (0, 12)
    )
    assert eager["handovers"] > 2 * calm["handovers"] >= 2
    assert calm["packets_lost"] == pytest.approx(6 * calm["handovers"], rel=0.3)


def test_a_slow_handover_loses_packets_on_a_main_line():
    case, masts_m = railway(handover=HANDOVER), [5000, 15_000, 25_000]
    quick, slow = (figures(case, masts_m, handover_delay_s=each)[0]["packets_lost"] for each in (0, 120))
    assert slow > 20 + 3 * quick


def test_stations_and_repeaters_have_coverage_of_their_own():
    case = railway([line([(0, 0), (9000, 0)])], zones=[{"start_m": 2000, "end_m": 8000, "tunnel": True}])
    assert figures(case, [1000, 8500])[0]["longest_gap_s"] == 0
    assert figures(case, [1000, 8500], station_loss=1)[0]["longest_gap_s"] == pytest.approx(180, abs=10)


def test_the_confidence_interval_is_students():
    values = [1.0, 4.0, 2.0, 8.0]
    found = interval(values)
    assert (found["low"], found["high"]) == pytest.approx(stats.t.interval(0.95, 3, 3.75, stats.sem(values)))
    assert interval([2.0]) == {"mean": 2.0, "low": None, "high": None}
