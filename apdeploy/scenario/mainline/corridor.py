"""The samples along the track, with the level that each one needs."""

from dataclasses import dataclass

import numpy as np

from apdeploy.scenario.mainline.conditions import Conditions, Places
from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.messages import Source
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.track.points import TrackPoints, resample

MOST_POINTS = 1_000_000

Chainages = tuple[Ints, Floats]  # a branch and a chainage for each of some places


@dataclass(frozen=True, eq=False)
class Corridor(Places):
    """The sample points along the track.

    They are evenly spaced, with one more on each side of every change in conditions, and any extra ones that
    were asked for.
    """

    samples: TrackPoints
    step_time_s: Floats | None  # the time that a train takes for each step; None if handovers are not checked
    is_rated: Bools  # the open-track samples over which a plan's margin is computed


def check_spacing(geometry: Geometry, key: str, spacing_m: float, source: Source) -> None:
    if geometry.network.length_m / spacing_m > MOST_POINTS:
        raise source.error(
            ("grid", key),
            f"{spacing_m:g} m gives over {MOST_POINTS:,} points on "
            f"{geometry.network.length_m / 1000:,.0f} km of track. "
            "Widen the spacing, or check the coordinates.",
        )


def joined(*parts: Chainages) -> Chainages:
    branch, chainage_m = zip((np.empty(0, int), np.empty(0)), *parts, strict=True)
    return np.concatenate(branch), np.concatenate(chainage_m)


def build_corridor(
    conditions: Conditions, spacing_m: float, rated: Chainages, watched: Chainages
) -> Corridor:
    """Sample the track, adding the places in `rated` and `watched`.

    Both must meet the requirements, but only `rated` places count toward a plan's margin.
    """
    network, rated = conditions.network, joined(conditions.beside_edges(), rated)
    samples = resample(network, spacing_m, joined(rated, watched))
    places = conditions.at(samples.branch, samples.chainage_m)
    steps, axis_m = samples.steps, network.on_axis_m(samples.branch, samples.chainage_m)
    speeds_kmh = conditions.pieces.handover_speed_kmh[conditions.piece_at(steps.branch, steps.middle_m)]
    return Corridor(
        **vars(places),
        samples=samples,
        step_time_s=None if np.isnan(speeds_kmh[0]) else steps.length_m / (speeds_kmh / 3.6),
        is_rated=places.is_open & (samples.is_even | np.isin(axis_m, network.on_axis_m(*rated))),
    )
