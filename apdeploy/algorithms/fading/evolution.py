"""The evolutionary algorithms, with pymoo's operators for real numbers."""

from typing import Any, ClassVar

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.repair import NoRepair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling

from apdeploy.algorithms.moead import RailwayMOEAD
from apdeploy.support.parameters import whole_number


def _keywords(pop_size: int, sampling: Any, crossover: Any, mutation: Any) -> dict[str, Any]:
    return {
        "pop_size": whole_number("pop_size", pop_size, 2),
        "sampling": FloatRandomSampling() if sampling is None else sampling,
        "crossover": crossover or SBX(),
        "mutation": mutation or PM(),
    }


class ContinuousNSGA2(NSGA2):
    def __init__(
        self, *, pop_size: int = 100, sampling: Any = None, crossover: Any = None, mutation: Any = None
    ) -> None:
        super().__init__(**_keywords(pop_size, sampling, crossover, mutation))


class ContinuousGA(GA):
    def __init__(
        self, *, pop_size: int = 100, sampling: Any = None, crossover: Any = None, mutation: Any = None
    ) -> None:
        super().__init__(**_keywords(pop_size, sampling, crossover, mutation))


class ContinuousMOEAD(RailwayMOEAD):
    presets: ClassVar = {}

    def __init__(
        self,
        *,
        pop_size: int = 100,
        n_neighbors: int = 25,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
    ) -> None:
        keywords = _keywords(pop_size, sampling, crossover, mutation)
        super().__init__(n_neighbors=n_neighbors, repair=NoRepair(), retries=0, **keywords)
