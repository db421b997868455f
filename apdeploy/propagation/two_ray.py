"""Open air over level ground, where a direct ray and a reflected one meet."""

import math

import numpy as np

from apdeploy.propagation.free_space import SPEED_OF_LIGHT_M_S, free_space_db
from apdeploy.propagation.model import Paths, Validity
from apdeploy.support.arrays import Floats


class TwoRay:
    """The model's two asymptotes: free space, and then the plane-earth loss, which has an exponent of 4.

    The nulls before the breakpoint are too narrow to plan around, so they are left to the shadowing.
    """

    shadowing_db = 6.0  # the model gives no deviation, so this one is ours
    # Real ground is seldom level for further than this.
    validity = Validity(distance_m=(1.0, 5000.0), mast_height_m=(1.0, 300.0), train_height_m=(1.0, 300.0))

    @staticmethod
    def breakpoint_m(frequency_mhz: float, mast_height_m: Floats | float, train_height_m: float) -> Floats:
        """Where the two asymptotes cross."""
        wavelength_m = SPEED_OF_LIGHT_M_S / (frequency_mhz * 1e6)
        return np.maximum(4 * math.pi * np.asarray(mast_height_m) * train_height_m / wavelength_m, 1.0)

    def loss_db(self, paths: Paths) -> Floats:
        breakpoint_m = self.breakpoint_m(paths.frequency_mhz, paths.mast_height_m, paths.train_height_m)
        beyond_db = 20 * np.log10(np.maximum(paths.distance_m / breakpoint_m, 1.0))
        return free_space_db(paths.distance_m, paths.frequency_mhz) + beyond_db
