"""The evolutionary algorithms for fading problems.

Each searches the positions and heights of the access points with pymoo's operators for real numbers. They are
heuristics, and prove nothing.
"""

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
    """NSGA-II (Deb et al. 2002) for fading problems, whose variables are real numbers.

    This is what ``get_algorithm("nsga2", problem)`` returns for a fading problem. It is a heuristic.

    Parameters
    ----------
    pop_size : int, default 100
        The number of plans in the population. It must be at least 2.
    sampling : pymoo Sampling or numpy.ndarray, default None
        Makes the first population. None means pymoo's `FloatRandomSampling`.
    crossover : pymoo Crossover, default None
        None means simulated binary crossover, pymoo's `SBX`.
    mutation : pymoo Mutation, default None
        None means polynomial mutation, pymoo's `PM`.
    """

    def __init__(
        self, *, pop_size: int = 100, sampling: Any = None, crossover: Any = None, mutation: Any = None
    ) -> None:
        super().__init__(**_keywords(pop_size, sampling, crossover, mutation))


class ContinuousGA(GA):
    """A single-objective genetic algorithm for fading problems, whose variables are real numbers.

    This is what ``get_algorithm("ga", problem)`` returns for a fading problem. It is a heuristic, and gives
    one plan. The problem's only objective must be `max_outage`.

    Parameters
    ----------
    pop_size : int, default 100
        The number of plans in the population. It must be at least 2.
    sampling : pymoo Sampling or numpy.ndarray, default None
        Makes the first population. None means pymoo's `FloatRandomSampling`.
    crossover : pymoo Crossover, default None
        None means simulated binary crossover, pymoo's `SBX`.
    mutation : pymoo Mutation, default None
        None means polynomial mutation, pymoo's `PM`.
    """

    def __init__(
        self, *, pop_size: int = 100, sampling: Any = None, crossover: Any = None, mutation: Any = None
    ) -> None:
        super().__init__(**_keywords(pop_size, sampling, crossover, mutation))


class ContinuousMOEAD(RailwayMOEAD):
    """MOEA/D (Zhang and Li 2007) for fading problems, whose variables are real numbers.

    This is what ``get_algorithm("moead", problem)`` returns for a fading problem. It is a heuristic.

    Parameters
    ----------
    pop_size : int, default 100
        The number of weight vectors, each of which has one plan. It must be at least 2.
    n_neighbors : int, default 25
        The number of weight vectors in each neighbourhood.
    sampling : pymoo Sampling or numpy.ndarray, default None
        Makes the first population. None means pymoo's `FloatRandomSampling`.
    crossover : pymoo Crossover, default None
        None means simulated binary crossover, pymoo's `SBX`.
    mutation : pymoo Mutation, default None
        None means polynomial mutation, pymoo's `PM`.
    """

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
