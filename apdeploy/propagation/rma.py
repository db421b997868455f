"""The rural macro cell of 3GPP TR 38.901, with buildings of 5 m and streets of 20 m."""

import math
from dataclasses import dataclass

import numpy as np

from apdeploy.propagation.model import Paths, Validity
from apdeploy.support.arrays import Floats

_BUILDINGS_M, _STREETS_M = 5.0, 20.0
_SPEED_OF_LIGHT_M_S = 3e8  # as the report rounds it


def _before_the_breakpoint_db(distance_m: Floats, frequency_ghz: float) -> Floats:
    return (
        20 * np.log10(40 * math.pi * distance_m * frequency_ghz / 3)
        + min(0.03 * _BUILDINGS_M**1.72, 10) * np.log10(distance_m)
        - min(0.044 * _BUILDINGS_M**1.72, 14.77)
        + 0.002 * distance_m * math.log10(_BUILDINGS_M)
    )


@dataclass(frozen=True)
class RuralMacro:
    has_line_of_sight: bool

    @property
    def shadowing_db(self) -> float:
        """The deviation, which is 8 dB out of sight.

        In line of sight, the report gives 4 dB before the breakpoint and 6 dB beyond it. A cell's edge
        usually lies beyond the breakpoint, so 6 dB is used throughout.
        """
        return 6.0 if self.has_line_of_sight else 8.0

    @property
    def validity(self) -> Validity:
        farthest_m = 10_000.0 if self.has_line_of_sight else 5000.0
        return Validity((500.0, 30_000.0), (10.0, farthest_m), (10.0, 150.0), (1.0, 10.0))

    def loss_db(self, paths: Paths) -> Floats:
        mast_m, train_m, frequency_ghz = paths.mast_height_m, paths.train_height_m, paths.frequency_mhz / 1000
        distance_m = np.hypot(paths.distance_m, mast_m - train_m)
        near_m = np.minimum(
            distance_m, 2 * math.pi * mast_m * train_m * frequency_ghz * 1e9 / _SPEED_OF_LIGHT_M_S
        )
        in_sight_db = _before_the_breakpoint_db(near_m, frequency_ghz) + 40 * np.log10(distance_m / near_m)
        if self.has_line_of_sight:
            return in_sight_db
        hidden_db = (
            161.04
            - 7.1 * math.log10(_STREETS_M)
            + 7.5 * math.log10(_BUILDINGS_M)
            - (24.37 - 3.7 * (_BUILDINGS_M / mast_m) ** 2) * np.log10(mast_m)
            + (43.42 - 3.1 * np.log10(mast_m)) * (np.log10(distance_m) - 3)
            + 20 * math.log10(frequency_ghz)
            - (3.2 * math.log10(11.75 * train_m) ** 2 - 4.97)
        )
        return np.maximum(in_sight_db, hidden_db)
