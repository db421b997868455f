"""What became of each metre of track and of each station in an import."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from apdeploy.importing.survey import Feature, total_m
from apdeploy.support.arrays import Floats
from apdeploy.support.wording import counted, listed
from apdeploy.track.curves import Curve

NO_STATION = "they are not stations"
_LEAST_NAMED_M = 50.0
_MOST_NAMED = 12


class Station(NamedTuple):
    """A station, or a point that was considered as one."""

    name: str
    point_m: Floats
    rank: int = 0  # 2 if the file says that it is a station, 1 for a stop or a platform
    offset_m: float = 0.0  # its distance from the track
    along_m: float = 0.0  # its distance along the route, once it is placed on one
    is_shared: bool = False  # another line is nearer to it
    code: str | None = None  # tells it from an earlier station of the same name

    @property
    def label(self) -> str:
        return self.code or self.name


@dataclass
class Account:
    """A record of what an import kept and dropped. All coordinates are metres on the import's plane."""

    read_m: float = 0.0
    kept: list[Feature] = field(default_factory=list)
    links: list[Feature] = field(default_factory=list)  # added, to join kept track to its neighbour
    dropped: dict[str, list[Feature]] = field(default_factory=lambda: defaultdict(list))  # by reason
    twice_m: float = 0.0  # drawn twice with the same points, and so kept once
    stations: list[Station] = field(default_factory=list)
    passed_over: dict[str, list[Station]] = field(default_factory=lambda: defaultdict(list))  # by reason
    curves: list[tuple[Curve, Floats]] = field(default_factory=list)  # by chainage, each with its points
    notes: list[str] = field(default_factory=list)

    @property
    def kept_m(self) -> float:
        return total_m(self.kept)

    @property
    def dropped_m(self) -> dict[str, float]:
        found = {reason: total_m(lines) for reason, lines in self.dropped.items() if lines}
        return found | ({"track that is drawn twice": self.twice_m} if self.twice_m >= _LEAST_NAMED_M else {})

    def length_sentences(self) -> list[str]:
        dropped = [
            f"{kilometres(metres)} of {reason}" for reason, metres in self.dropped_m.items() if metres >= 1
        ]
        return [
            f"Read {kilometres(self.read_m)} of lines, and kept {kilometres(self.kept_m)}.",
            *[f"Dropped {'; '.join(dropped)}."] * bool(dropped),
        ]

    def station_sentences(self) -> list[str]:
        """Name every station that was passed over. A long list of entrances and the like is shortened."""
        found = []
        for reason, stations in self.passed_over.items():
            if names := sorted({each.name for each in stations}):
                if reason == NO_STATION and len(names) > _MOST_NAMED:
                    names = [*names[:_MOST_NAMED], counted(len(names) - _MOST_NAMED, "other")]
                found.append(f"Passed over these, because {reason}: {listed(names)}.")
        if shared := [each.label for each in self.stations if each.is_shared]:
            found.append(f"Kept these as interchanges, although another line is nearer: {listed(shared)}.")
        return found


def kilometres(length_m: float) -> str:
    return f"{length_m:.0f} m" if 0 < length_m < _LEAST_NAMED_M else f"{length_m / 1000:,.1f} km"
