"""Projecting a scenario's lines onto a plane and joining them into a network."""

from dataclasses import dataclass

import numpy as np
import shapely

from apdeploy.scenario.mainline.schema import Line
from apdeploy.support.arrays import Floats, segment_lengths_m
from apdeploy.support.errors import InputError
from apdeploy.support.wording import counted
from apdeploy.track.network import Network, trace_network
from apdeploy.track.plane import LON_LAT, convert, is_local, parse_crs, plane_for
from apdeploy.track.snapping import snap_ends

_AREA_SLACK_DEGREES = 10.0
_MOST_PIECES_NAMED = 4


@dataclass(frozen=True)
class Geometry:
    crs: str  # the system of the scenario's own coordinates
    plane: str
    network: Network
    lines: list[Line]

    def lon_lat(self, points_m: Floats) -> Floats:
        return convert(points_m, self.plane, LON_LAT)

    @property
    def axes(self) -> tuple[str, str]:
        """The names of the coordinates that results use."""
        return ("x", "y") if is_local(self.crs) else ("lon", "lat")

    @property
    def system(self) -> str:
        """The coordinate system that results use."""
        return self.crs if is_local(self.crs) else LON_LAT


def check_coordinates(points: Floats, crs: str) -> None:
    """Raise `InputError` if the coordinates are implausible for this coordinate system."""
    extent = abs(points).max(axis=0)
    if is_local(crs):
        return
    if parse_crs(crs).is_geographic:
        if extent.max() > 360:
            raise InputError(
                f"has coordinates such as {extent.max():.10g}, which look like metres and not degrees. "
                'Name their system under [track], as in crs = "EPSG:27700", or with --crs. '
                'For metres on a plane of your own, the system is "local", as in --crs local.'
            )
        if extent[1] > 90:
            raise InputError(
                f"has a latitude of {extent[1]:g}, so latitude and longitude look swapped. "
                "Put longitude first."
            )
        return
    if np.all(extent <= (180, 90)):
        raise InputError(
            f"has coordinates that look like degrees, not those of {crs}. Leave the crs out, "
            "or use lon and lat."
        )
    lon_lat = convert(points, crs, LON_LAT)
    if not np.isfinite(lon_lat).all() or _is_outside(lon_lat, crs):
        raise InputError(
            f"lies far outside the area of {crs}. Check the system, and that east comes before north."
        )


def _is_outside(lon_lat: Floats, crs: str) -> bool:
    area = parse_crs(crs).area_of_use
    if area is None or area.west > area.east:
        return False
    low, high = np.array(area.bounds).reshape(2, 2)
    return bool(np.any((lon_lat < low - _AREA_SLACK_DEGREES) | (lon_lat > high + _AREA_SLACK_DEGREES)))


def build_geometry(lines: list[Line], crs: str, snap_m: float) -> tuple[Geometry, list[str]]:
    """Build the network, and return it with notes on the gaps that were closed and those that remain."""
    points = np.array([point for line in lines for point in line.points]).reshape(-1, 2)
    if len(points) == 0:
        raise InputError("holds no track. Add a line.")
    check_coordinates(points, crs)
    plane = plane_for(points, crs)
    lines_m = np.split(convert(points, crs, plane), np.cumsum([len(line.points) for line in lines])[:-1])
    kinds = [(bool(line.tunnel), line.speed_kmh or 0.0) for line in lines]
    snapped, moved = snap_ends(lines_m, snap_m, kinds)
    network = trace_network(snapped, [line.name for line in lines], kinds)
    if not network.branches:
        raise InputError("its lines have no length. Give each two or more different points.")
    notes = [f"Joined {counted(moved, 'loose line end')} to track within {snap_m:g} m."] * bool(moved)
    twice_m = sum(segment_lengths_m(line).sum() for line in snapped) - network.length_m
    notes += [f"{twice_m / 1000:,.1f} km of track is given twice, and counts once."] * bool(twice_m >= 100)
    return Geometry(crs, plane, network, lines), notes + _pieces_note(network)


def _pieces_note(network: Network) -> list[str]:
    if len(network.pieces) == 1:
        return []
    shapes = [shapely.MultiLineString([branch.points_m for branch in piece]) for piece in network.pieces]
    named = [
        f"{network.pieces[index][0].name} ({shape.length / 1000:,.1f} km long, "
        f"{min(shape.distance(other) for other in shapes if other is not shape):,.0f} m from other track)"
        for index, shape in enumerate(shapes[1 : 1 + _MOST_PIECES_NAMED], start=1)
    ]
    more = ["more"] * (len(shapes) > 1 + len(named))
    return [
        f"The track is in {len(shapes)} pieces that do not connect. Apart from the longest: "
        f"{'; '.join(named + more)}. "
        "All are planned, but no train passes between them. Raise track.snap_m to close a gap."
    ]
