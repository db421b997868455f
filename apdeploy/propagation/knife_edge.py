"""The loss of the worst single knife edge on each path (ITU-R P.526), which `track.diffraction` adds."""

from dataclasses import dataclass

import numpy as np

from apdeploy.propagation.diffraction import (
    Wave,
    above_the_chord_m,
    knife_edge_db,
    with_the_bulge_m,
    worst_edge,
)
from apdeploy.propagation.model import Paths, Validity
from apdeploy.support.arrays import Floats


@dataclass(frozen=True)
class KnifeEdge:
    """A loss that is added to another model's. It is not in the registry, since it cannot stand alone."""

    shadowing_db = 0.0
    validity = Validity(needs_terrain=True)

    def loss_db(self, paths: Paths) -> Floats:
        wave, loss_db = Wave(paths.frequency_mhz / 1000), np.empty(len(paths.distance_m))
        for some, shares, ground_m, _ in paths.profiles():
            ends_m = ground_m[:, 0] + paths.mast_height_m[some], ground_m[:, -1] + paths.train_height_m
            distance_km = paths.distance_m[some] / 1000
            clearance_m = with_the_bulge_m(
                shares, above_the_chord_m(shares, ground_m, *ends_m), distance_km, wave
            )
            loss_db[some] = knife_edge_db(worst_edge(shares, clearance_m, distance_km, wave))
        return loss_db
