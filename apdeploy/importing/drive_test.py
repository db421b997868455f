"""A drive test as the radio paths that the propagation models are scored on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from apdeploy.importing.readings import Readings
from apdeploy.propagation.model import Paths
from apdeploy.scenario.mainline.heights import coarseness_notes, read_heights, unpack
from apdeploy.support.errors import InputError, blamed_on
from apdeploy.track.plane import LON_LAT, convert, parse_crs, plane_for


def paths_of(
    readings: Readings,
    frequency_mhz: float,
    heights_m: tuple[float | None, float | None],
    terrain: Sequence[Path],
    crs: str | None,
) -> tuple[Paths, list[str]]:
    """Return the readings' radio paths, and any notes about the terrain.

    `heights_m` holds the heights of the transmitter and the receiver, each of which may be None.
    """
    site_m, receiver_m = (math.nan if each is None else each for each in heights_m)
    distance_m = np.maximum(readings.distance_m, 1.0)
    sites_m = np.full(len(distance_m), site_m) if readings.site_height_m is None else readings.site_height_m
    paths = Paths(frequency_mhz, distance_m, sites_m, receiver_m)
    if not terrain:
        return paths, []
    if readings.points is None:
        raise InputError("--terrain needs readings with coordinates, and the transmitter's as --site.")
    if not readings.are_degrees and crs is None:
        raise InputError("--terrain needs the system of x and y. Name it, as in --crs EPSG:27700.")
    system = LON_LAT if readings.are_degrees else str(crs)
    with blamed_on("--crs"):
        parse_crs(system)
    plane = plane_for(points := readings.points.reshape(-1, 2), system)
    points_m = convert(points, system, plane)
    with blamed_on("--terrain"):
        heights, notes = read_heights(terrain, plane, points_m, None)
    mast_xy_m, train_xy_m = points_m.reshape(2, -1, 2)
    placed = replace(paths, mast_xy_m=mast_xy_m, train_xy_m=train_xy_m, ground=unpack(heights))
    return placed, [each.replace("the track", "the readings") for each in notes] + coarseness_notes(heights)
