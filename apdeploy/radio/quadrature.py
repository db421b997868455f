"""Gauss rules for expectations."""

from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from apdeploy.support.arrays import Floats


@cache
def normal_rule(size: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the expectation over a standard normal variable."""
    nodes, weights = hermegauss(size)
    return nodes, weights / weights.sum()


def compress(values: Floats, weights: Floats, size: int) -> tuple[Floats, Floats]:
    """Replace each row's discrete distribution by a Gauss rule of `size` nodes.

    The rule has the same first 2 x `size` moments. The Lanczos recurrence gives the Jacobi matrix, whose
    eigenvalues are the nodes.
    """
    jacobi = np.zeros((len(values), size, size))
    current = np.sqrt(weights)
    carried = np.zeros_like(current)
    for step in range(size):
        following = values * current - carried
        jacobi[:, step, step] = diagonal = np.einsum("ij,ij->i", following, current)
        if step + 1 < size:
            following -= diagonal[:, None] * current
            jacobi[:, step + 1, step] = norm = np.sqrt(np.einsum("ij,ij->i", following, following))
            carried = norm[:, None] * current
            current = following / norm[:, None]
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, vectors[:, 0, :] ** 2
