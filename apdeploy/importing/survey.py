"""What any file of geodata comes to: lines and stations, in longitude and latitude."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from apdeploy.support.arrays import Floats

OSM_CREDIT = "Track data © OpenStreetMap contributors, under the Open Database Licence."


@dataclass(frozen=True, eq=False)
class Feature:
    points: Floats  # one for a station
    tags: dict[str, str]


@dataclass
class Survey:
    lines: list[Feature] = field(default_factory=list)
    points: list[Feature] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    crs: str | None = None
    credit: str = ""

    def add(self, kind: str, coordinates: Any, tags: dict[Any, Any]) -> None:
        """A GeoJSON Point or LineString. Anything else, or anything invalid, is counted and skipped."""
        if kind not in ("Point", "LineString"):
            self.skipped["with no geometry" if kind == "empty" else "that are neither lines nor points"] += 1
            return
        try:
            points = np.array(
                [each[:2] for each in ([coordinates] if kind == "Point" else coordinates)], float
            )
        except (TypeError, ValueError, KeyError):
            points = np.empty(0)
        if (
            points.ndim != 2
            or points.shape[1] != 2
            or not np.isfinite(points).all()
            or (kind != "Point" and not np.ptp(points, axis=0).any())
        ):
            self.skipped["with invalid coordinates"] += 1
            return
        texts = {
            str(key).casefold(): " ".join(str(value).split())
            for key, value in tags.items()
            if value == value and value is not None
        }
        (self.points if kind == "Point" else self.lines).append(
            Feature(points, {key: text for key, text in texts.items() if text})
        )
