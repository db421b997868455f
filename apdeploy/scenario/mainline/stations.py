"""A main line's stations. They label the plots, and have no effect on the plans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.positions import position_m
from apdeploy.scenario.mainline.schema import Mast, StationRow
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.wording import listed

_FAR_M = 1000.0


class Station(NamedTuple):
    name: str
    branch: int
    chainage_m: float


def stations_of(
    rows: Sequence[StationRow], geometry: Geometry, source: Source
) -> tuple[tuple[Station, ...], list[str]]:
    """Place each station at the nearest point on the track, with a note about any that are far from it."""
    if not rows:
        return (), []
    points_m = []
    for index, row in enumerate(rows):
        place = validate(Mast, row.model_dump(exclude={"name"}), Source.at(source.place("stations", index)))
        points_m.append(position_m(("stations", index), place, source, geometry))
    branch, chainage_m, offset_m = geometry.network.locate(np.array(points_m))
    far = [row.name for row, each in zip(rows, offset_m, strict=True) if each > _FAR_M]
    note = f"These stations are over 1 km from the track, and are drawn at its nearest place: {listed(far)}."
    names = [row.name for row in rows]
    return tuple(map(Station, names, branch.tolist(), chainage_m.tolist())), [note] * bool(far)
