"""The ground around a railway: its ruggedness, its roughness, and what it hides."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from apdeploy.propagation.open_air import knife_edge_loss_db
from apdeploy.support.arrays import Floats, Ints, batches, expand_ranges
from apdeploy.support.clock import check_time

# Lyu 2020, after Riley et al. 1999.
RUGGEDNESS_LIMITS_M = (80.0, 116.0, 161.0, 239.0, 497.0, 958.0)
RUGGEDNESS_CLASSES = (
    "level",
    "nearly level",
    "slightly rugged",
    "intermediately rugged",
    "moderately rugged",
    "highly rugged",
    "extremely rugged",
)
MOUNTAIN_ABOVE_M = 161.0

_BEAM_DEGREES = 30.0
_BEAM_REACH_M = 3000.0
_RADIO_EARTH_RADIUS_M = 4 / 3 * 6_371_000
_HEIGHTS_PER_BATCH = 400_000
_MOST_PROFILE_POINTS = 64


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights on a square grid of the plane. The first row is the southernmost."""

    corner_m: tuple[float, float]  # the centre of the first cell
    cell_m: float
    heights_m: Floats

    def height_m(self, points_m: Floats) -> Floats:
        cells = np.moveaxis((points_m - self.corner_m) / self.cell_m, -1, 0)[::-1]
        return map_coordinates(self.heights_m, cells, order=1, mode="nearest")

    def _around(self, points_m: Floats, offsets_m: Floats) -> Floats:
        check_time()
        return self.height_m(points_m[:, None] + offsets_m)

    def ruggedness_m(self, points_m: Floats) -> Floats:
        """TRI: the root sum of squares of how a 1 km cell's mean height differs from its neighbours'."""
        steps_m = np.arange(-450.0, 500.0, 100.0)
        within_m = np.stack(np.meshgrid(steps_m, steps_m), axis=-1).reshape(-1, 2)
        means_m = np.array(
            [
                self._around(points_m + 1000 * np.array([east, north]), within_m).mean(axis=1)
                for east in (-1, 0, 1)
                for north in (-1, 0, 1)
            ]
        )
        return np.sqrt(((means_m - means_m[4]) ** 2).sum(axis=0))

    def roughness_m(self, points_m: Floats, headings: Floats) -> Floats:
        """The deviation of the ground's height in a beam along the track, averaged over both directions."""
        shares = (np.arange(12) + 0.5) / 12
        radii_m = _BEAM_REACH_M * np.sqrt(shares)[:, None]  # rings of equal area
        deviations_m = []
        for turn in (0.0, np.pi):
            angles = headings[:, None, None] + turn + np.radians(_BEAM_DEGREES) * (shares[1::2] - 13 / 24)
            offsets_m = np.stack([radii_m * np.cos(angles), radii_m * np.sin(angles)], axis=-1)
            deviations_m.append(self._around(points_m, offsets_m.reshape(len(points_m), -1, 2)).std(axis=1))
        return np.mean(deviations_m, axis=0)

    def diffraction_db(
        self, from_m: Floats, to_m: Floats, antennas_m: tuple[float, float], frequency_mhz: float
    ) -> Floats:
        """The loss at the worst single edge on each path. `antennas_m` are the heights above ground."""
        lengths_m = np.maximum(np.hypot(*(to_m - from_m).T), 1.0)
        counts = np.clip(np.ceil(lengths_m / self.cell_m), 1, _MOST_PROFILE_POINTS).astype(int)
        start_m, end_m = self.height_m(from_m) + antennas_m[0], self.height_m(to_m) + antennas_m[1]
        losses_db = np.zeros(len(counts))
        for batch in batches(counts, _HEIGHTS_PER_BATCH):
            path, rank = expand_ranges(np.ones(len(counts[batch]), int), counts[batch])
            path += batch.start
            share = rank / (counts[path] + 1)
            near_m, far_m = share * lengths_m[path], (1 - share) * lengths_m[path]
            ground_m = self.height_m(from_m[path] + share[:, None] * (to_m[path] - from_m[path]))
            sight_m = start_m[path] + share * (end_m[path] - start_m[path])
            above_m = ground_m + near_m * far_m / (2 * _RADIO_EARTH_RADIUS_M) - sight_m
            edges_db = knife_edge_loss_db(above_m, near_m, far_m, frequency_mhz)
            losses_db[batch] = np.maximum.reduceat(edges_db, np.flatnonzero(rank == 1))
        return losses_db


def ruggedness_class(ruggedness_m: Floats) -> Ints:
    return np.searchsorted(RUGGEDNESS_LIMITS_M, ruggedness_m)
