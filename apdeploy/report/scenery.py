"""A line as a report draws it, in terms that every kind of scenario can fill."""

from dataclasses import dataclass, field

from apdeploy.propagation.ground import Ground
from apdeploy.support.arrays import Floats
from apdeploy.track.chainage import Mileage


@dataclass(frozen=True)
class Track:
    """A section or a branch. `offset_m` places its chainage on the axis of the whole line."""

    name: str
    start_m: float
    end_m: float
    offset_m: float = 0.0
    lane: int = 0  # which of the line's parallel tracks it is on
    mileage: Mileage = field(default_factory=Mileage)


@dataclass(frozen=True)
class Span:
    """A stretch to mark, on the axis of the whole line."""

    what: str  # such as station, curve or tunnel
    name: str
    start_m: float
    end_m: float
    lane: int = 0
    is_labelled: bool = False


@dataclass(frozen=True, eq=False)
class PathScenery:
    """What it takes to draw the ground under a radio path."""

    ground: Ground
    frequency_mhz: float
    train_height_m: float
    clutter_height_m: Floats  # the least, at each value of a profile


@dataclass(frozen=True, eq=False)
class Scenery:
    tracks: list[Track]
    spans: list[Span]
    quantity: str  # whose unit a profile has
    axis_label: str
    limit_label: str
    map_m: Floats | None = None  # with a map, the place of each value of a profile
    paths: PathScenery | None = None
    lanes: tuple[str, ...] = ()  # the names of parallel tracks
    is_dual: bool = False
    has_actions: bool = False  # some masts stand today
    carrier_limits_db: tuple[float, float] | None = None  # co-channel and adjacent-channel
