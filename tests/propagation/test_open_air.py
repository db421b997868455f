import numpy as np
import pytest
from scipy.special import fresnel

from apdeploy.propagation.open_air import built_in_surroundings, knife_edge_loss_db, open_air_loss_db, range_m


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
    model = built_in_surroundings(900, 30, 1.5)[name]
    terms = (900, model.loss_at_1_km_db, model.loss_per_decade_db)
    distances_m = np.array([10.0, 1000.0, 10_000.0])
    losses_db = open_air_loss_db(distances_m, *terms)
    assert losses_db[1:] == pytest.approx([at_1_km_db, at_10_km_db], abs=0.02)
    assert losses_db[0] >= 51.5  # free space
    assert range_m(losses_db, *terms) == pytest.approx(distances_m)


def test_a_knife_edge_agrees_with_the_fresnel_integrals():
    heights_m = np.array([-5.0, 0.0, 10.0, 30.0])
    sine, cosine = fresnel(heights_m * np.sqrt(2 / 0.3331 * (1 / 1000 + 1 / 3000)))
    expected_db = -20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2)
    assert knife_edge_loss_db(heights_m, 1000.0, 3000.0, 900) == pytest.approx(expected_db, abs=0.15)
    assert knife_edge_loss_db(np.array([-50.0]), 1000.0, 3000.0, 900) == 0
