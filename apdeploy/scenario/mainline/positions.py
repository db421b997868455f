"""The positions of the masts in a table, and the directions of their panels."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from apdeploy.scenario.mainline.geometry import Geometry, check_coordinates
from apdeploy.scenario.mainline.hardware import MOST_PANELS
from apdeploy.scenario.mainline.masts import SAME_MAST_M
from apdeploy.scenario.mainline.schema import Mast
from apdeploy.scenario.mainline.stretches import branch_number, checked_chainage_m
from apdeploy.scenario.messages import Path, Source
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import InputError, blamed_on
from apdeploy.track.plane import LON_LAT, convert, is_local

_FURTHEST_FROM_TRACK_M = 50_000.0
AGREEMENT_M = 25.0
_AIM_M = 1000.0  # by default, a panel is aimed at the track this far from its mast

Listed = tuple[Path, Mast, Source]


def merge_panel_rows(rows: Sequence[Listed], geometry: Geometry) -> tuple[list[Listed], Floats, Ints]:
    """Return the rows, their positions, and for each row the index of the first row at the same place.

    A register may have a row for each panel, so rows at one place that differ only in azimuth are merged.
    """
    xy_m = np.array([position_m(*row, geometry) for row in rows]).reshape(-1, 2)
    first, merged = np.arange(len(rows)), list(rows)
    is_kept = np.ones(len(rows), bool)
    for earlier, later in sorted(KDTree(xy_m).query_pairs(SAME_MAST_M)):
        first[later] = first[earlier]
        (path, row, source), other = merged[earlier], rows[later][1]
        if row.azimuth_deg and other.azimuth_deg and is_kept[earlier] and is_kept[later]:
            both = row.model_copy(update={"azimuth_deg": row.azimuth_deg + other.azimuth_deg})
            if both == other.model_copy(update={"azimuth_deg": both.azimuth_deg}):
                if len(row.azimuth_deg + other.azimuth_deg) > MOST_PANELS:
                    raise source.error(
                        path,
                        f"has more than {MOST_PANELS} panels. Leave out those that do not face the railway.",
                    )
                merged[earlier], is_kept[later] = (path, both, source), False
    kept = np.flatnonzero(is_kept)
    return [merged[each] for each in kept], xy_m[first[kept]], np.searchsorted(kept, first[kept])


def same_place(row: Listed, other: Listed, advice: str) -> InputError:
    return row[2].error(row[0], f"is at the same place as {other[2].place(*other[0])}. {advice}")


def position_m(path: Path, row: Mast, source: Source, geometry: Geometry) -> Floats:
    network, by_chainage_m = geometry.network, None
    if row.chainage_m is not None:
        number = branch_number(row.branch, network, path, source)
        chainage_m = checked_chainage_m(row.chainage_m, network, number, (*path, "chainage_m"), source)
        by_chainage_m = network.branches[number].points_at(np.array([chainage_m]))[0]
    pairs = [
        (point, crs)
        for point, crs in (([row.lon, row.lat], LON_LAT), ([row.x, row.y], geometry.crs))
        if None not in point
    ]
    if not pairs:
        if by_chainage_m is None:
            raise source.error(path, "has no place. Give lon and lat, x and y, or branch and chainage_m.")
        return by_chainage_m
    with blamed_on(source.place(*path)):
        (xy_m, offset_m), *others = (
            _near_the_track_m(np.array([point]), crs, geometry) for point, crs in pairs
        )
    if others and math.dist(xy_m, others[0][0]) > AGREEMENT_M:
        raise source.error(
            path, "its lon and lat and its x and y are different places. Correct one, or empty it."
        )
    if by_chainage_m is not None and math.dist(xy_m, by_chainage_m) > offset_m + AGREEMENT_M:
        raise source.error(
            path, "its coordinates and its chainage_m are different places. Correct one, or empty it."
        )
    return xy_m


def _near_the_track_m(point: Floats, crs: str, geometry: Geometry) -> tuple[Floats, float]:
    check_coordinates(point, crs)
    both_m = convert(np.vstack([point, point[:, ::-1]]), crs, geometry.plane)
    offset_m, if_swapped_m = geometry.network.locate(np.nan_to_num(both_m, posinf=1e9))[2]
    if offset_m > _FURTHEST_FROM_TRACK_M:
        cause = (
            "Check its coordinates."
            if if_swapped_m > _FURTHEST_FROM_TRACK_M
            else "Its coordinates or the track's are swapped: put longitude, or east, first."
        )
        raise InputError(f"is {offset_m / 1000:,.0f} km from the track. {cause}")
    return both_m[0], offset_m


def bearings_deg(from_m: Floats, to_m: Floats) -> Floats:
    """Return the bearings from one set of points to another, clockwise from grid north."""
    return np.degrees(np.arctan2(*(to_m - from_m).T))


def true_north_deg(geometry: Geometry, xy_m: Floats) -> Floats:
    if is_local(geometry.crs):
        return np.zeros(len(xy_m))
    return bearings_deg(xy_m, convert(geometry.lon_lat(xy_m) + np.array([0, 1e-3]), LON_LAT, geometry.plane))


def along_the_track_deg(geometry: Geometry, xy_m: Floats, branch: Ints, chainage_m: Floats) -> Floats:
    """Aim two panels of each mast along the track.

    Near the end of a branch, they point in opposite directions.
    """
    room_m = np.minimum([chainage_m, geometry.network.lengths_m[branch] - chainage_m], _AIM_M)
    back, ahead = (
        bearings_deg(xy_m, geometry.network.points_at(branch, chainage_m + step_m))
        for step_m in (-room_m[0], room_m[1])
    )
    is_short = room_m < room_m[::-1] / 4
    return np.column_stack(
        [np.where(is_short[0], ahead + 180, back), np.where(is_short[1], back + 180, ahead)]
    )
