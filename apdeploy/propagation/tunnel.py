"""Path loss in tunnels (Wen 2017)."""

import math
from dataclasses import dataclass

import numpy as np

from apdeploy.support.arrays import Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0

# Curved tunnels at 2.4 GHz, as tabulated by Wen 2017.
MEASURED_RADII_M = (300.0, 350.0, 380.0, 450.0)
_CURVE_EXPONENTS = (5.50, 5.47, 5.45, 5.40)
_CURVE_SHADOWING_DB = (4.09, 4.23, 4.32, 4.52)


@dataclass(frozen=True)
class Environment:
    """Free space up to the breakpoint, `exponent` beyond it, and log-normal shadowing."""

    exponent: float
    shadowing_db: float
    breakpoint_m: float = 1.0
    excess_loss_db: float = 0.0  # at every distance, as a survey may find


STRAIGHT = Environment(exponent=2.0, shadowing_db=5.0)


def curve_environment(radius_m: float, tunnel_width_m: float) -> Environment:
    """A curve whose breakpoint is the line-of-sight chord.

    Exponent and shadowing are interpolated between the measured radii, and held outside them.
    """
    return Environment(
        exponent=float(np.interp(radius_m, MEASURED_RADII_M, _CURVE_EXPONENTS)),
        shadowing_db=float(np.interp(radius_m, MEASURED_RADII_M, _CURVE_SHADOWING_DB)),
        breakpoint_m=max(1.0, 2 * math.sqrt(radius_m * tunnel_width_m)),
    )


def path_loss_db(
    distance_m: Floats,
    frequency_mhz: float,
    exponent: Floats | float,
    breakpoint_m: Floats | float = 1.0,
) -> Floats:
    """Mean loss over a distance, which counts as at least 1 m."""
    loss_at_1_m_db = 20 * math.log10(4 * math.pi * frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_S)
    decades = np.log10(np.maximum(distance_m, 1.0))
    decades_past_breakpoint = np.maximum(decades - np.log10(breakpoint_m), 0.0)
    return loss_at_1_m_db + 20 * decades + 10 * (exponent - 2) * decades_past_breakpoint
