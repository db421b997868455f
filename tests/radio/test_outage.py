import numpy as np
import pytest
from scipy.stats import norm

from apdeploy.radio.outage import MONOTONE_MODELS, outage, outage_ceiling
from tests.cases import published

MODELS = ["chan", "exact", "wilkinson", "schwartz-yeh"]
EXACT_PERCENT = [34.104, 18.392, 1.050, 23.606, 13.426, 2.154]


def outage_at(margins_db, sigma_db, model, noise_margin_db=500.0):
    return outage(
        np.zeros(1),
        -np.array(margins_db, dtype=float).reshape(-1, 1),
        np.full(1, float(sigma_db)),
        sensitivity_dbm=-noise_margin_db,
        protection_ratio_db=0.0,
        model=model,
    )[0]


def percent_of(row, model):
    return 100 * outage_at([float(row["tau1_db"]), float(row["tau2_db"])], float(row["sigma_db"]), model)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("row", published("outage_methods"))
def test_the_published_table_reproduces_to_a_tenth_of_a_point(row, model):
    assert percent_of(row, model) == pytest.approx(float(row[f"{model.replace('-', '_')}_pct"]), abs=0.1)


def test_the_exact_integral_matches_its_reference_values():
    found = [percent_of(row, "exact") for row in published("outage_methods")]
    assert found == pytest.approx(EXACT_PERCENT, abs=6e-4)


@pytest.mark.parametrize("seed", range(10))
def test_monte_carlo_agrees_with_the_exact_integral(seed):
    random = np.random.default_rng(seed)
    sigma_db, noise_margin_db = random.uniform(2, 8), random.uniform(2, 15)
    margins_db = random.uniform(5, 22, 1 + seed % 5)
    draws = 400_000
    wanted_db = sigma_db * random.standard_normal(draws)
    others_db = sigma_db * random.standard_normal((len(margins_db), draws)) - margins_db[:, None]
    lost = (wanted_db < -noise_margin_db) | (wanted_db < 10 * np.log10((10 ** (others_db / 10)).sum(axis=0)))
    expected = outage_at(margins_db, sigma_db, "exact", noise_margin_db)
    assert lost.mean() == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / draws))


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_the_closed_form_for_one_interferer_or_none(model):
    assert outage_at([5], 2.75, model) == pytest.approx(norm.sf(5 / (2.75 * np.sqrt(2))), rel=1e-6)
    assert outage_at([5, np.inf], 2.75, model) == pytest.approx(outage_at([5], 2.75, model), rel=1e-6)
    assert outage_at([], 4, model, noise_margin_db=6) == pytest.approx(norm.sf(1.5))


@pytest.mark.parametrize("model", MONOTONE_MODELS)
def test_another_interferer_never_lowers_the_outage_where_the_proof_relies_on_it(model):
    random = np.random.default_rng(1)
    interferers = -random.uniform(3, 45, (4, 300))
    common = {"sensitivity_dbm": -25.0, "protection_ratio_db": 0.0, "model": model}
    sigma_db = random.uniform(1, 8, 300)
    fewer = outage(np.zeros(300), interferers[:2], sigma_db, **common)
    assert np.all(outage(np.zeros(300), interferers, sigma_db, **common) >= fewer * (1 - 1e-3))


def test_the_ceiling_is_never_below_the_exact_outage():
    random = np.random.default_rng(1)
    signals = (random.uniform(-90, -50, 400), random.uniform(-130, -50, (6, 400)), random.uniform(2, 8, 400))
    limits = {"sensitivity_dbm": -85, "protection_ratio_db": -14}
    exact = outage(*signals, model="exact", **limits)
    assert np.all(outage_ceiling(*signals, **limits) >= exact * (1 - 1e-6))
