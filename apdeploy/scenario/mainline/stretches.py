"""The track's attributes at each chainage. They come from its lines, and zones override them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.schema import SiteRow, TrackAttributes, ZoneRow
from apdeploy.scenario.messages import Path, Source
from apdeploy.support.arrays import Bools, Floats, Ints, runs_of
from apdeploy.support.errors import suggest
from apdeploy.tables.headings import CHAIN_M
from apdeploy.track.chainage import Mileage
from apdeploy.track.network import Network

_ROUNDING_M = 1.0

# Each row gives a tunnel length, and the number and type of repeaters for tunnels shorter than that (Lyu
# 2020, after Siemens 2004).
_REPEATERS = (
    (100.0, 0, "none"),
    (300.0, 1, "one repeater"),
    (1000.0, 1, "one repeater with radiating cable"),
    (1200.0, 2, "two repeaters with radiating cable"),
    (np.inf, 2, "two repeaters with distributed antennas or radiating cable"),
)


@dataclass(frozen=True)
class Stretch:
    branch: int
    start_m: float
    end_m: float

    def holds(self, branch: Ints, chainage_m: Floats) -> Bools:
        return (
            (branch == self.branch) & (chainage_m >= self.start_m - 1e-6) & (chainage_m <= self.end_m + 1e-6)
        )


@dataclass(frozen=True)
class Tunnel:
    stretches: tuple[Stretch, ...]

    @property
    def length_m(self) -> float:
        return round(sum(each.end_m - each.start_m for each in self.stretches), 3)

    @property
    def equipment(self) -> tuple[int, str]:
        return next((count, words) for under_m, count, words in _REPEATERS if self.length_m < under_m)


def branch_number(name: str | None, network: Network, path: Path, source: Source) -> int:
    names = [branch.name for branch in network.branches]
    if name is None and len(names) == 1:
        return 0
    if name not in names:
        problem = "is missing." if name is None else f"there is no branch {name!r}."
        raise source.error((*path, "branch"), f"{problem} {suggest(name or '', names)}")
    return names.index(name)


def checked_chainage_m(chainage_m: float, network: Network, number: int, path: Path, source: Source) -> float:
    """Convert a chainage to the distance from the branch's first node, and check that it is on the branch."""
    branch = network.branches[number]
    along_m = branch.mileage.along_m(chainage_m)
    rounding_m = CHAIN_M if branch.mileage.is_in_miles else _ROUNDING_M
    if not -rounding_m * (branch.mileage != Mileage()) <= along_m <= branch.length_m + rounding_m:
        ends = [f"{branch.mileage.own_m(each):.0f}" for each in (0.0, branch.length_m)]
        problem = (
            f"{chainage_m:.10g} m is outside {branch.name!r}, whose chainage runs from {' to '.join(ends)} m."
        )
        in_miles = " to ".join(map(branch.mileage.written, (0.0, branch.length_m)))
        raise source.error(
            path,
            problem
            + f" That is {in_miles}." * branch.mileage.is_in_miles
            + " Give a chainage in that range.",
        )
    return float(min(max(along_m, 0.0), branch.length_m))


def stretch_of(row: ZoneRow | SiteRow, network: Network, path: Path, source: Source) -> Stretch:
    """Return the stretch that a row describes. A missing start or end means that end of the branch.

    On a branch with falling chainage, the start and end may be given in either order.
    """
    number = branch_number(row.branch, network, path, source)
    branch = network.branches[number]
    start_m, end_m = (
        otherwise_m if given_m is None else checked_chainage_m(given_m, network, number, (*path, key), source)
        for key, given_m, otherwise_m in (
            ("start_m", row.start_m, 0.0),
            ("end_m", row.end_m, branch.length_m),
        )
    )
    if branch.mileage.scale < 0 and start_m != end_m:
        start_m, end_m = sorted((start_m, end_m))
    if end_m <= start_m:
        start_m, end_m = map(branch.mileage.own_m, (start_m, end_m))
        raise source.error(
            path, f"has end_m = {end_m:g}, which is not past start_m = {start_m:g}. Put them in order."
        )
    return Stretch(number, start_m, end_m)


