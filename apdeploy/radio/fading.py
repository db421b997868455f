"""Outage and capacity under fast fading, with an outdated channel estimate (Do et al. 2021).

The train takes the best of its links. An `inverse_snr` is one over a link's mean signal-to-noise ratio, with
a row for each link. `shapes` has each link's Nakagami m, which is 1 for Rayleigh fading.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import exp1, expit, gammainc, j0

from apdeploy.propagation.free_space import SPEED_OF_LIGHT_M_S
from apdeploy.support.arrays import Floats

FIRST_ZERO_OF_J0 = 2.404825557695773
_MOST_LINKS_IN_CLOSED_FORM = 6  # it has a term for each subset of the links


def doppler_phase(speed_kmh: float, frequency_mhz: float, estimate_age_ms: float) -> float:
    return 2 * math.pi * speed_kmh / 3.6 * frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_S * estimate_age_ms / 1000


def correlation(phase: float) -> float:
    """Return the correlation between the channel and its outdated estimate."""
    return float(j0(phase)) ** 2


def noise_mw(rho: float, channel_variance_mw: float, noise_figure_db: float, bandwidth_mhz: float) -> float:
    """Return the effective noise: the error of the channel estimate plus thermal noise."""
    return channel_variance_mw * (1 - rho**2) + 10 ** ((noise_figure_db - 174) / 10) * bandwidth_mhz * 1e6


def snr_threshold(rate_kbps: float, bandwidth_mhz: float) -> float:
    return math.expm1(math.log(2) * rate_kbps / (1000 * bandwidth_mhz))


def below(ratio: Floats, shape: float) -> Floats:
    """Return the probability that a link's power is below `ratio` times its mean, accurately even if tiny."""
    return -np.expm1(-ratio) if shape == 1 else gammainc(shape, shape * ratio)


def link_outages(inverse_snr: Floats, shapes: Floats, threshold: float) -> Floats:
    """Return each link's outage. The train's outage is their product."""
    return np.stack([below(threshold * row, shape) for row, shape in zip(inverse_snr, shapes, strict=True)])


def _scaled_exp1(x: Floats) -> Floats:
    """e^x E1(x), by its asymptotic series where e^x would overflow."""
    small, inverse = np.minimum(x, 500.0), 1 / np.maximum(x, 500.0)
    series = inverse * np.polyval([-120, 24, -6, 2, -1, 1], inverse)
    return np.where(x < 500, np.exp(small) * exp1(small), series)


def ergodic_capacity(inverse_snr: Floats, shapes: Floats) -> Floats:
    """Return the mean capacity of the best link, in bit/s/Hz."""
    if np.any(shapes != 1) or len(shapes) > _MOST_LINKS_IN_CLOSED_FORM:
        return _capacity_by_quadrature(inverse_snr, shapes)
    subsets = (subset for size in range(1, len(shapes) + 1) for subset in combinations(inverse_snr, size))
    return np.sum(
        [(-1) ** (len(each) + 1) * _scaled_exp1(np.sum(each, axis=0)) for each in subsets], axis=0
    ) / math.log(2)


def _capacity_by_quadrature(inverse_snr: Floats, shapes: Floats) -> Floats:
    """The integral over x of P(SNR > x) / (1 + x), by the trapezoid rule in log x."""
    log_best = -np.log(inverse_snr.min(axis=0))
    low, high = np.minimum(log_best, 0.0) - 20, log_best + 4.5
    count = math.ceil((high - low).max(initial=1.0) * math.sqrt(max(shapes.max(), 1.5)) / 0.6)
    step, total = (high - low) / count, np.zeros(low.shape)
    for node in range(count):
        log_x = low + node * step
        all_below = link_outages(inverse_snr * np.exp(log_x), shapes, 1.0).prod(axis=0)
        total += (1 - all_below) * expit(log_x)
    return total * step / math.log(2)
