"""Workarounds for stock pymoo algorithms that would hang or crash on placement problems."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.functions.standard.pruning_cd import calc_pcd

from apdeploy.support.arrays import Floats


def apply_workarounds(algorithm: Any) -> None:
    """Change the algorithm in place, if it is one that needs it."""
    if any(each.__name__ == "CTAEA" for each in type(algorithm).__mro__):
        _fill_the_first_population(algorithm)
    crowding: Any = getattr(getattr(algorithm, "survival", None), "crowding_func", None)
    if getattr(getattr(crowding, "function", None), "__name__", "") == "calc_pcd":
        crowding.function = _pruning_crowding_distance


def _fill_the_first_population(algorithm: Any) -> None:
    """Pad the first population with repeated plans.

    C-TAEA never returns if duplicate elimination leaves its first population short.
    """
    sample = algorithm.initialization.do

    def filled(problem: Any, size: int, **keywords: Any) -> Population:
        plans = sample(problem, size, **keywords).get("X")
        return Population.new(X=plans[np.arange(size) % len(plans)])

    algorithm.initialization.do = filled


def _pruning_crowding_distance(values: Floats, n_remove: int = 0) -> Floats:
    """Call pymoo's Python version of the pruning crowding distance.

    The compiled version reads past the end of an array when plans tie for an objective's highest value,
    which is usual for the count of sites. That can crash the process.
    """
    with np.errstate(invalid="ignore"):  # an objective may have only one value
        return calc_pcd(values, n_remove)
