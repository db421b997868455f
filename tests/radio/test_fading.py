import math

import numpy as np
import pytest
from scipy.integrate import quad

from apdeploy.radio import fading


@pytest.mark.parametrize("ratio", [1e-12, 1e-6, 1e-2, 1.0, 40.0])
def test_outage_stays_accurate_from_the_far_tail_to_one(ratio):
    # For m = 2 the distribution is 1 - e^-y (1 + y) with y = 2x, whose series starts at y^2 / 2.
    def series(y, first):
        return math.exp(-y) * sum(y**k / math.factorial(k) for k in range(first, 160 if y > 1 else 30))

    assert fading.below(np.array([ratio]), 1)[0] == pytest.approx(series(ratio, 1), rel=1e-12, abs=0)
    assert fading.below(np.array([ratio]), 2)[0] == pytest.approx(series(2 * ratio, 2), rel=1e-12, abs=0)


@pytest.mark.parametrize("shapes", [[1, 1], [1, 1, 1], [0.5, 2.25], [8, 1], [1] * 7])
@pytest.mark.parametrize("scale", [1e-9, 1e-2, 1.0, 499.0, 1e3, 1e12])
def test_capacity_agrees_with_adaptive_quadrature_and_never_overflows(shapes, scale):
    inverse_snr, shapes = scale * np.linspace(1, 3, len(shapes))[:, None], np.array(shapes, float)

    def integrand(log_ratio):
        x = math.exp(log_ratio) / scale
        return (1 - fading.link_outages(inverse_snr, shapes, x).prod()) * x / (1 + x)

    expected = quad(integrand, -60, 6, points=[min(0, math.log(scale)), 0], epsabs=0, epsrel=1e-8, limit=200)[
        0
    ]
    assert fading.ergodic_capacity(inverse_snr, shapes)[0] == pytest.approx(
        expected / math.log(2), rel=1e-5, abs=0
    )
