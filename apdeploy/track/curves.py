"""The curves of a track, from vertices that may be sparse or noisy."""

from typing import NamedTuple

import numpy as np

from apdeploy.support.arrays import Floats, runs_of, segment_lengths_m

WIDEST_CURVE_M = 600.0  # anything wider counts as straight
_STEP_M = 10.0
_WINDOW_STEPS = 19  # long enough to smooth away a few metres of noise
_LEAST_TURN = np.radians(10)


class Curve(NamedTuple):
    start_m: float
    end_m: float
    radius_m: float


def _derivatives(values: Floats) -> tuple[Floats, Floats]:
    """Return the first and second derivatives, by a Savitzky-Golay filter of degree 3.

    scipy.signal is not used, because loading it takes longer than importing a whole line of track.
    """
    half = _WINDOW_STEPS // 2
    fitting = np.linalg.pinv(np.vander(_STEP_M * np.arange(-half, half + 1), 4, increasing=True))
    cubics = (
        np.lib.stride_tricks.sliding_window_view(values - values[:, :1], _WINDOW_STEPS, axis=1) @ fitting.T
    )
    window = np.clip(np.arange(values.shape[1]) - half, 0, cubics.shape[1] - 1)
    _, first, second, third = np.moveaxis(cubics[:, window], 2, 0)
    offset_m = _STEP_M * (np.arange(values.shape[1]) - half - window)
    return first + (2 * second + 3 * third * offset_m) * offset_m, 2 * second + 6 * third * offset_m


def find_curves(points_m: Floats) -> list[Curve]:
    chainage_m = np.concatenate([[0.0], np.cumsum(segment_lengths_m(points_m))])
    places_m = np.arange(0, chainage_m[-1], _STEP_M)
    if len(places_m) < _WINDOW_STEPS:
        return []
    even_m = [np.interp(places_m, chainage_m, axis) for axis in points_m.T]
    (east, north), (bend_east, bend_north) = _derivatives(np.array(even_m))
    curvature = (east * bend_north - north * bend_east) / np.maximum(np.hypot(east, north), 0.1) ** 3
    curves = []
    for turning in (curvature, -curvature):
        # A curve is a stretch with at least half the threshold curvature that reaches the full threshold
        # somewhere. The lower threshold keeps noise from splitting it.
        for start, stop in runs_of(turning > 0.5 / WIDEST_CURVE_M):
            own = turning[start:stop]
            sharpest = float(np.median(own[own >= 0.7 * own.max()]))
            if sharpest >= 1 / WIDEST_CURVE_M and own.sum() * _STEP_M >= _LEAST_TURN:
                # Smoothing halves the curvature at the curve's true ends.
                inside = start + np.flatnonzero(own >= sharpest / 2)
                curves.append(Curve(float(places_m[inside[0]]), float(places_m[inside[-1]]), 1 / sharpest))
    return sorted(curves)
