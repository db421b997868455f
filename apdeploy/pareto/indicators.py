"""Quality indicators, which measure how close a front is to a reference front."""

import math
from collections.abc import Callable, Sequence

import moocore
import numpy as np

from apdeploy.pareto.dominance import TOLERANCE, Staircase
from apdeploy.pareto.scaling import normaliser
from apdeploy.support.arrays import Bools, Floats

REFERENCE_POINT = 1.1

WORST = {"hypervolume_ratio": 0.0, "igd_plus": math.inf, "share_found": 0.0, "epsilon_additive": math.inf}
_DIGITS = 7  # scores are rounded, so that rank tests see two runs that found the same front as a tie


class Yardstick:
    """Scores fronts against a reference, on a scale where the reference spans 0 to 1 in each objective."""

    def __init__(self, reference: Floats, objectives: Sequence[str]) -> None:
        self.reference = reference
        if len(reference):
            self._normalise = normaliser(reference, objectives)
            self._whole_volume = self._volume(reference)

    def _volume(self, values: Floats) -> float:
        points = self._normalise(values)
        if points.shape[1] == 1:
            return max(0.0, REFERENCE_POINT - float(points.min()))
        return float(moocore.hypervolume(points, ref=np.full(points.shape[1], REFERENCE_POINT)))

    def scaled(self, values: Floats) -> Floats:
        return self._normalise(values)

    def _found(self, values: Floats) -> Bools:
        return Staircase(values).covers(self.reference + TOLERANCE * abs(self.reference))

    def hypervolume_ratio(self, values: Floats) -> float:
        """Return the hypervolume as a share of the reference's.

        It is 1 only if every reference point is reached.
        """
        if len(values) == 0 or len(self.reference) == 0:
            return 0.0
        ratio = round(self._volume(values) / self._whole_volume, _DIGITS)
        if ratio > 0.999 and self._found(values).all():
            return 1.0
        return min(ratio, 1 - 10**-_DIGITS)

    def score(self, values: Floats) -> dict[str, float]:
        if len(values) == 0 or len(self.reference) == 0:
            return dict(WORST)
        points, targets = self._normalise(values), self._normalise(self.reference)
        return {
            "hypervolume_ratio": self.hypervolume_ratio(values),
            "igd_plus": round(_by_moocore(moocore.igd_plus, points, targets), _DIGITS),
            "share_found": float(self._found(values).mean()),
            "epsilon_additive": round(
                max(0.0, _by_moocore(moocore.epsilon_additive, points, targets)), _DIGITS
            ),
        }


def _by_moocore(indicator: Callable[..., float], points: Floats, targets: Floats) -> float:
    """Compute one of moocore's indicators, with a special case for one objective, which moocore rejects."""
    if points.shape[1] == 1:
        return max(0.0, float(points.min() - targets.min()))
    return float(indicator(points, ref=targets))
