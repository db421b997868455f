"""A common description of sections and branches, and their division into intervals of 100 m."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from apdeploy.support.arrays import Floats, Ints
from apdeploy.track.chainage import Mileage

INTERVAL_M = 100.0
_SHORTEST_M = 1.0  # a shorter piece at a track's end joins the interval beside it
_INSET_M = 0.002


@dataclass(frozen=True)
class Track:
    """A section or a branch. `offset_m` places its chainage on the axis of the whole line."""

    name: str
    start_m: float
    end_m: float
    offset_m: float = 0.0
    lane: int = 0  # the index of its track, on a line with parallel tracks
    mileage: Mileage = field(default_factory=Mileage)

    def interval_edges_m(self) -> Floats:
        """Return the track's ends, and each multiple of 100 m of the railway's chainage between them."""
        low_m, high_m = sorted(map(self.mileage.own_m, (self.start_m, self.end_m)))
        first, last = math.ceil((low_m + _SHORTEST_M) / INTERVAL_M), (high_m - _SHORTEST_M) // INTERVAL_M
        inner_m = self.mileage.along_m(INTERVAL_M * np.arange(first, last + 1))
        return np.concatenate([[self.start_m], np.sort(inner_m), [self.end_m]])


class Intervals:
    """The 100 m intervals of some tracks, in order. A place on a boundary belongs to the later interval."""

    def __init__(self, tracks: Sequence[Track], numbers: Iterable[int]) -> None:
        edges_m = {number: tracks[number].interval_edges_m() for number in sorted(numbers)}
        self._tracks = tracks
        self.track = np.repeat(list(edges_m), [len(each) - 1 for each in edges_m.values()])
        self.start_m, self.end_m = np.hstack([[each[:-1], each[1:]] for each in edges_m.values()])
        starts_m, ends_m = np.array([(each.start_m, each.end_m) for each in tracks]).T
        self._offsets_m = np.cumsum(np.ceil(ends_m - starts_m) + 10) - np.ceil(ends_m)

    def __len__(self) -> int:
        return len(self.track)

    def ends(self) -> tuple[Ints, Floats]:
        """The track and chainage of a place just inside each end of each interval."""
        return np.tile(self.track, 2), np.append(self.start_m + _INSET_M, self.end_m - _INSET_M)

    def holding(self, track: Ints, chainage_m: Floats) -> Ints:
        starts_m = self._offsets_m[self.track] + self.start_m
        return np.searchsorted(starts_m, self._offsets_m[track] + chainage_m + 1e-5, side="right") - 1

    def lowest(self, track: Ints, chainage_m: Floats, values: Floats) -> Ints:
        """Return, for each interval, the index of the place with the lowest value.

        No interval may be empty.
        """
        interval = self.holding(track, chainage_m)
        order = np.lexsort((values, interval))
        return order[np.searchsorted(interval[order], np.arange(len(self)))]

    def place(self, index: int, noun: str) -> dict[str, Any]:
        """Return the columns that locate an interval. `noun` is the first heading: "section" or "branch"."""
        track, ends_m = self._tracks[self.track[index]], (self.start_m[index], self.end_m[index])
        start_m, end_m = (round(float(track.mileage.own_m(each)), 2) + 0.0 for each in ends_m)
        start, end = map(track.mileage.written, ends_m)
        return {noun: track.name, "from": start, "to": end, "start_m": start_m, "end_m": end_m}


def known(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None
