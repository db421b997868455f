"""A plan as a train meets it, whatever its kind. Distances count from the start of the route."""

from dataclasses import dataclass, field
from typing import Any

from apdeploy.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Reach:
    """A stretch that the plan's sites serve. Arrays have a row for each of its places, which are in order."""

    places_m: Floats
    sites: Ints  # their rows in the plan, in order along the track where that matters for interference
    level_dbm: Floats  # with a column per site
    shadowing_db: Floats
    threshold_dbm: Floats


@dataclass(frozen=True, eq=False)
class Route:
    """Between its reaches lie stations and tunnels with coverage of their own."""

    name: str
    length_m: float
    reaches: list[Reach]
    site_m: Floats  # where each site of the plan stands, or NaN if not on this route
    site_keys: list[int]  # the same in any plan for a site in the same place
    stops_m: list[float]
    speed_limits: list[tuple[float, float, float]]  # start, end and km/h
    interferers: str | None
    protection_ratio_db: float
    defaults: dict[str, Any]  # for the keys of [simulation] that depend on the kind
    channels: list[int] = field(default_factory=list)  # of each site, where they do not share one
