"""Masts, as arrays: the candidates of a scenario, or those of one plan."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.spatial import KDTree

from apdeploy.radio.antenna import Antenna
from apdeploy.support.arrays import Bools, Floats, Ints

SAME_MAST_M = 2.0  # five decimals of a degree come to about a metre


@dataclass(frozen=True, eq=False)
class Option:
    """One way to equip a site: its power, height, antenna and price."""

    tx_power_dbm: float
    height_m: float
    tx_gain_dbi: float  # used if there is no antenna pattern
    antenna: Antenna | None
    azimuth_deg: tuple[float, ...] | None  # each panel's bearing from true north; None aims along the track
    tilt_deg: float
    price: float  # NaN where it has none
    equipment: str | None = None
    action: Literal["keep", "upgrade", "build"] = "build"
    retire_price: float | None = None  # given if the site is reusable
    channel: int | None = None  # given if the channel is fixed
    coordinates: dict[str, float] = field(default_factory=dict)  # as the user gave them
    own: dict[str, Any] = field(default_factory=dict)  # a given plan's keys that differ from the scenario's


@dataclass(frozen=True, eq=False)
class Masts:
    """A set of masts, as arrays with a value for each mast.

    A mast beside the track has the chainage of the nearest point on the track. A scenario's candidates have
    an entry for each option of each site, and the options of one site are consecutive.
    """

    xy_m: Floats
    branch: Ints
    chainage_m: Floats
    tx_power_dbm: Floats
    height_m: Floats
    price: Floats
    fixed: Bools  # one of its site's options must be built
    forbidden: Bools
    label: Any  # None where it has none
    option: Any
    site: Ints  # the index of its option among those of its site
    rank: Ints  # among that site's options
    peak_gain_dbi: Floats  # after the splitter's loss
    tilt_deg: Floats
    azimuth_deg: Floats  # a row of bearings from true north for each mast, padded with NaN
    north_deg: Floats  # the bearing of true north on the plane

    def __len__(self) -> int:
        return len(self.branch)

    def __getitem__(self, index: Ints | Bools) -> "Masts":
        return Masts(*(getattr(self, each.name)[index] for each in fields(self)))

    @cached_property
    def antennas(self) -> dict[Antenna, Bools]:
        """For each antenna, a mask of the masts that have it."""
        own = [each.antenna for each in self.option]
        return {each: np.array([it is each for it in own]) for each in dict.fromkeys(own) if each}

    def matches(self, xy_m: Floats) -> tuple[Ints, Ints]:
        """Return the indices of the points that coincide with a mast, and of those masts.

        If a site has several options, the index may be that of any one of them.
        """
        distances_m, nearest = KDTree(self.xy_m).query(xy_m)
        return np.flatnonzero(distances_m <= SAME_MAST_M), nearest[distances_m <= SAME_MAST_M]
