"""The description of a line that a report draws, in a form that all kinds of scenario share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from apdeploy.plans.tracks import Track
from apdeploy.propagation.ground import Ground
from apdeploy.support.arrays import Floats

FORBIDDEN = "no sites allowed"


@dataclass(frozen=True)
class Span:
    """A stretch to mark, on the axis of the whole line."""

    what: str  # such as station, curve or tunnel
    name: str
    start_m: float
    end_m: float
    lane: int = 0
    is_labelled: bool = False


class Label(NamedTuple):
    """A station's name, at its middle."""

    name: str
    track: int
    chainage_m: float


@dataclass(frozen=True, eq=False)
class PathTerrain:
    """The data needed to draw the ground under a radio path."""

    ground: Ground
    frequency_mhz: float
    train_height_m: float
    clutter_height_m: Floats  # the minimum clutter height at each place of a profile


@dataclass(frozen=True, eq=False)
class LineDiagram:
    tracks: list[Track]
    spans: list[Span]
    quantity: str  # the metric that a profile shows
    stations: list[Label] = field(default_factory=list)
    required_label: str = "required mean level"
    # The name and value of a level that applies along the whole line.
    design_level: tuple[str, float] | None = None
    # Levels are clipped here, or the peaks at the sites would flatten the plot.
    highest_drawn_dbm: float = -40.0
    map_m: Floats | None = None  # for a map, the coordinates of each place of a profile
    # For a map, converts a track's chainages to coordinates.
    points_m: Callable[[int, Floats], Floats] | None = None
    forbidden: list[tuple[int, float, float]] = field(default_factory=list)  # on a map: track, start and end
    paths: PathTerrain | None = None
    lanes: tuple[str, ...] = ()  # the names of parallel tracks
    is_dual: bool = False
    has_actions: bool = False  # whether the scenario has existing masts
    carrier_limits_db: tuple[float, float] | None = None  # co-channel and adjacent-channel

    @property
    def has_outages(self) -> bool:
        return self.quantity == "max_outage"

    @property
    def is_end_to_end(self) -> bool:
        return any(each.offset_m for each in self.tracks)

    @cached_property
    def map_origin_m(self) -> list[float]:
        return [0.0, 0.0] if self.map_m is None else self.map_m.min(axis=0).tolist()

    def km(self, track: int, chainage_m: float) -> float:
        """Convert a track's chainage to kilometres on the axis of the whole line."""
        return round((self.tracks[track].offset_m + chainage_m) / 1000, 4)
