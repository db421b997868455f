"""The scale on which objectives are compared with each other."""

from collections.abc import Callable, Sequence

import numpy as np

from apdeploy.support.arrays import Bools, Floats

LEAST_OUTAGE = 1e-12  # below this, nobody can tell one link from another
_LEAST_SPAN = 1e-6


def _is_outage(objectives: Sequence[str]) -> Bools:
    return np.array([name.endswith("_outage") for name in objectives])


def on_scale(values: Floats, objectives: Sequence[str]) -> Floats:
    """Outages in decades, since they span several. Counts and costs as they are."""
    return np.where(_is_outage(objectives), np.log10(np.maximum(values, LEAST_OUTAGE)), values)


def normaliser(front: Floats, objectives: Sequence[str]) -> Callable[[Floats], Floats]:
    """Maps each objective's best value on the front to 0, and its worst to 1.

    Where those are the same, 1 stands for twice the value.
    """
    best, span = best_and_span(front, objectives)
    return lambda values: (on_scale(values, objectives) - best) / span


def best_and_span(front: Floats, objectives: Sequence[str]) -> tuple[Floats, Floats]:
    scaled = on_scale(front, objectives)
    best, span = scaled.min(axis=0), np.ptp(scaled, axis=0)
    doubling = np.where(_is_outage(objectives), np.log10(2), np.where(best == 0, 1.0, abs(best)))
    return best, np.where(span > _LEAST_SPAN * doubling, span, doubling)
