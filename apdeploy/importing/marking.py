"""Copying tunnels and speed limits onto a track from other lines that are drawn over it.

Such a line is a *marker*. It comes from a separate file of tunnels or speeds, or is a tunnel that the track's
own file draws on top of open track. A *mark* is a stretch of track that a marker runs along. The track is cut
where marks begin and end, and the marked parts take the marker's attributes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np
import shapely

from apdeploy.importing.corridor import PARALLEL
from apdeploy.importing.selection import names_of, railway_of, why_not_running_track
from apdeploy.importing.survey import TUNNEL_LAYER, Feature, shapes_of
from apdeploy.support.arrays import Floats, Ints

REACH_M = 50.0  # a line in a file of tunnels or speeds applies to track within this distance
_DOUBLE_TRACK_M = 8.0  # a marker also applies to track that is at most this much further than the nearest
_SAME_TRACK_M = 3.0  # two real tracks are never this close
_STEP_M = 50.0
# An unmarked stretch that is shorter than this is absorbed by its neighbour.
_SLIVER_M = 2.0
_UNMARKED = -1.0
_LEAST_OVERLAID_SHARE = 0.7  # of a tunnel's length, for it to count as drawn over open track
_RATING_PENALTY_M = 1000  # exceeds any reach, so that a better rating always beats a nearer line


class Marks(NamedTuple):
    """Stretches of track.

    The first four arrays give each one's line, its ends on that line, and its marker.
    """

    line: Ints
    start_m: Floats
    end_m: Floats
    marker: Ints
    marked_m: Floats  # for each marker, the length of it that lies along track

    def of(self, is_wanted: np.ndarray) -> "Marks":
        """Return only the marks of the wanted markers."""
        line, start_m, end_m, marker = (each[is_wanted[self.marker]] for each in self[:4])
        return Marks(line, start_m, end_m, marker, self.marked_m)


def _segments(shapes: np.ndarray) -> tuple[Floats, Floats, Floats, Ints]:
    """Split shapes into segments, and return each one's start, unit heading, length and shape index.

    Segments of zero length are left out.
    """
    points_m, owner = shapely.get_coordinates(shapes, return_index=True)
    chords_m = np.diff(points_m, axis=0)
    lengths_m = np.hypot(*chords_m.T)
    real = np.flatnonzero((np.diff(owner) == 0) & (lengths_m > 0))
    return points_m[real], chords_m[real] / lengths_m[real, None], lengths_m[real], owner[real]


def find_marks(
    lines: list[Feature], markers: np.ndarray, reach_m: float, rate_match: Callable[[int, int], int]
) -> Marks:
    """Find where `markers`, which are shapely lines, run along `lines`.

    ``rate_match(marker, line)`` returns 0 if the two cannot belong together, 1 if they can, and 2 if they are
    known to. Markers are cut into short steps, and each step marks the nearest of its best-rated lines.
    """
    line_shapes = shapes_of(lines)
    near_markers, near_lines = map(np.unique, shapely.STRtree(line_shapes).query(markers, "dwithin", reach_m))
    starts_m, headings, lengths_m, line = _segments(line_shapes[near_lines])
    # Find how far along its own line each segment starts.
    before_m = np.cumsum(lengths_m) - lengths_m
    before_m -= before_m[np.searchsorted(line, line)]
    step_starts_m, step_headings, step_lengths_m, marker = _segments(
        shapely.segmentize(markers[near_markers], _STEP_M)
    )
    line, marker = near_lines[line], near_markers[marker]

    def drawn(start_m: Floats, heading: Floats, length_m: Floats) -> np.ndarray:
        return shapely.linestrings(np.stack([start_m, start_m + heading * length_m[:, None]], axis=1))

    # Pair each step of a marker with the segments of track near it.
    tree = shapely.STRtree(drawn(starts_m, headings, lengths_m))
    step, segment = tree.query(drawn(step_starts_m, step_headings, step_lengths_m), "dwithin", reach_m)
    cosines = np.einsum("ij,ij->i", step_headings[step], headings[segment])
    gaps_m, (east, north) = step_starts_m[step] - starts_m[segment], headings[segment].T
    middles_m = gaps_m + step_headings[step] * step_lengths_m[step, None] / 2
    across_m = abs(middles_m[:, 0] * north - middles_m[:, 1] * east)
    # Project each step onto its segment. Steps are lengthened a little where they join, so that no sliver is
    # left unmarked on the inside of a bend.
    slack_m = np.where([np.diff(marker, prepend=-1) == 0, np.diff(marker, append=-1) == 0], 0.3, 0.0)[:, step]
    slack_m = slack_m * across_m * [[-1], [1]] + [[0], [1]] * step_lengths_m[step]
    low_m, high_m = np.sort(gaps_m[:, 0] * east + gaps_m[:, 1] * north + slack_m * cosines, axis=0)
    low_m, high_m = np.maximum(low_m, 0), np.minimum(high_m, lengths_m[segment])
    # Rate each pair. It is rejected if the two are not parallel, are too far apart, or do not overlap.
    pairs, which = np.unique(marker[step] * len(lines) + line[segment], return_inverse=True)
    rating = np.array([rate_match(*divmod(each, len(lines))) for each in pairs.tolist()], int)[which]
    rating[(abs(cosines) < PARALLEL) | (across_m > reach_m) | (high_m <= low_m + 1e-6)] = 0
    # Keep each step's nearest segment, and any other that is about as near, such as a second track.
    distance_m, nearest_m = across_m + _RATING_PENALTY_M * (2 - rating), np.full(len(marker), np.inf)
    np.minimum.at(nearest_m, step, distance_m)
    found = np.flatnonzero((rating > 0) & (distance_m <= nearest_m[step] + _DOUBLE_TRACK_M))
    step, segment, low_m, high_m = step[found], segment[found], low_m[found], high_m[found]
    along_m = np.minimum(np.bincount(step, high_m - low_m, len(marker)), step_lengths_m)
    marked_m = np.bincount(marker, along_m, len(markers)).astype(float)
    return Marks(line[segment], before_m[segment] + low_m, before_m[segment] + high_m, marker[step], marked_m)


def marked(lines: list[Feature], marks: Marks, speeds_kmh: Floats, are_tunnels: bool) -> list[Feature]:
    """Return the lines, cut where marks begin and end. A marked part gets the highest speed of its markers.

    If `are_tunnels` is set, marked parts become tunnels. A marker's speed may then be 0 for unknown, and it
    never lowers the line's own speed.
    """
    by_line = defaultdict(list)
    for index, number in enumerate(marks.line.tolist()):
        by_line[number].append(index)
    found = []
    for number, line in enumerate(lines):
        if not (own := by_line.get(number)):
            found.append(line)
            continue
        ranges_m = np.array([marks.start_m[own], marks.end_m[own]])
        for start_m, end_m, speed_kmh in _stretches(line.length_m, ranges_m, speeds_kmh[marks.marker[own]]):
            part = line.part(start_m, end_m)
            if speed_kmh != _UNMARKED and are_tunnels:
                part = replace(part, is_tunnel=True, speed_kmh=max(speed_kmh, line.speed_kmh or 0) or None)
            elif speed_kmh != _UNMARKED:
                part = replace(part, speed_kmh=speed_kmh)
            found.append(part)
    return found


def _stretches(length_m: float, ranges_m: Floats, speeds_kmh: Floats) -> Iterator[tuple[float, float, float]]:
    """Cut a line into stretches, and yield the start, the end and the highest marked speed of each.

    `ranges_m` has a row of starts and a row of ends. A stretch that no range covers has the speed _UNMARKED.
    """
    ranges_m = np.where(
        ranges_m < _SLIVER_M, 0, np.where(ranges_m > length_m - _SLIVER_M, length_m, ranges_m)
    )
    edges_m = np.union1d(ranges_m, [0, length_m])
    highest = np.full(len(edges_m) - 1, _UNMARKED)
    for (start, stop), speed_kmh in zip(np.searchsorted(edges_m, ranges_m.T), speeds_kmh, strict=True):
        highest[start:stop] = np.maximum(highest[start:stop], speed_kmh)
    # A tiny unmarked gap between two marks takes the value before it.
    for index in np.flatnonzero((np.diff(edges_m) < _SLIVER_M) & (highest == _UNMARKED)).tolist():
        highest[index] = highest[max(index - 1, 0)]
    start = 0
    for speed_kmh, run in groupby(highest.tolist()):
        stop = start + len(list(run))
        yield edges_m[start], edges_m[stop], speed_kmh
        start = stop


def marks_from_a_file(lines: list[Feature], markers: list[Feature]) -> Marks:
    """Find the marks of a file's markers. One that names a line prefers it to any nearer line."""
    line_names, marker_names = ([set(names_of(each)) for each in group] for group in (lines, markers))
    return find_marks(
        lines,
        shapes_of(markers),
        REACH_M,
        lambda marker, line: 1 + bool(marker_names[marker] & line_names[line]),
    )


