"""How close a front comes to a reference front."""

import math
from collections.abc import Sequence

import moocore
import numpy as np

from apdeploy.pareto.dominance import TOLERANCE, Staircase
from apdeploy.pareto.scaling import normaliser
from apdeploy.support.arrays import Floats

_REFERENCE_POINT = 1.1

WORST = {"hypervolume_ratio": 0.0, "igd_plus": math.inf, "share_found": 0.0}


class Yardstick:
    """Scores fronts against a reference, on the scale on which the reference spans 0 to 1."""

    def __init__(self, reference: Floats, objectives: Sequence[str]) -> None:
        self.reference = reference
        if len(reference):
            self._normalise = normaliser(reference, objectives)
            self._whole_volume = self._volume(reference)

    def _volume(self, values: Floats) -> float:
        points = self._normalise(values)
        if points.shape[1] == 1:
            return max(0.0, _REFERENCE_POINT - float(points.min()))
        return float(moocore.hypervolume(points, ref=np.full(points.shape[1], _REFERENCE_POINT)))

    def score(self, values: Floats) -> dict[str, float]:
        if len(values) == 0 or len(self.reference) == 0:
            return dict(WORST)
        points, targets = self._normalise(values), self._normalise(self.reference)
        distances = [np.linalg.norm(np.maximum(points - target, 0.0), axis=1).min() for target in targets]
        found = Staircase(values).covers(self.reference + TOLERANCE * abs(self.reference))
        # Rounded, so that rank tests see two runs that found the same front as a tie.
        return {
            "hypervolume_ratio": round(min(1.0, self._volume(values) / self._whole_volume), 7),
            "igd_plus": round(float(np.mean(distances)), 7),
            "share_found": float(found.mean()),
        }
