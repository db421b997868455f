"""Okumura-Hata, for a small or medium city and its surroundings (Hata 1980)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from apdeploy.propagation.log_distance import Line, LogDistance
from apdeploy.propagation.model import Paths, Validity


@dataclass(frozen=True)
class Hata(LogDistance):
    area: Literal["urban", "suburban", "open"]
    shadowing_db: float

    validity = Validity((150.0, 1500.0), (1000.0, 20_000.0), (30.0, 200.0), (1.0, 10.0))

    def line_db(self, paths: Paths) -> Line:
        log_f, log_h = math.log10(paths.frequency_mhz), np.log10(paths.mast_height_m)
        antenna_gain_db = (1.1 * log_f - 0.7) * paths.train_height_m - (1.56 * log_f - 0.8)
        relief_db = {
            "urban": 0.0,
            "suburban": 2 * math.log10(paths.frequency_mhz / 28) ** 2 + 5.4,
            "open": 4.78 * log_f**2 - 18.33 * log_f + 40.94,
        }[self.area]
        return 69.55 + 26.16 * log_f - antenna_gain_db - relief_db - 13.82 * log_h, 44.9 - 6.55 * log_h
