"""Small scenarios for the tests."""

import csv
import tomllib
from pathlib import Path

import numpy as np

from apdeploy.scenario.loading import from_dict

ROOT = Path(__file__).parents[1]
RULES = ["adjacent", "strongest-two", "all"]

SMALL_TOML = """\
format = 1
kind = "tunnel"

[radio]
frequency_mhz = 2400
tx_power_dbm = 15
tx_gain_dbi = 14
rx_gain_dbi = 12
sensitivity_dbm = -85
protection_ratio_db = -14
outage_model = "chan"
interferers = "adjacent"

[requirements]
max_outage = 0.032
survive_single_failure = true

[grid]
site_spacing_m = 60
sample_spacing_m = 5

[environments.bend]
exponent = 5.47
shadowing_db = 4.23
breakpoint_m = 105.8

[[sections]]
name = "A-B"
length_m = 900
environment = "bend"
"""


def published(name):
    with (ROOT / "tests" / "data" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def scenario(overrides=None, **top):
    """The small scenario, with whole top-level keys replaced and then dotted overrides."""
    return from_dict(tomllib.loads(SMALL_TOML) | top, "test.toml", "test", overrides=overrides)


def random_scenario(seed, interferers="adjacent", most_sites=14, model="chan"):
    """One section with zones and uneven sites, and at times prices, fixed sites and forbidden ones."""
    random = np.random.default_rng(seed)
    length_m = round(float(random.uniform(500, 1500)), int(random.integers(2)))
    count = int(random.integers(most_sites - 4, most_sites + 1))
    if random.random() < 0.3:  # an even grid, whose handovers fall on samples
        sites_m = np.arange(count) * (length_m // count // 10 * 10)
    else:
        sites_m = np.sort(random.choice(np.arange(0, length_m, 7.5), count, replace=False))
    cuts_m = np.sort(random.choice(np.arange(50, length_m - 50, 25), random.integers(4), replace=False))
    edges_m = [0.0, *cuts_m.tolist(), length_m]
    environments = {
        f"zone{index}": {
            "exponent": float(random.uniform(4.5, 6)) if random.random() < 0.7 else 2.0,
            "shadowing_db": float(random.uniform(3, 5)),
            "breakpoint_m": float(random.uniform(60, 200)),
        }
        for index in range(len(edges_m) - 1)
    }
    zones = [
        {"start_m": edges_m[index], "end_m": edges_m[index + 1], "environment": name}
        for index, name in enumerate(environments)
    ]
    priced = random.random() < 0.4
    statuses = random.choice(["candidate", "fixed", "forbidden"], count, p=[0.88, 0.05, 0.07])
    sites = [
        {"position_m": float(position_m), "status": str(status)}
        | ({"price": float(random.integers(1, 6))} if priced else {})
        for position_m, status in zip(sites_m, statuses, strict=True)
    ]
    overrides = {
        "radio.interferers": interferers,
        "radio.outage_model": model,
        "radio.tx_power_dbm": float(random.uniform(4, 16)),
        "requirements.max_outage": float(random.choice([0.032, 0.06, 0.15])),
        "requirements.survive_single_failure": bool(random.random() < 0.6),
        "requirements.min_sites": int(random.choice([1, 1, 3])),
        "grid.sample_spacing_m": float(random.choice([10, 25])),
    }
    sections = [{"name": "A-B", "length_m": length_m, "sites_m": sites_m.tolist()}]
    return scenario(overrides, sections=sections, environments=environments, zones=zones, sites=sites)


def random_plans(problem, seed, count):
    random = np.random.default_rng(seed)
    return random.random((count, problem.n_var)) < random.uniform(0.05, 0.8, (count, 1))


def same_front(first, second):
    """Whether each point of either front is matched by one of the other, within the tolerance for ties."""

    def matched(points, by):
        return all(np.all(by <= point + 3e-7 * np.abs(point), axis=1).any() for point in points)

    return matched(first, second) and matched(second, first)


def curved(length_m, *curves, overrides=None):
    """A straight section with curves, each as its start, end and radius."""
    zones = [dict(zip(("start_m", "end_m", "curve_radius_m"), each, strict=True)) for each in curves]
    return scenario(overrides, sections=[{"name": "A", "length_m": length_m}], zones=zones, environments={})
