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


def find_curves(points_m: Floats) -> list[Curve]:
    from scipy.signal import savgol_filter  # takes a second to load

    chainage_m = np.concatenate([[0.0], np.cumsum(segment_lengths_m(points_m))])
    places_m = np.arange(0, chainage_m[-1], _STEP_M)
    if len(places_m) < _WINDOW_STEPS:
        return []
    even_m = [np.interp(places_m, chainage_m, axis) for axis in points_m.T]
    (east, north), (bend_east, bend_north) = (
        savgol_filter(even_m, _WINDOW_STEPS, 3, deriv=order, delta=_STEP_M) for order in (1, 2)
    )
    curvature = (east * bend_north - north * bend_east) / np.maximum(np.hypot(east, north), 0.1) ** 3
    curves = []
    for turning in (curvature, -curvature):
        # A curve is where it is half that sharp, if it is sharp enough somewhere. So noise does not split it.
        for start, stop in runs_of(turning > 0.5 / WIDEST_CURVE_M):
            own = turning[start:stop]
            sharpest = float(np.median(own[own >= 0.7 * own.max()]))
            if sharpest >= 1 / WIDEST_CURVE_M and own.sum() * _STEP_M >= _LEAST_TURN:
                inside = start + np.flatnonzero(own >= sharpest / 2)  # smoothing halves it at the true ends
                curves.append(Curve(float(places_m[inside[0]]), float(places_m[inside[-1]]), 1 / sharpest))
    return sorted(curves)
