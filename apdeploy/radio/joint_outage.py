"""The joint probability of too little signal or too much interference, by quadrature.

With equal shadowing deviations, the average of k interferers' shadowing terms is independent of their
differences. So the interference in dB is a normal term plus an *excess* that depends on the differences
alone. Given the excess, outage is a bivariate normal probability. The excess is built up one interferer
at a time, and its distribution is kept as a Gauss rule, so the work is linear in the interferers.

Levels here are natural logarithms of power, relative to the wanted signal's mean.
"""

import numpy as np
from scipy.special import ndtr, owens_t

from apdeploy.radio.quadrature import compress, normal_rule
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import check_time

_NORMAL_NODES = 24
_EXCESS_NODES = 12
_NEGLIGIBLE = np.log(1e-8)  # of the strongest interferer's power
_POINTS_PER_BATCH = 512


def joint_outage(interferers: Floats, sensitivity: Floats, sigma: Floats) -> Floats:
    """Outage at each point. `interferers` has a row each, strongest first, protection ratio included."""
    result = ndtr(sensitivity / sigma)
    if len(interferers) == 0:
        return result
    counts = (interferers > interferers[0] + _NEGLIGIBLE).sum(axis=0)
    for count in np.unique(counts[counts > 0]):
        points = np.flatnonzero(counts == count)
        for start in range(0, len(points), _POINTS_PER_BATCH):
            check_time()
            batch = points[start : start + _POINTS_PER_BATCH]
            deviation = sigma[batch, None]
            excess, weights = _excess(interferers[:count, batch], deviation)
            spread = np.sqrt(1 + 1 / count)
            given_excess = _either(
                sensitivity[batch, None] / deviation, excess / (deviation * spread), 1 / spread
            )
            result[batch] = (weights * given_excess).sum(axis=1)
    return np.clip(result, 0.0, 1.0)


def _excess(interferers: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights, a row per point, of the interference less the average shadowing term."""
    nodes, node_weights = normal_rule(_NORMAL_NODES)
    # The strongest goes last: it spreads the excess most, and the last step keeps all its nodes.
    excess = interferers[-1][:, None]
    weights = np.ones_like(excess)
    for so_far, level in enumerate(interferers[-2::-1], start=1):
        if excess.shape[1] > _NORMAL_NODES:
            excess, weights = compress(excess, weights, _EXCESS_NODES)
        difference = (sigma * np.sqrt(1 + 1 / so_far) * nodes)[:, None, :]
        summed = np.logaddexp(excess[:, :, None], level[:, None, None] + difference)
        excess = (summed - difference / (so_far + 1)).reshape(len(level), -1)
        weights = (weights[:, :, None] * node_weights).reshape(len(level), -1)
    return excess, weights


def _either(h: Floats, k: Floats, correlation: float) -> Floats:
    """P(U < h or V < k) for correlated standard normals, through Owen's T function."""
    result = ndtr(k)
    noisy = ndtr(h[:, 0]) > 1e-14 * result.min(axis=1)
    # The formula divides by h and k, and is continuous across zero.
    h = np.where(h[noisy] == 0, 1e-30, np.maximum(h[noisy], -40.0))
    k = np.where(k[noisy] == 0, 1e-30, k[noisy])
    scale = np.sqrt(1 - correlation**2)
    result[noisy] = (
        0.5 * (ndtr(h) + result[noisy] + (h * k < 0))
        + owens_t(h, (k / h - correlation) / scale)
        + owens_t(k, (h / k - correlation) / scale)
    )
    return result
