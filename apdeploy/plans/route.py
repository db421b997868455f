"""The route of a simulated train, for any kind of plan. Distances count from the start of the route."""

from dataclasses import dataclass, field
from typing import Any

from apdeploy.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Reach:
    """A stretch that the plan's sites serve.

    The arrays have a row for each of `places_m`, which are sorted.
    """

    places_m: Floats
    sites: Ints  # their rows in the plan, in order along the track where that matters for interference
    level_dbm: Floats  # with a column per site
    shadowing_db: Floats
    threshold_dbm: Floats


@dataclass(frozen=True, eq=False)
class Route:
    """A route, as a series of reaches. The stations and tunnels between them have their own coverage."""

    name: str
    length_m: float
    reaches: list[Reach]
    site_m: Floats  # where each site of the plan stands, or NaN if not on this route
    site_keys: list[int]  # identifies a site by its place, so it is the same in every plan
    stops_m: list[float]
    speed_limits: list[tuple[float, float, float]]  # start, end and km/h
    interferers: str | None
    protection_ratio_db: float
    defaults: dict[str, Any]  # defaults for the keys of [simulation] that depend on the kind of scenario
    channels: list[int] = field(default_factory=list)  # each site's channel; empty if they all share one
