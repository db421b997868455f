"""Shadowing that is correlated along the track."""

import math

import numpy as np

_STEPS_PER_CORRELATION_DISTANCE = 10
_BLOCK = 1024  # steps drawn at once; blocks are independent of each other
_MOST_BLOCKS_KEPT = 64


class Shadowing:
    """Normalised shadowing for one train and each site, whose correlation falls to 1/e over `correlation_m`.

    A value depends only on the seed, the train, the site's key and the distance. Two plans with a site in the
    same place therefore get the same shadowing from it.
    """

    def __init__(self, seed: int, train: int, correlation_m: float) -> None:
        self._seed = (seed, train)
        self._steps_per_m = _STEPS_PER_CORRELATION_DISTANCE / correlation_m
        self._blocks: dict[tuple[int, int], list[float]] = {}

    def at(self, site_key: int, distance_m: float) -> float:
        block, step = divmod(int(distance_m * self._steps_per_m), _BLOCK)
        try:
            return self._blocks[site_key, block][step]
        except KeyError:
            return self._draw(site_key, block)[step]

    def _draw(self, site_key: int, block: int) -> list[float]:
        if len(self._blocks) >= _MOST_BLOCKS_KEPT:
            del self._blocks[next(iter(self._blocks))]
        kept = math.exp(-1 / _STEPS_PER_CORRELATION_DISTANCE)
        values = np.random.default_rng([*self._seed, site_key, block]).standard_normal(_BLOCK).tolist()
        fresh = math.sqrt(1 - kept * kept)
        for step in range(1, _BLOCK):
            values[step] = kept * values[step - 1] + fresh * values[step]
        self._blocks[site_key, block] = values
        return values
