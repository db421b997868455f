"""Path loss in tunnels (Wen 2017)."""

import math
from dataclasses import dataclass, field

import numpy as np

from apdeploy.propagation.free_space import loss_at_1_m_db
from apdeploy.propagation.model import Paths, Validity
from apdeploy.propagation.plug_in import PlugIn
from apdeploy.support.arrays import Floats

# Curved tunnels at 2.4 GHz, as tabulated by Wen 2017.
MEASURED_BAND = Validity(frequency_mhz=(2300.0, 2500.0))
MEASURED_RADII_M = (300.0, 350.0, 380.0, 450.0)
_CURVE_EXPONENTS = (5.50, 5.47, 5.45, 5.40)
_CURVE_SHADOWING_DB = (4.09, 4.23, 4.32, 4.52)


@dataclass(frozen=True)
class Environment:
    """Free space up to the breakpoint, `exponent` beyond it, and log-normal shadowing."""

    exponent: float
    shadowing_db: float
    breakpoint_m: float = 1.0
    excess_loss_db: float = 0.0  # a constant extra loss, such as a survey may find
    validity: Validity = field(default=Validity(), compare=False)
    plug_in: "PlugIn | None" = None  # another model, in place of the exponent and the breakpoint
    attenuation_db_per_100m: float = 0.0
    coupling_loss_db: float | None = None  # set only for a leaky feeder, whose exponent is 0
    what: str = field(default="straight", compare=False)  # the zone's label in drawings

    def loss_db(self, paths: Paths) -> Floats:
        spreading_db = path_loss_db(paths.distance_m, paths.frequency_mhz, self.exponent, self.breakpoint_m)
        return self.excess_loss_db + spreading_db + self.attenuation_db_per_100m * paths.distance_m / 100


STRAIGHT = Environment(exponent=2.0, shadowing_db=5.0, validity=MEASURED_BAND)


def curve_environment(radius_m: float, tunnel_width_m: float) -> Environment:
    """A curve whose breakpoint is the line-of-sight chord.

    Exponent and shadowing are interpolated between the measured radii, and held outside them.
    """
    return Environment(
        exponent=float(np.interp(radius_m, MEASURED_RADII_M, _CURVE_EXPONENTS)),
        shadowing_db=float(np.interp(radius_m, MEASURED_RADII_M, _CURVE_SHADOWING_DB)),
        breakpoint_m=max(1.0, 2 * math.sqrt(radius_m * tunnel_width_m)),
        validity=MEASURED_BAND,
        what="curve",
    )


def path_loss_db(
    distance_m: Floats,
    frequency_mhz: float,
    exponent: Floats | float,
    breakpoint_m: Floats | float = 1.0,
) -> Floats:
    """Mean loss over a distance, which counts as at least 1 m."""
    decades = np.log10(np.maximum(distance_m, 1.0))
    decades_past_breakpoint = np.maximum(decades - np.log10(breakpoint_m), 0.0)
    return loss_at_1_m_db(frequency_mhz) + 20 * decades + 10 * (exponent - 2) * decades_past_breakpoint
