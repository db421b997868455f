"""A plan's route and simulation settings, with the defaults filled in and the site numbers checked."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from apdeploy.plans.plan import Plan
from apdeploy.plans.route import Route
from apdeploy.scenario.simulation import SiteFailure
from apdeploy.support.errors import InputError, blamed_on

PROFILE_STEP_M = 5.0


@dataclass(frozen=True, eq=False)
class Setup:
    route: Route
    keys: Any  # the [simulation] table, with every default filled in
    stops_m: list[float]
    speeds_m_s: list[float]  # the highest speed allowed with the train's front in each step of the route
    failures: list[tuple[list[int], float, float]]  # the sites, start time and end time of each failure


def setup_of(plan: Plan, label: str) -> Setup:
    place = f"{plan.scenario.origin}: simulation"
    with blamed_on(f"{place}.route, for the plan {label}"):
        route = plan.route()
    keys = plan.scenario.settings.simulation
    keys = keys.model_copy(
        update={key: value for key, value in route.defaults.items() if getattr(keys, key) is None}
    )
    for key, furthest_m in (
        ("stops_m", keys.stops_m),
        ("speed_limits", [each.start_m for each in keys.speed_limits]),
    ):
        if max(furthest_m, default=0) >= route.length_m:
            raise InputError(
                f"{place}.{key}: lies past the route's end. Count from its start, "
                f"up to {route.length_m:.0f} m."
            )
    stops_m = sorted({*route.stops_m, *keys.stops_m}) if keys.dwell_s else []
    failures = [
        (
            _failed_sites(each, route, f"{place}.failures[{number}], for the plan {label}"),
            each.start_s,
            each.end_s or math.inf,
        )
        for number, each in enumerate(keys.failures, start=1)
    ]
    return Setup(route, keys, stops_m, _speed_profile(route, keys), failures)


def _failed_sites(failure: SiteFailure, route: Route, place: str) -> list[int]:
    if failure.sites is not None:
        if max(failure.sites, default=0) > len(route.site_m):
            raise InputError(
                f"{place}: there is no site {max(failure.sites)}. The plan has {len(route.site_m)}. Number "
                "them from 1, in the plan's order."
            )
        return [site - 1 for site in failure.sites]
    sites = np.flatnonzero(
        (route.site_m >= (failure.start_m or 0.0)) & (route.site_m <= (failure.end_m or 0.0))
    ).tolist()
    if not sites:
        raise InputError(
            f"{place}: no site stands there. Count from the route's start, up to {route.length_m:.0f} m."
        )
    return sites


def _speed_profile(route: Route, keys: Any) -> list[float]:
    """Return the highest speed allowed in each step of the route.

    A train brakes ahead of a speed limit, and keeps to the limit until its tail has passed the end.
    """
    speeds = np.full(int(route.length_m / PROFILE_STEP_M) + 2, keys.max_speed_kmh / 3.6)
    for start_m, end_m, speed_kmh in [
        *route.speed_limits,
        *((each.start_m, each.end_m, each.speed_kmh) for each in keys.speed_limits),
    ]:
        steps = slice(int(start_m / PROFILE_STEP_M), int((end_m + keys.train_length_m) / PROFILE_STEP_M) + 1)
        speeds[steps] = np.minimum(speeds[steps], speed_kmh / 3.6)
    gain = 2 * keys.braking_m_s2 * PROFILE_STEP_M * np.arange(len(speeds))
    ahead = np.minimum.accumulate((speeds**2 + gain)[::-1])[::-1]
    return np.sqrt(
        np.minimum(speeds**2, np.append(ahead[1:], np.inf) - gain - 2 * keys.braking_m_s2 * PROFILE_STEP_M)
    ).tolist()
