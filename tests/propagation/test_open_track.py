import numpy as np
import pytest
from scipy.special import fresnel

import apdeploy
from apdeploy.propagation import Paths, get_model
from apdeploy.propagation.diffraction import knife_edge_db
from tests.networks import line, railway


def losses_db(name, frequency_mhz, distances_m, mast_m, train_m):
    paths = Paths(frequency_mhz, np.array(distances_m, float), np.full(len(distances_m), mast_m), train_m)
    return get_model(name).loss_db(paths)


@pytest.mark.parametrize(
    ("name", "at_1_km_db", "at_10_km_db"),
    [
        ("mountain", 104.8, 143.6),
        ("plain", 105.25, 139.44),
        ("urban", 126.40, 161.63),
        ("suburban", 116.46, 151.69),
        ("open", 97.90, 133.12),
    ],
)
def test_losses_at_900_mhz_from_a_30_m_mast(name, at_1_km_db, at_10_km_db):
    found_db = losses_db(name, 900, [10, 1000, 10_000], 30, 1.5)
    assert found_db[1:] == pytest.approx([at_1_km_db, at_10_km_db], abs=0.02)
    assert found_db[0] >= 51.5  # free space


@pytest.mark.parametrize(
    ("name", "distances_m", "expected_db"),
    [
        ("rma-los", [10, 100, 1000, 10_000], [77.3784, 87.2965, 108.5577, 140.3896]),
        ("rma-nlos", [10, 100, 1000, 5000], [77.3784, 95.7718, 133.5223, 160.5169]),
    ],
)
def test_the_rural_macro_reference_values(name, distances_m, expected_db):
    assert losses_db(name, 5000, distances_m, 35, 1.5) == pytest.approx(expected_db, abs=1e-4)
    radio = {"radio.frequency_mhz": 5000, "radio.train_height_m": 1.5, "track.environment": name}
    plan = apdeploy.evaluate(railway([line([(0, 0), (1000, 0)])], radio), [{"chainage_m": 0, "height_m": 35}])
    assert plan.min_level_dbm == pytest.approx(46 - expected_db[2], abs=1e-3)


def test_a_knife_edge_agrees_with_the_fresnel_integrals():
    nu = np.array([-0.45, 0.0, 0.9, 2.7])
    sine, cosine = fresnel(nu)
    assert knife_edge_db(nu) == pytest.approx(
        -20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2), abs=0.15
    )
    assert knife_edge_db(np.array([-4.0])) == 0


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"track.environment": "urban", "radio.frequency_mhz": 1900}, "frequencies of 150 to 1,500 MHz"),
        ({"track.environment": "open", "radio.mast_height_m": 12}, "mast heights of 30 to 200 m"),
        ({"track.environment": "rma-los", "radio.train_height_m": 15}, "train antenna heights of 1 to 10 m"),
        ({"track.environment": "rma-nlos", "radio.tx_power_dbm": 60}, "distances of 10 to 5,000 m"),
        ({"radio.frequency_mhz": 1900}, "does not change with frequency"),
        ({"radio.mast_height_m": 45}, "A mast's height has no effect under 'mountain'"),
        ({"sites": [{"chainage_m": 10, "height_m": 45}]}, "A mast's height has no effect"),
        ({"track.clutter_height_m": 10}, "Clutter has no effect"),
    ],
)
def test_a_model_outside_its_range_or_a_key_with_no_effect_gets_a_note(overrides, words):
    assert railway().notes == ()
    assert words in " ".join(railway(overrides=overrides).notes)


def test_an_environment_can_offset_a_model():
    own = {"mine": {"model": "plain", "excess_loss_db": 6, "shadowing_db": 9}}
    plain, mine = (
        apdeploy.evaluate(railway(overrides={"track.environment": name}, environments=own), [15_000])
        for name in ("plain", "mine")
    )
    assert plain.min_level_dbm - mine.min_level_dbm == pytest.approx(6)
    assert plain.margin_db - mine.margin_db == pytest.approx(6 + 1.6449 * 5, abs=1e-3)