def with_overlaid_tunnels(lines: list[Feature]) -> tuple[list[Feature], list[Feature]]:
    """Apply the tunnels that a file draws on top of its own open track.

    Returns the lines with those stretches marked as tunnel, and the overlaid tunnels, which are no longer
    among the lines.
    """
    has_railway_tags = any(map(railway_of, lines))

    def is_only_a_mark(line: Feature) -> bool:
        """Whether a line only shows where a tunnel is. Such a line may be drawn less exactly than track."""
        return TUNNEL_LAYER in line.tags or (has_railway_tags and railway_of(line) in (None, "tunnel"))

    tunnels = [each for each in lines if each.is_tunnel and _is_for_running_track(each)]
    lines, overlaid = _overlay(lines, tunnels, _SAME_TRACK_M)
    used = set(overlaid)
    if not (loose := [each for each in tunnels if is_only_a_mark(each) and each not in used]):
        return lines, overlaid
    ends = shapely.STRtree(shapely.boundary(shapes_of(each for each in lines if not each.is_tunnel)))
    # A tunnel that joins open track at both ends is real track, and not a marker.
    first, last = (ends.query(shapely.get_point(shapes_of(loose), at), "dwithin", 1.0)[0] for at in (0, -1))
    loose = list(compress(loose, ~np.isin(np.arange(len(loose)), np.intersect1d(first, last))))
    lines, more = _overlay(lines, loose, REACH_M)
    return lines, overlaid + more


