"""A loss that is a straight line in the logarithm of the distance, but never less than in free space."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from apdeploy.propagation.free_space import loss_at_1_m_db
from apdeploy.propagation.model import Paths, Validity
from apdeploy.support.arrays import Floats

Line = tuple[Floats | float, Floats | float]


class LogDistance(ABC):
    @abstractmethod
    def line_db(self, paths: Paths) -> Line:
        """The loss at 1 km, and its rise for each tenfold of the distance."""

    def loss_db(self, paths: Paths) -> Floats:
        (at_1_km_db, per_decade_db), decades = self.line_db(paths), np.log10(paths.distance_m)
        return np.maximum(
            at_1_km_db + per_decade_db * (decades - 3), loss_at_1_m_db(paths.frequency_mhz) + 20 * decades
        )


@dataclass(frozen=True)
class Fitted(LogDistance):
    """A log-distance law with the user's own coefficients, such as those fitted to a survey."""

    loss_at_1_km_db: float
    loss_per_decade_db: float
    shadowing_db: float
    validity: Validity = field(default=Validity())

    def line_db(self, paths: Paths) -> Line:
        return self.loss_at_1_km_db, self.loss_per_decade_db
