"""The common form of every file of geodata: lines and points, each with its attributes."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from apdeploy.scenario.mainline.attributes import flattened, speed_keys, speed_kmh_of, tunnel_flag
from apdeploy.support.arrays import Floats, segment_lengths_m
from apdeploy.support.errors import InputError
from apdeploy.tables.truths import read_truth

OSM_CREDIT = "Track data © OpenStreetMap contributors, under the Open Database Licence."
TUNNEL_LAYER = "in_a_layer_of_tunnels"  # marks the features of a folder or layer called "tunnels"


@dataclass(frozen=True, eq=False)
class Feature:
    """A line or a point, with its attributes."""

    points: Floats  # a station has a single point
    tags: dict[str, str]
    is_tunnel: bool | None = None  # None where the file does not say
    speed_kmh: float | None = None
    error: str | None = None  # a bad attribute, which is reported only if this line is imported
    # Only an alignment has these two. A straight has an infinite radius.
    radius_m: float | None = None
    chainage_m: tuple[float, float] | None = None

    @cached_property
    def length_m(self) -> float:
        """The length, which is valid once the feature has been projected onto the plane."""
        return float(segment_lengths_m(self.points).sum())

    @property
    def is_bridge(self) -> bool:
        """Whether the line is a bridge. OpenStreetMap may write the kind of bridge instead of "yes"."""
        try:
            return bool(read_truth(self.tags.get("bridge")))
        except InputError:
            return True

    def part(self, start_m: float, end_m: float) -> "Feature":
        """Return the part of a line between two distances from its start."""
        along_m = np.concatenate([[0.0], np.cumsum(segment_lengths_m(self.points))])
        kept_m = [start_m, *along_m[(along_m > start_m + 0.01) & (along_m < end_m - 0.01)], end_m]
        points = np.column_stack([np.interp(kept_m, along_m, axis) for axis in self.points.T])
        if self.chainage_m is None:
            return replace(self, points=points)
        first_m, last_m = np.interp([start_m, end_m], along_m[[0, -1]], self.chainage_m).tolist()
        return replace(self, points=points, chainage_m=(first_m, last_m))


def total_m(lines: Iterable[Feature]) -> float:
    return sum(each.length_m for each in lines)


def shapes_of(lines: Iterable[Feature]) -> Any:
    if not (parts := [each.points for each in lines]):
        return np.empty(0, object)
    return shapely.linestrings(
        np.concatenate(parts), indices=np.repeat(np.arange(len(parts)), list(map(len, parts)))
    )


def in_a_fixed_order(lines: list[Feature]) -> list[Feature]:
    """Sort and orient the lines, so that the result does not depend on their order in the file.

    Where track is drawn twice, the first copy is used, so tunnels and high speeds are sorted first.
    """
    keyed = []
    for line in lines:
        points = line.points.tolist()
        if points[::-1] < points:
            line, points = replace(line, points=line.points[::-1]), points[::-1]
        keyed.append(((not line.is_tunnel, -(line.speed_kmh or 0), points, sorted(line.tags.items())), line))
    return [line for _, line in sorted(keyed, key=lambda each: each[0])]


@dataclass
class Survey:
    lines: list[Feature] = field(default_factory=list)
    points: list[Feature] = field(default_factory=list)
    areas: list[Feature] = field(default_factory=list)  # polygons, each reduced to its centre
    skipped: Counter[str] = field(default_factory=Counter)
    crs: str | None = None
    credit: str = ""
    notes: list[str] = field(default_factory=list)
    undrawn: list[tuple[str, ...]] = field(default_factory=list)  # the names of routes that have no track

    def add(self, kind: str, coordinates: Any, tags: dict[Any, Any], place: str = "a line") -> None:
        """Add a GeoJSON Point, LineString or Polygon.

        Any other or invalid geometry is counted and skipped.
        """
        if kind not in ("Point", "LineString", "Polygon"):
            self.skipped["with no geometry" if kind == "empty" else "that are neither lines nor points"] += 1
            return
        try:
            listed = (
                [coordinates] if kind == "Point" else coordinates[0] if kind == "Polygon" else coordinates
            )
            points = np.array([each[:2] for each in listed], float)
        except (TypeError, ValueError, KeyError, IndexError):
            points = np.empty(0)
        if (
            points.ndim != 2
            or points.shape[1] != 2
            or not np.isfinite(points).all()
            or (kind != "Point" and (points == points[0]).all())
        ):
            self.skipped["with invalid coordinates"] += 1
            return
        texts = {
            key: text
            for key, value in flattened(tags).items()
            if value is not None and (text := " ".join(str(value).split())) not in ("", "nan", "NaT")
        }
        if kind == "LineString":
            self.lines.append(_line(points, texts, place))
        elif kind == "Point":
            self.points.append(Feature(points, texts))
        else:
            centre = shapely.MultiPoint(points).convex_hull.centroid
            self.areas.append(Feature(shapely.get_coordinates(centre), texts))

    def absorb(self, other: "Survey") -> None:
        self.lines += other.lines
        self.points += other.points
        self.skipped += other.skipped
        self.notes += other.notes
        self.undrawn += other.undrawn
        self.credit = " ".join(dict.fromkeys(filter(None, (self.credit, other.credit))))


def _line(points: Floats, tags: dict[str, str], place: str) -> Feature:
    speed_kmh = speed_kmh_of(tags, speed_keys(tags))
    speed_kmh = speed_kmh and round(speed_kmh, 1)
    try:
        return Feature(points, tags, tunnel_flag(tags, place), speed_kmh)
    except InputError as error:
        return Feature(points, tags, None, speed_kmh, str(error))