def _is_for_running_track(line: Feature) -> bool:
    is_a_road = "highway" in line.tags or "waterway" in line.tags
    return not (why_not_running_track(line, False) or (is_a_road and not railway_of(line)))


def _overlay(
    lines: list[Feature], tunnels: list[Feature], reach_m: float
) -> tuple[list[Feature], list[Feature]]:
    """Mark open track with the tunnels that lie along it, and return the new lines and those tunnels."""
    others = [each for each in lines if not each.is_tunnel]
    if not tunnels or not others:
        return lines, []

    def rate_match(marker: int, line: int) -> int:
        kinds = {railway_of(tunnels[marker]), railway_of(others[line])} - {None, "tunnel"}
        return len(kinds) < 2 and _is_for_running_track(others[line])

    shapes = shapes_of(tunnels)
    marks = find_marks(others, shapes, reach_m, rate_match)
    if not marks.marked_m.any():
        return lines, []
    # Connected pieces of tunnel are judged together, because one short piece of a real tunnel may happen to
    # pass under open track.
    whole = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes)))
    middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    group, lengths_m = shapely.STRtree(whole).nearest(middles), shapely.length(shapes)
    group_marked_m, group_m = np.bincount(group, marks.marked_m), np.bincount(group, lengths_m)
    is_overlaid = group_marked_m[group] > _LEAST_OVERLAID_SHARE * group_m[group]
    overlaid = dict.fromkeys(
        compress(tunnels, is_overlaid & (marks.marked_m > _LEAST_OVERLAID_SHARE * lengths_m))
    )
    remaining = [each for each in lines if each.is_tunnel and each not in overlaid]
    speeds_kmh = np.array([each.speed_kmh or 0.0 for each in tunnels])
    return marked(others, marks.of(is_overlaid), speeds_kmh, are_tunnels=True) + remaining, list(overlaid)
