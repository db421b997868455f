"""Free space, plus the median diffraction loss of ITU-R P.1812 over the ground, taken as land."""

import math
from dataclasses import dataclass

import numpy as np

from apdeploy.propagation.diffraction import Wave, delta_bullington_db
from apdeploy.propagation.model import Paths, Validity
from apdeploy.support.arrays import Floats


@dataclass(frozen=True)
class DeltaBullington:
    clutter_height_m: float = 0.0  # the least height of clutter at every point of a path

    shadowing_db = 8.0  # the model's whole error against a drive test, not only the local shadowing
    validity = Validity((30.0, 6000.0), (0.0, 20_000.0), (1.0, 3000.0), (1.0, 3000.0), needs_terrain=True)

    def loss_db(self, paths: Paths) -> Floats:
        wave, distance_km = Wave(paths.frequency_mhz / 1000), paths.distance_m / 1000
        antennas_m = np.stack([paths.mast_height_m, np.full(len(distance_km), paths.train_height_m)])
        loss_db, rise_m = np.empty(len(distance_km)), antennas_m[1] - antennas_m[0]
        for some, shares, ground_m, clutter_m in paths.profiles():
            if self.clutter_height_m:
                clutter_m = np.maximum(
                    np.zeros_like(ground_m[:1]) if clutter_m is None else clutter_m, self.clutter_height_m
                )
            loss_db[some] = delta_bullington_db(
                shares, ground_m, clutter_m, distance_km[some], antennas_m[:, some], wave
            )
            rise_m[some] += ground_m[:, -1] - ground_m[:, 0]
        free_space_db = (
            92.4 + 20 * math.log10(wave.frequency_ghz) + 10 * np.log10(distance_km**2 + (rise_m / 1000) ** 2)
        )
        return free_space_db + loss_db
