"""Which sites a train can hear at each place, and which of them are up."""

from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

from apdeploy.plans.route import Route

_CANDIDATES = 4  # that a train measures for a handover
_MOST_PLACES_KEPT = 30_000


class Place(NamedTuple):
    reach: int
    levels_dbm: dict[int, float]  # the mean from each site that is up, in the order of the plan
    strongest: list[int]
    shadowing_db: float
    threshold_dbm: float


class Coverage:
    """Places are worked out as trains reach them, as Python values, which are quicker one at a time."""

    def __init__(self, route: Route) -> None:
        self._route = route
        self._starts_m = [float(reach.places_m[0]) for reach in route.reaches]
        self._ends_m = [float(reach.places_m[-1]) for reach in route.reaches]
        self._borders_m = [
            ((reach.places_m[1:] + reach.places_m[:-1]) / 2).tolist() for reach in route.reaches
        ]
        self._down: Counter[int] = Counter()
        self._places: dict[tuple[int, int], Place] = {}

    def switch(self, sites: list[int], is_down: bool) -> None:
        """Failures may overlap, so each site counts its own."""
        self._down.update(dict.fromkeys(sites, 1 if is_down else -1))
        self._places.clear()

    def at(self, position_m: float) -> Place | None:
        """None where a station or a repeater serves."""
        reach = bisect_right(self._starts_m, position_m) - 1
        if reach < 0 or position_m > self._ends_m[reach]:
            return None
        key = (reach, bisect_right(self._borders_m[reach], position_m))
        return self._places.get(key) or self._work_out(*key)

    def _work_out(self, number: int, row: int) -> Place:
        if len(self._places) >= _MOST_PLACES_KEPT:
            self._places.clear()
        reach = self._route.reaches[number]
        levels = zip(reach.sites.tolist(), reach.level_dbm[row].tolist(), strict=True)
        up = {site: level_dbm for site, level_dbm in levels if not self._down[site]}
        strongest = sorted(up, key=up.__getitem__, reverse=True)[:_CANDIDATES]
        place = Place(number, up, strongest, float(reach.shadowing_db[row]), float(reach.threshold_dbm[row]))
        self._places[number, row] = place
        return place

    def interferers(self, place: Place, server: int) -> list[int]:
        rule, channels = self._route.interferers, self._route.channels
        if rule is None:
            return []
        sites = [site for site in place.levels_dbm if not channels or channels[site] == channels[server]]
        if rule == "adjacent":
            index = sites.index(server)
            return sites[max(0, index - 1) : index] + sites[index + 1 : index + 2]
        others = [site for site in sites if site != server]
        return others if rule == "all" else sorted(others, key=place.levels_dbm.__getitem__, reverse=True)[:2]
