"""The ground around a railway: its ruggedness and its roughness."""

import numpy as np

from apdeploy.propagation.ground import Ground
from apdeploy.support.arrays import Floats, Ints, batches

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
_POINTS_PER_BATCH = 2000


class Terrain(Ground):
    """The ground, with the measures of its character that Lyu 2020 uses."""

    def _around(self, points_m: Floats, offsets_m: Floats) -> Floats:
        offsets_m = np.broadcast_to(offsets_m, (len(points_m), *offsets_m.shape[-2:]))
        some = batches(np.ones(len(points_m), int), _POINTS_PER_BATCH)
        return np.vstack([self.height_m(points_m[each, None] + offsets_m[each]) for each in some])

    def ruggedness_m(self, points_m: Floats) -> Floats:
        """Return the terrain ruggedness index (TRI) at each point.

        It is the root of the summed squared differences between the mean height of a 1 km cell and those of
        its eight neighbours.
        """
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


def ruggedness_class(ruggedness_m: Floats) -> Ints:
    return np.searchsorted(RUGGEDNESS_LIMITS_M, ruggedness_m)
