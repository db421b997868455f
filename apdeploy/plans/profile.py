"""The link along a plan and what it can lose, in terms that every kind of scenario can fill."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from apdeploy.support.arrays import Bools, Floats, Ints, runs_of

FaultKind = Literal["gap", "gap with a site down", "short handover"]


class Fault(NamedTuple):
    """A stretch, or a single place, at which a plan does not give what is asked."""

    what: FaultKind
    track: int
    start_m: float
    end_m: float


class LevelProfile(NamedTuple):
    """The mean received level at the places of a profile, whose fields of these names it follows."""

    values: Floats
    limit: Floats
    server: Ints
    down: list[tuple[Ints, Floats]]


@dataclass(frozen=True, eq=False)
class Profile:
    """The link along one section. The first five have a value for each place, in order along each track."""

    track: Ints
    chainage_m: Floats
    values: Floats  # NaN where they do not count
    limit: Floats
    server: Ints
    site_track: Ints
    site_chainage_m: Floats
    # What changes when each site fails. It is empty if the time limit came first.
    down: list[tuple[Ints, Floats]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    site_is_fixed: list[bool] = field(default_factory=list)
    levels: LevelProfile | None = None  # where the values are outages
    site_map_m: Floats | None = None
    site_height_m: Floats | None = None
    site_actions: list[str] | None = None  # keep, upgrade or build, where some masts stand today
    retired_map_m: Floats | None = None
    retired_names: list[str] = field(default_factory=list)
    carrier_ratios_db: Floats | None = None  # co-channel and adjacent-channel, a row each, at each place


def faults_where(what: FaultKind, profile: Profile, marked: Bools) -> list[Fault]:
    """For a profile of one track."""
    ends_m = np.sort(profile.chainage_m[runs_of(marked) - np.arange(2)])
    return [Fault(what, int(profile.track[0]), *each) for each in ends_m.tolist()]


@dataclass(frozen=True)
class Robustness:
    """What a plan can lose, one thing at a time, and still pass. Each is rounded down."""

    link_budget_db: float
    shadowing_db: float | None  # None where the model has no shadowing
    first_to_fail: str = "the outage limit"

    def __str__(self) -> str:
        shadowing = (
            "" if self.shadowing_db is None else f", or can take {self.shadowing_db:.2f} dB more shadowing,"
        )
        return (
            f"It has {self.link_budget_db:.1f} dB of link budget to spare{shadowing} before "
            f"{self.first_to_fail} fails."
        )
