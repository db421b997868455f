"""Outage under log-normal shadowing: the exact integral and three approximations (Wen 2017)."""

from typing import Literal

import numpy as np
from scipy.special import expit, ndtr

from apdeploy.radio.joint_outage import joint_outage
from apdeploy.radio.quadrature import normal_rule
from apdeploy.support.arrays import Floats

OutageModel = Literal["chan", "exact", "wilkinson", "schwartz-yeh"]

# Under these models, more interference never lowers the outage. The moment-matching ones narrow the
# interference's spread as they add to it, which can thin its tail.
MONOTONE_MODELS = ("chan", "exact")

_LOG_PER_DB = np.log(10) / 10
_ABSENT = -300.0  # the log power of a missing interferer: negligible, but finite even when squared


def noise_outage(level_dbm: Floats, shadowing_db: Floats, sensitivity_dbm: float) -> Floats:
    """The probability that the level is below the sensitivity. No model's outage is lower."""
    return ndtr((sensitivity_dbm - level_dbm) / shadowing_db)


def outage(
    level_dbm: Floats,
    interferers_dbm: Floats,
    shadowing_db: Floats,
    *,
    sensitivity_dbm: float,
    protection_ratio_db: float,
    model: OutageModel = "chan",
) -> Floats:
    """The probability of outage at each of some points.

    `level_dbm` and `shadowing_db` have a value per point. `interferers_dbm` has a row of mean levels per
    interferer, with -inf where it is absent.
    """
    if len(interferers_dbm) == 0:
        return noise_outage(level_dbm, shadowing_db, sensitivity_dbm)
    sigma = shadowing_db * _LOG_PER_DB
    interferers = (interferers_dbm + (protection_ratio_db - level_dbm)) * _LOG_PER_DB
    if model == "exact":
        strongest_first = np.sort(interferers, axis=0)[::-1]
        return joint_outage(strongest_first, (sensitivity_dbm - level_dbm) * _LOG_PER_DB, sigma)
    from_noise = noise_outage(level_dbm, shadowing_db, sensitivity_dbm)
    mean, variance = _AS_ONE_LOG_NORMAL[model](np.maximum(interferers, _ABSENT), sigma**2)
    from_interference = ndtr(mean / np.sqrt(variance + sigma**2))
    return from_noise + from_interference - from_noise * from_interference


def outage_ceiling(
    level_dbm: Floats,
    interferers_dbm: Floats,
    shadowing_db: Floats,
    *,
    sensitivity_dbm: float,
    protection_ratio_db: float,
) -> Floats:
    """Return a cheap upper bound on the exact outage.

    Divide the allowed interference into a share for each interferer. If the sum is too high, at least one
    interferer exceeds its share, so the sum of those probabilities is a bound. Any shares are valid. Shares
    in proportion to a root of each power favour the weak interferers, and give a tight bound.
    """
    powers = np.maximum((interferers_dbm + (protection_ratio_db - level_dbm)) * _LOG_PER_DB, _ABSENT)
    bounds = []
    for root in (0.5, 0.8):
        shares = root * powers - np.log(np.exp(root * powers).sum(axis=0))
        bounds.append(ndtr((powers - shares) / (shadowing_db * _LOG_PER_DB * np.sqrt(2))).sum(axis=0))
    return noise_outage(level_dbm, shadowing_db, sensitivity_dbm) + np.minimum(*bounds)


def _chan(interferers: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Add the median powers, and keep one interferer's spread."""
    return np.log(np.exp(interferers).sum(axis=0)), variance


def _wilkinson(interferers: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Match the mean and variance of the summed power."""
    powers = np.exp(interferers)
    total = powers.sum(axis=0)
    matched = np.log1p(np.expm1(variance) * ((powers / total) ** 2).sum(axis=0))
    return np.log(total) + (variance - matched) / 2, matched


def _schwartz_yeh(interferers: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Match the mean and variance of the summed power's logarithm, adding from the strongest down."""
    nodes, weights = normal_rule(24)
    strongest_first = np.sort(interferers, axis=0)[::-1]
    mean, matched = strongest_first[0], variance
    for level in strongest_first[1:]:
        difference = (level - mean)[:, None] + np.sqrt(matched + variance)[:, None] * nodes
        gain = np.logaddexp(0.0, difference)
        mean_gain = (gain * weights).sum(axis=1)
        gain_variance = ((gain - mean_gain[:, None]) ** 2 * weights).sum(axis=1)
        covariance = -matched * (expit(difference) * weights).sum(axis=1)  # Stein's lemma
        mean, matched = mean + mean_gain, matched + gain_variance + 2 * covariance
    return mean, matched


_AS_ONE_LOG_NORMAL = {"chan": _chan, "wilkinson": _wilkinson, "schwartz-yeh": _schwartz_yeh}
