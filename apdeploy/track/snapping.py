"""Joining lines whose ends nearly meet."""

import cmath
import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely

from apdeploy.support.arrays import Floats, segment_lengths_m

Vertex = tuple[float, float]

_SIDE_BY_SIDE_M = 30.0
_DECIMALS = 2  # vertices that agree to the centimetre are one


def vertices_of(points_m: Floats) -> list[Vertex]:
    return [(x, y) for x, y in np.round(points_m, _DECIMALS).tolist()]


def snap_ends(
    lines_m: list[Floats], reach_m: float, kinds: Sequence[object] | None = None
) -> tuple[list[list[Vertex]], int]:
    """Move each loose end onto another end within reach, or else onto another line.

    Returns the lines and the number of ends that were moved. Lines that only cross stay apart, as at a
    bridge.

    `kinds` has a value for each line. If moving an end would lay its line on one of another kind, the line is
    extended instead. If `kinds` is None, lines are always extended, and only loose ends can be joined to. The
    result then does not depend on where the lines are cut.
    """
    lines = [_tidied(vertices_of(points_m), reach_m) for points_m in lines_m]
    uses = Counter(vertex for line in lines if len(line) > 1 for vertex in line)
    tree = shapely.STRtree(_shapes(lines))
    moved = 0
    for onto_ends in (True, False):
        for number, line in enumerate(lines):
            for end in (0, -1):
                if len(line) < 2 or uses[line[end]] > 1:
                    continue
                near = sorted(tree.query(shapely.Point(line[end]), "dwithin", 2 * reach_m))
                ends = [(other, side) for other in near for side in (0, -1)]
                if not kinds:
                    ends = [(other, side) for other, side in ends if uses[lines[other][side]] == 1]
                    # Two tracks that end side by side, as at a terminus, do not join.
                    twins = [each for each in ends if _end_alike(lines[each[0]], each[1], line, end)]
                    ends = [each for each in ends if each not in twins]
                    near = [other for other in near if all(other != each[0] for each in twins)]
                if onto_ends:
                    target = _nearest_end([lines[other][side] for other, side in ends], line, end, reach_m)
                else:
                    target = _foot_on_a_line(lines, near, number, end, reach_m)
                if target is None:
                    continue
                moved_segment = {target, line[1 if end == 0 else -2]}
                others = [lines[other] for other in near if kinds and kinds[other] != kinds[number]]
                if kinds and not any(
                    moved_segment == set(pair) for each in others for pair in pairwise(each)
                ):
                    line[end] = target
                elif target != line[end]:
                    line.insert(len(line) if end else 0, target)
                uses[target] += 2
                moved += 1
    return lines, moved


def _shapes(lines: list[list[Vertex]]) -> np.ndarray:
    """Convert lines to shapely geometries, with None for a line that has only one point."""
    shapes, counts = np.full(len(lines), None), [len(line) * (len(line) > 1) for line in lines]
    if vertices := [vertex for line in lines if len(line) > 1 for vertex in line]:
        shapely.linestrings(np.array(vertices), indices=np.repeat(np.arange(len(lines)), counts), out=shapes)
    return shapes


def _tidied(vertices: list[Vertex], reach_m: float) -> list[Vertex]:
    """Remove repeated vertices, which would hide an end, and small spikes, which would make a false one."""
    line: list[Vertex] = []
    for vertex in vertices:
        if len(line) > 1 and line[-2] == vertex and math.dist(vertex, line[-1]) <= reach_m:
            line.pop()
        elif not line or line[-1] != vertex:
            line.append(vertex)
    return line


def _length_m(line: list[Vertex]) -> float:
    return float(segment_lengths_m(line).sum())


def _end_alike(line: list[Vertex], end: int, other: list[Vertex], other_end: int) -> bool:
    """Whether two ends are close together and point the same way."""
    first, second = (
        complex(*each[at]) - complex(*each[1 if at == 0 else -2])
        for each, at in ((line, end), (other, other_end))
    )
    return math.dist(line[end], other[other_end]) < _SIDE_BY_SIDE_M and abs(cmath.phase(first / second)) < 0.6


def _nearest_end(ends: list[Vertex], line: list[Vertex], end: int, reach_m: float) -> Vertex | None:
    own, opposite = line[end], line[-1 - end]
    is_long = _length_m(line) > 4 * reach_m  # a short line must not close on itself
    offers = [
        (float(np.hypot(*np.subtract(vertex, own))), vertex)
        for vertex in ends
        if vertex != own and (is_long or vertex != opposite)
    ]
    return min(offers)[1] if offers and min(offers)[0] <= reach_m else None


def _foot_on_a_line(
    lines: list[list[Vertex]], near: list[int], number: int, end: int, reach_m: float
) -> Vertex | None:
    """Return the nearest point on another line within reach, and insert it into that line as a vertex."""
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
