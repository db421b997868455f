"""Any model of the registry as the law of a zone in a tunnel."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from apdeploy.propagation.model import Paths, PropagationModel, checked_loss_db
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError

_FARTHEST_M = 1e6
_DECADES = np.linspace(0, 6, 6001)
_ABSENT_DB = 1e4


@dataclass(frozen=True)
class PlugIn:
    """Adapts a registered model so that it can be the loss law of one zone of a tunnel."""

    name: str
    model: PropagationModel = field(compare=False)
    frequency_mhz: float
    heights_m: tuple[float, float]  # the heights of the fixed antenna and the train's

    def _own_db(self, distance_m: Floats) -> Floats:
        flat_m = np.clip(distance_m, 1.0, _FARTHEST_M).ravel()
        paths = Paths(self.frequency_mhz, flat_m, np.full(len(flat_m), self.heights_m[0]), self.heights_m[1])
        return checked_loss_db(self.name, self.model, paths).reshape(np.shape(distance_m))

    @cached_property
    def at_1_m_db(self) -> float:
        return float(self._own_db(np.ones(1))[0])

    def rise_db(self, distance_m: Floats) -> Floats:
        """Return the loss in excess of that at 1 m. A site at infinity is absent, whatever the model says."""
        return np.where(distance_m > _FARTHEST_M, _ABSENT_DB, self._own_db(distance_m) - self.at_1_m_db)

    def check_rises(self, length_m: float) -> None:
        """Refuse a model whose loss does not rise with distance, since sites must serve in order."""
        distances_m = np.geomspace(1, max(length_m, 2), 4000)
        if (falls := np.diff(self._own_db(distances_m)) <= 0).any():
            raise InputError(
                f"the loss of the model {self.name!r} does not rise with distance at "
                f"{distances_m[falls.argmax()]:.4g} m, as it must in a tunnel. Smooth the model, or give its "
                "levels as a table."
            )

    @cached_property
    def _guiding_db(self) -> Floats:
        """The total by which the loss has risen more slowly than in free space, up to each distance."""
        lags_db = np.maximum(20 * np.diff(_DECADES) - np.diff(self._own_db(10**_DECADES)), 0.0)
        return np.append(0.0, np.cumsum(lags_db))

    def free_length_m(self, length_m: Floats) -> Floats:
        """Return the length that counts as free space, which is shorter if the zone guides the signal."""
        return length_m * 10 ** (
            -np.interp(np.log10(np.maximum(length_m, 1.0)), _DECADES, self._guiding_db) / 20
        )

    def excess_db(self, length_m: Floats) -> Floats:
        """Return the loss that the free-space term does not explain. It adds to that of the other zones."""
        return self.rise_db(length_m) - 20 * np.log10(np.maximum(self.free_length_m(length_m), 1.0))
