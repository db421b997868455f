import numpy as np
import pytest

from apdeploy.propagation.tunnel import curve_environment, path_loss_db


def test_loss_is_free_space_up_to_the_breakpoint_and_steeper_beyond():
    loss_db = path_loss_db(np.array([0.0, 1.0, 100.0, 1000.0]), 2400, 5.5, 100.0)
    assert loss_db == pytest.approx([40.052, 40.052, 80.052, 135.052], abs=1e-3)


def test_without_a_breakpoint_the_exponent_holds_from_one_metre():
    assert path_loss_db(np.array([100.0]), 2400, 3.0) == pytest.approx(100.052, abs=1e-3)


@pytest.mark.parametrize(
    ("radius_m", "exponent", "shadowing_db"),
    [(300, 5.50, 4.09), (350, 5.47, 4.23), (380, 5.45, 4.32), (450, 5.40, 4.52), (325, 5.485, 4.16)],
)
def test_a_curve_takes_the_measured_figures_and_the_line_of_sight_chord(radius_m, exponent, shadowing_db):
    curve = curve_environment(radius_m, 8.0)
    assert (curve.exponent, curve.shadowing_db) == pytest.approx((exponent, shadowing_db))
    assert curve.breakpoint_m**2 == pytest.approx(32 * radius_m)
