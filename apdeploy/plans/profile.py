"""A plan's profile along the track and its robustness, in a form that all kinds of scenario share."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from apdeploy.support.arrays import Bools, Floats, Ints, runs_of

FaultKind = Literal["gap", "gap with a site down", "short handover"]


class Fault(NamedTuple):
    """A stretch, or a single place, where a plan fails a requirement."""

    what: FaultKind
    track: int
    start_m: float
    end_m: float


class LevelProfile(NamedTuple):
    """The mean received level at the places of a `Profile`. The fields have the same meaning as there."""

    values: Floats
    limit: Floats
    server: Ints
    down: list[tuple[Ints, Floats]]


@dataclass(frozen=True, eq=False)
class Profile:
    """The outage or level along one section.

    The first five fields have a value for each place, in order along each track.
    """

    track: Ints
    chainage_m: Floats
    values: Floats  # NaN where the requirements do not apply
    limit: Floats
    server: Ints
    site_track: Ints
    site_chainage_m: Floats
    # For each site, the places that change when it fails and their new values. The list is empty if the time
    # limit was reached first.
    down: list[tuple[Ints, Floats]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    site_is_fixed: list[bool] = field(default_factory=list)
    levels: LevelProfile | None = None  # given in addition if `values` are outages
    site_map_m: Floats | None = None
    site_height_m: Floats | None = None
    site_actions: list[str] | None = None  # keep, upgrade or build; given if the scenario has existing masts
    retired_map_m: Floats | None = None
    retired_names: list[str] = field(default_factory=list)
    carrier_ratios_db: Floats | None = None  # a row of co-channel ratios and one of adjacent-channel ratios


def faults_where(what: FaultKind, profile: Profile, marked: Bools) -> list[Fault]:
    """Return a fault for each run of marked places, in a profile that has only one track."""
    ends_m = np.sort(profile.chainage_m[runs_of(marked) - np.arange(2)])
    return [Fault(what, int(profile.track[0]), *each) for each in ends_m.tolist()]


MOST_SHADOWING_DB = 10  # the search for the shadowing that a plan can take stops here


@dataclass(frozen=True)
class Robustness:
    """How much link budget a plan can lose, or how much more shadowing it can take, and still pass.

    The two limits apply separately, and each is rounded down.
    """

    link_budget_db: float
    shadowing_db: float | None  # None where the model has no shadowing
    first_to_fail: str = "the outage limit"

    def __str__(self) -> str:
        shadowing = ""
        if self.shadowing_db is not None:
            at_least = "at least " * (self.shadowing_db >= MOST_SHADOWING_DB)
            shadowing = f", or can take {at_least}{self.shadowing_db:.2f} dB more shadowing,"
        return (
            f"It has {self.link_budget_db:.1f} dB of link budget to spare{shadowing} before "
            f"{self.first_to_fail} fails."
        )
