"""The sites that a train can receive at each place, allowing for sites that have failed."""

from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

from apdeploy.plans.route import Route

_CANDIDATES = 4  # the number of sites that a train measures when it considers a handover
_MOST_PLACES_KEPT = 30_000


class Place(NamedTuple):
    reach: int
    levels_dbm: dict[int, float]  # the mean level from each working site, in the plan's order
    strongest: list[int]
    shadowing_db: float
    threshold_dbm: float


class Coverage:
    """The levels along a route, computed when a train first reaches each place.

    They are cached as Python values, which are faster than numpy arrays to read one at a time.
    """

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
        """Mark the start or end of a failure. Failures may overlap, so each site keeps a count of them."""
        self._down.update(dict.fromkeys(sites, 1 if is_down else -1))
        self._places.clear()

    def at(self, position_m: float) -> Place | None:
        """Return the levels at a position, or None where a station or a repeater provides the coverage."""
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
