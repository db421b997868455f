"""Scaling objectives so that they can be compared with each other."""

from collections.abc import Callable, Sequence

import numpy as np

from apdeploy.support.arrays import Bools, Floats

LEAST_OUTAGE = 1e-12  # lower outages make no practical difference, so they all count as this
_LEAST_SPAN = 1e-6


def _is_outage(objectives: Sequence[str]) -> Bools:
    return np.array([name.endswith("_outage") for name in objectives])


def on_scale(values: Floats, objectives: Sequence[str]) -> Floats:
    """Take the logarithm of outages, which span several orders of magnitude. Leave other values unchanged."""
    return np.where(_is_outage(objectives), np.log10(np.maximum(values, LEAST_OUTAGE)), values)


def normaliser(front: Floats, objectives: Sequence[str]) -> Callable[[Floats], Floats]:
    """Return a function that maps each objective's best value on the front to 0, and its worst to 1.

    If an objective has one value v on the whole front, it is scaled so that v is 0 and 2v is 1.
    """
    best, span = best_and_span(front, objectives)
    return lambda values: (on_scale(values, objectives) - best) / span


def best_and_span(front: Floats, objectives: Sequence[str]) -> tuple[Floats, Floats]:
    scaled = on_scale(front, objectives)
    best, span = scaled.min(axis=0), np.ptp(scaled, axis=0)
    doubling = np.where(_is_outage(objectives), np.log10(2), np.where(best == 0, 1.0, abs(best)))
    return best, np.where(span > _LEAST_SPAN * doubling, span, doubling)
