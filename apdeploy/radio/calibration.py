"""Fitting a path-loss model to measured losses, by maximum likelihood.

A reading that was lost is censored: its loss is only known to be above the limit. Dropping such readings
would make the far end of a survey look better than it is.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, stdtrit

from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.errors import InputError

_BREAKPOINTS_TRIED = 120
_HALF_CHI_SQUARED_95 = 1.92
_STEEPEST_EXPONENT = 10


class Estimate(NamedTuple):
    """A fitted value and its 95 % confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Fit:
    """A fitted path-loss law.

    The loss rises as in free space up to the breakpoint, if there is one, and with the exponent beyond it. If
    an attenuation was fitted, the exponent was held fixed, and the loss also rises linearly with distance.
    """

    loss_at_1_m_db: Estimate
    exponent: Estimate
    shadowing_db: Estimate
    breakpoint_m: Estimate | None
    attenuation_db_per_100m: Estimate | None = None

    def loss_db(self, distance_m: Floats) -> Floats:
        near, far = _decades(distance_m, self.breakpoint_m.value if self.breakpoint_m else None)
        per_m_db = self.attenuation_db_per_100m.value / 100 if self.attenuation_db_per_100m else 0.0
        return self.loss_at_1_m_db.value + 20 * near + 10 * self.exponent.value * far + per_m_db * distance_m


def _decades(distance_m: Floats, breakpoint_m: float | None) -> tuple[Floats, Floats]:
    decades = np.log10(distance_m)
    near = np.zeros_like(decades) if breakpoint_m is None else np.minimum(decades, math.log10(breakpoint_m))
    return near, decades - near


def _regression(x: Floats, y: Floats, is_lost: Bools) -> tuple[Floats, Floats, float]:
    """Fit a straight line to censored data (the Tobit model).

    Returns the intercept, slope and deviation in one array, their covariance, and the log-likelihood. The
    unknowns are the coefficients divided by the deviation, and one over the deviation, because the
    log-likelihood is concave in those.
    """
    terms, heard = np.column_stack([-np.ones(len(x)), -x, y]), int((~is_lost).sum())

    def parts(scaled: Floats) -> tuple[float, Floats, Floats]:
        z = terms @ scaled
        log_tail = log_ndtr(-z)
        hazard = np.exp(-z * z / 2 - log_tail) / math.sqrt(2 * math.pi)
        precision = max(scaled[2], 1e-9)
        value = np.where(is_lost, -log_tail, z * z / 2).sum() - heard * math.log(precision)
        slope = np.where(is_lost, hazard, z) @ terms - [0, 0, heard / precision]
        curvature = terms.T * np.where(is_lost, hazard * (hazard - z), 1.0) @ terms + np.diag(
            [0, 0, heard / precision**2]
        )
        return float(value), slope, curvature

    start = np.linalg.lstsq(-terms[~is_lost, :2], y[~is_lost])[0]
    deviation = max(float(np.std(y[~is_lost] + terms[~is_lost, :2] @ start)), 1e-6)
    best = np.append(start, 1.0) / deviation
    if is_lost.any():
        best = minimize(
            lambda each: parts(each)[:2],
            best,
            jac=True,
            hess=lambda each: parts(each)[2],
            method="trust-exact",
        ).x
    value, _, curvature = parts(best)
    back = (np.diag([1.0, 1.0, 0.0]) - np.outer([*best[:2], 1.0], [0, 0, 1]) / best[2]) / best[2]
    return np.array([*best[:2], 1.0]) / best[2], back @ np.linalg.pinv(curvature) @ back.T, -value


def _check_plausible(exponent: Estimate) -> None:
    if exponent.high < 0:
        raise InputError(
            f"the signal rises with distance (exponent {exponent.value:.1f}). Levels need their minus sign, "
            "and losses the heading loss_db."
        )
    if exponent.low > _STEEPEST_EXPONENT:
        raise InputError(
            f"the signal falls too fast with distance to be real (exponent {exponent.value:.0f}). Give "
            "distances from the transmitter, and not chainages."
        )


def _checked_attenuation(attenuation: Estimate) -> Estimate:
    if attenuation.value < 0:
        raise InputError(
            f"the attenuation comes out negative ({attenuation.value:.2g} dB per 100 m), because the signal "
            "falls too slowly for this model. Check that levels have their minus sign, or fit an exponent "
            "by leaving the option out."
        )
    return attenuation


def fit_path_loss(
    distance_m: Floats,
    loss_db: Floats,
    is_lost: Bools,
    with_breakpoint: bool = False,
    held_exponent: float | None = None,
) -> Fit:
    """Fit a path-loss law. For a lost reading, `loss_db` is the highest loss that could have been heard.

    If `held_exponent` is given, an attenuation is fitted instead of the exponent. One survey can rarely tell
    the two apart.
    """
    distinct_m, unknowns = np.unique(distance_m[~is_lost]), 2 + with_breakpoint
    if len(distinct_m) < 3 + 3 * with_breakpoint or (~is_lost).sum() < unknowns + 2:
        raise InputError(
            f"has {(~is_lost).sum()} readings at {len(distinct_m)} distances, which is too few to fit. "
            "Add readings at more distances."
        )

    def fitted(breakpoint_m: float | None) -> tuple[Floats, Floats, float]:
        near, far = _decades(distance_m, breakpoint_m)
        if held_exponent is not None:
            return _regression(distance_m / 100, loss_db - 10 * held_exponent * far, is_lost)
        return _regression(10 * far, loss_db - 20 * near, is_lost)

    tried_m: list[Any] = (
        np.geomspace(distinct_m[0], distinct_m[-3], _BREAKPOINTS_TRIED).tolist()
        if with_breakpoint
        else [None]
    )
    fits = [fitted(each) for each in tried_m]
    best = max(range(len(fits)), key=lambda index: fits[index][2])
    freedom = int((~is_lost).sum()) - unknowns
    widening = math.sqrt((freedom + unknowns) / freedom)  # maximum likelihood underestimates the deviation
    likely = [
        index
        for index, each in enumerate(fits)
        if each[2] >= fits[best][2] - _HALF_CHI_SQUARED_95 * widening**2
    ]

    def estimate(index: int, scale: float = 1.0) -> Estimate:
        """Return one parameter, with an interval that spans every breakpoint which the readings allow."""
        ends = [
            scale
            * (
                fits[each][0][index]
                + side * stdtrit(freedom, 0.975) * widening * math.sqrt(max(fits[each][1][index, index], 0.0))
            )
            for each in likely
            for side in (-1, 1)
        ]
        return Estimate(float(scale * fits[best][0][index]), float(min(ends)), float(max(ends)))

    shadowing = estimate(2, widening)
    shadowing = shadowing._replace(low=max(shadowing.low, 0.0))
    if held_exponent is not None:
        return Fit(
            estimate(0),
            Estimate(held_exponent, held_exponent, held_exponent),
            shadowing,
            None,
            _checked_attenuation(estimate(1)),
        )
    _check_plausible(estimate(1))
    around = (best, max(likely[0] - 1, 0), min(likely[-1] + 1, len(fits) - 1))
    breakpoint_m = Estimate(*(tried_m[each] for each in around)) if with_breakpoint else None
    return Fit(estimate(0), estimate(1), shadowing, breakpoint_m)