class Stretches:
    def __init__(self, geometry: Geometry, zones: list[ZoneRow], source: Source) -> None:
        self._geometry = geometry
        self._of_lines = {
            key: np.array([getattr(line, key) for line in geometry.lines], object)
            for key in TrackAttributes.model_fields
        }
        self._zones: dict[int, list[tuple[Stretch, ZoneRow]]] = defaultdict(list)
        for index, row in enumerate(zones):
            stretch = stretch_of(row, geometry.network, ("zones", index), source)
            for other, earlier in self._zones[stretch.branch]:
                both = [
                    key
                    for key in TrackAttributes.model_fields
                    if None not in (getattr(row, key), getattr(earlier, key))
                ]
                if both and max(stretch.start_m, other.start_m) < min(stretch.end_m, other.end_m):
                    own_m = geometry.network.branches[other.branch].mileage.own_m
                    raise source.error(
                        ("zones", index),
                        f"overlaps the zone from {own_m(other.start_m):g} to {own_m(other.end_m):g} m, "
                        f"and both set {both[0]}. "
                        "End one where the other starts.",
                    )
            self._zones[stretch.branch].append((stretch, row))

    def values(self, key: str, branch: Ints, chainage_m: Floats) -> Any:
        """Return an attribute's value at each place, as an object array with None where it is not given."""
        of_lines, order = self._of_lines[key], np.argsort(branch, kind="stable")
        values = np.full(len(branch), None, object)
        numbers, firsts = np.unique(branch[order], return_index=True)
        for number, at in zip(numbers, np.split(order, firsts[1:]), strict=False):
            values[at] = of_lines[self._geometry.network.branches[number].lines_at(chainage_m[at])]
            for stretch, row in self._zones[number]:
                if getattr(row, key) is not None:
                    values[at[stretch.holds(branch[at], chainage_m[at])]] = getattr(row, key)
        return values

    def edges_m(self, number: int) -> Floats:
        """A branch's ends, and the chainages at which one of its lines or zones starts or ends."""
        branch = self._geometry.network.branches[number]
        zone_ends_m = [end_m for each, _ in self._zones[number] for end_m in (each.start_m, each.end_m)]
        return np.union1d(
            branch.chainage_m[1:-1][np.diff(branch.lines) != 0], [0.0, branch.length_m, *zone_ends_m]
        )

    def tunnels(self) -> list[Tunnel]:
        """Find the tunnels. Stretches of tunnel that meet at a node count as one."""
        tunnels: list[tuple[set[int], list[Stretch]]] = []
        for number, branch in enumerate(self._geometry.network.branches):
            edges_m = self.edges_m(number)
            middles_m = (edges_m[1:] + edges_m[:-1]) / 2
            inside = self.values("tunnel", np.full(len(middles_m), number), middles_m).astype(bool)
            for start_m, end_m in edges_m[runs_of(inside)]:
                nodes = {
                    node
                    for node, meets in zip(
                        branch.nodes, (start_m == 0, end_m == branch.length_m), strict=True
                    )
                    if meets
                }
                joined = [each for each in tunnels if each[0] & nodes]
                tunnels = [each for each in tunnels if not each[0] & nodes]
                parts = [
                    *(part for _, each in joined for part in each),
                    Stretch(number, float(start_m), float(end_m)),
                ]
                tunnels.append((nodes.union(*(each for each, _ in joined)), parts))
        return [Tunnel(tuple(parts)) for _, parts in tunnels]


def within(stretches: list[Stretch], branch: Ints, chainage_m: Floats) -> Bools:
    inside = np.zeros(len(branch), bool)
    for stretch in stretches:
        inside |= stretch.holds(branch, chainage_m)
    return inside
