"""Joining lines whose ends nearly meet."""

from collections import Counter

import numpy as np
import shapely

from apdeploy.support.arrays import Floats, segment_lengths_m

Vertex = tuple[float, float]

_DECIMALS = 2  # vertices that agree to the centimetre are one


def vertices_of(points_m: Floats) -> list[Vertex]:
    return [(x, y) for x, y in np.round(points_m, _DECIMALS).tolist()]


def snap_ends(lines_m: list[Floats], reach_m: float) -> tuple[list[list[Vertex]], int]:
    """Move each loose end onto another end within reach, or failing that onto another line.

    Returns the lines and how many ends were moved. Lines that only cross stay apart, as at a bridge.
    """
    lines = [_tidied(vertices_of(points_m), reach_m) for points_m in lines_m]
    uses = Counter(vertex for line in lines if len(line) > 1 for vertex in line)
    shapes = [shapely.LineString(line) if len(line) > 1 else None for line in lines]
    tree = shapely.STRtree(shapes)
    moved = 0
    for onto_ends in (True, False):
        for number, line in enumerate(lines):
            for end in (0, -1):
                if len(line) < 2 or uses[line[end]] > 1:
                    continue
                near = sorted(tree.query(shapely.Point(line[end]), "dwithin", 2 * reach_m))
                find = _nearest_end if onto_ends else _foot_on_a_line
                if (target := find(lines, near, number, end, reach_m)) is not None:
                    line[end] = target
                    uses[target] += 2
                    moved += 1
    return lines, moved


def _tidied(vertices: list[Vertex], reach_m: float) -> list[Vertex]:
    """Without repeated vertices, which would hide an end, or small spikes, which would make one."""
    line: list[Vertex] = []
    for vertex in vertices:
        if line[-2:-1] == [vertex] and _length_m(line[-2:]) <= reach_m:
            line.pop()
        elif line[-1:] != [vertex]:
            line.append(vertex)
    return line


def _length_m(line: list[Vertex]) -> float:
    return float(segment_lengths_m(line).sum())


def _nearest_end(
    lines: list[list[Vertex]], near: list[int], number: int, end: int, reach_m: float
) -> Vertex | None:
    own, opposite = lines[number][end], lines[number][-1 - end]
    is_long = _length_m(lines[number]) > 4 * reach_m  # a short line must not close on itself
    ends = [vertex for other in near for vertex in (lines[other][0], lines[other][-1])]
    offers = [
        (float(np.hypot(*np.subtract(vertex, own))), vertex)
        for vertex in ends
        if vertex != own and (is_long or vertex != opposite)
    ]
    return min(offers)[1] if offers and min(offers)[0] <= reach_m else None


def _foot_on_a_line(
    lines: list[list[Vertex]], near: list[int], number: int, end: int, reach_m: float
) -> Vertex | None:
    """The nearest point of another line, which gets a vertex there."""
    own = shapely.Point(lines[number][end])
    is_long = _length_m(lines[number]) > 4 * reach_m
    shapes = {
        other: shapely.LineString(lines[other])
        for other in near
        if other != number and (is_long or lines[number][-1 - end] not in lines[other])
    }
    other = min(shapes, key=lambda each: shapes[each].distance(own), default=None)
    if other is None or shapes[other].distance(own) > reach_m:
        return None
    along_m = shapes[other].project(own)
    (foot,) = vertices_of(shapely.get_coordinates(shapes[other].interpolate(along_m)))
    if foot not in lines[other]:
        lengths_m = np.cumsum(segment_lengths_m(lines[other]))
        lines[other].insert(1 + int(np.searchsorted(lengths_m[:-1], along_m)), foot)
    return foot
