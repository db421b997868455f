"""A stretch of tunnel that is planned on its own."""

from dataclasses import dataclass

import numpy as np

from apdeploy.propagation.tunnel import Environment
from apdeploy.support.arrays import Floats
from apdeploy.track.chainage import Mileage

SAME_PLACE_M = 1e-6
SAME_SITE_M = 0.5  # people round positions to the metre

# Distances count as at least 1 m, so sites any closer would tie over a stretch, not at one handover point.
LEAST_SITE_GAP_M = 2.0


@dataclass(frozen=True)
class Zone:
    start_m: float
    end_m: float
    environment: Environment


@dataclass(frozen=True)
class Landmark:
    """A named stretch, for drawings.

    Equal zones are merged for the search, and landmarks keep their names.
    """

    start_m: float
    end_m: float
    what: str
    name: str | None


@dataclass(frozen=True)
class Site:
    position_m: float
    price: float = 1.0
    fixed: bool = False
    forbidden: bool = False


@dataclass(frozen=True)
class Stretch:
    """A range in which any site is forbidden or has a special price, whether or not it is a candidate."""

    start_m: float
    end_m: float
    forbidden: bool
    price: float | None


@dataclass(frozen=True, eq=False)
class SiteLevels:
    """Mean levels in place of the path loss, with a row per site and a column per place."""

    sites_m: Floats
    places_m: Floats
    level_dbm: Floats


@dataclass(frozen=True)
class Section:
    """One tunnel section. Positions count from its start, and its zones and sites are in order."""

    name: str
    length_m: float
    zones: tuple[Zone, ...]
    sites: tuple[Site, ...]
    start_chainage_m: float = 0.0
    direction: int = 1  # -1 where chainage falls along the section
    stretches: tuple[Stretch, ...] = ()
    site_price: float = 1.0  # NaN where every site must have a price of its own
    levels: SiteLevels | None = None
    watched_m: tuple[float, ...] = ()  # places between the samples at which a plan was found to fail
    landmarks: tuple[Landmark, ...] = ()
    track: str | None = None
    is_in_miles: bool = False  # as its chainage is shown

    def site_at(self, position_m: float) -> Site:
        """Return the candidate site at a position, or else a site with that place's price and rules."""
        for site in self.sites:
            if abs(site.position_m - position_m) <= SAME_SITE_M:
                return site
        around = [each for each in self.stretches if each.start_m <= position_m <= each.end_m]
        prices = [self.site_price, *(each.price for each in around if each.price is not None)]
        return Site(position_m, prices[-1], forbidden=any(each.forbidden for each in around))

    def chainage_m(self, position_m: float) -> float:
        return round(self.start_chainage_m + self.direction * position_m, 9)

    def written(self, position_m: float) -> str:
        """The chainage there, as the railway writes it."""
        return Mileage(is_in_miles=self.is_in_miles).written(self.chainage_m(position_m))

    def position_m(self, chainage_m: float) -> float:
        return round(self.direction * (chainage_m - self.start_chainage_m), 9) + 0.0

    def contains(self, position_m: float) -> bool:
        return -SAME_PLACE_M <= position_m <= self.length_m + SAME_PLACE_M


def steps_m(length_m: float, spacing_m: float) -> Floats:
    """0, the spacing, twice the spacing ... up to the length."""
    count = int((length_m + SAME_PLACE_M) / spacing_m) + 1
    return np.minimum(np.round(np.arange(count, dtype=float) * spacing_m, 9), length_m)
