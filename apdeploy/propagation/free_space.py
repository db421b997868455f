"""Free-space loss, which the other models build on."""

import math

import numpy as np

from apdeploy.support.arrays import Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0


def loss_at_1_m_db(frequency_mhz: float) -> float:
    return 20 * math.log10(4 * math.pi * frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_S)


def free_space_db(distance_m: Floats, frequency_mhz: float) -> Floats:
    """Return the free-space loss. A distance counts as at least 1 m."""
    return loss_at_1_m_db(frequency_mhz) + 20 * np.log10(np.maximum(distance_m, 1.0))
