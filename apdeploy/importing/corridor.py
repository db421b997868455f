"""Merging parallel tracks into one corridor, since tracks that run side by side share their masts.

1. The track is cut into steps of at most 25 m.
2. Branches are taken from the longest to the shortest. A step is dropped if a kept step lies beside it, and
that step becomes its *replacement*. Open track replaces only open track, and a tunnel only a tunnel.
3. A kept step takes the highest speed of the steps that it replaces.
4. Where dropping steps leaves kept track with a loose end, a short *link* joins it to the corridor.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from apdeploy.importing.account import Account
from apdeploy.importing.selection import names_of
from apdeploy.importing.survey import Feature, in_a_fixed_order, total_m
from apdeploy.support.arrays import Bools, Floats, Ints, rows_of, runs_of
from apdeploy.track.network import Branch, trace_network
from apdeploy.track.snapping import snap_ends

WIDTH_M = 40.0  # tracks this close share their masts
SNAP_M = 100.0  # closes the gaps that maps have between one line's end and the next
PARALLEL = 0.8  # the least cosine between two tracks that run beside each other
_STEP_M = 25.0
# Track that leaves the corridor for less than these lengths is dropped: a detour rejoins it, and a stub ends.
_SHORTEST_DETOUR_M = 200.0
_SHORTEST_STUB_M = 30.0
# Ends that are closer than this are joined before the tracks are compared.
_JOINT_M = 5.0
# Kept track is simplified to within this distance.
_SIMPLIFIED_M = 1.0
# A loose end that snapping would move further than this gets a link instead.
_MOST_DRAG_M = 15.0
_NEARBY_STEPS = 4  # track that is this few steps away is already joined, and needs no link


class _Link(NamedTuple):
    """A short join from a loose end of kept track to other kept track. A side is 0 or 1 for start or end."""

    step: int
    side: int
    target: int
    target_side: int


def _in_a_fixed_direction(branch: Branch) -> Branch:
    """Orient a branch by its coordinates, so that the result does not depend on how it was drawn."""
    points_m, lines = branch.points_m, branch.lines
    if points_m[::-1].tolist() < points_m.tolist():
        return replace(branch, nodes=branch.nodes[::-1], points_m=points_m[::-1], lines=lines[::-1])
    return branch


class _Steps:
    """The steps of all branches, numbered consecutively. No step spans a change of attributes.

    `first` holds the number of each branch's first step. `branch`, `line`, `length_m`, `is_tunnel` and
    `speed_kmh` have a value per step. `ends_m` is indexed by side (0 for the start, 1 for the end) and step.
    """

    def __init__(self, lines: list[Feature]) -> None:
        network = trace_network(snap_ends([each.points for each in lines], _JOINT_M)[0], [None] * len(lines))
        self.branches = sorted(
            map(_in_a_fixed_direction, network.branches),
            key=lambda each: (-round(each.length_m), *each.points_m[[0, -1]].round().ravel()),
        )
        self.degrees = network.degrees
        # Lines with equal attributes are all represented by the first of them.
        firsts: dict[object, int] = {}
        alike = np.array([firsts.setdefault(_attributes(each), index) for index, each in enumerate(lines)])
        self.edges_m, sources = [], []
        for branch in self.branches:
            even_m = np.linspace(0, branch.length_m, math.ceil(branch.length_m / _STEP_M) + 1)
            changes_m = branch.chainage_m[1:-1][np.diff(alike[branch.lines]) != 0]
            edges_m = np.union1d(even_m, changes_m)
            edges_m = edges_m[np.diff(edges_m, prepend=-1) > 1e-6]
            self.edges_m.append(edges_m)
            sources.append(alike[branch.lines_at((edges_m[1:] + edges_m[:-1]) / 2)])
        counts = list(map(len, sources))
        self.first = np.concatenate([[0], np.cumsum(counts)])
        self.branch, self.line = np.repeat(np.arange(len(counts)), counts), np.concatenate(sources)
        self.length_m = np.concatenate(list(map(np.diff, self.edges_m)))
        ends_m = [each.points_at(edges_m) for each, edges_m in zip(self.branches, self.edges_m, strict=True)]
        self.ends_m = np.stack(
            [np.vstack([each[part] for each in ends_m]) for part in (np.s_[:-1], np.s_[1:])]
        )
        self.is_tunnel = np.array([bool(each.is_tunnel) for each in lines])[self.line]
        self.speed_kmh = np.array([each.speed_kmh or 0.0 for each in lines])[self.line]

    def neighbours(self) -> tuple[Ints, Ints, Floats]:
        """Find the pairs of steps that run side by side.

        Returns the first step of each pair in ascending order, the step beside it, and the distance between
        them.
        """
        middles_m, chords_m = self.ends_m.mean(axis=0), self.ends_m[1] - self.ends_m[0]
        headings = chords_m / np.maximum(np.hypot(*chords_m.T), 1e-9)[:, None]
        pairs = KDTree(middles_m).query_pairs(math.hypot(WIDTH_M, _STEP_M), output_type="ndarray")
        cosines = np.einsum("ij,ij->i", headings[pairs[:, 0]], headings[pairs[:, 1]])
        # Steps that simply follow each other along one branch are not side by side.
        along_branch_m = np.cumsum(self.length_m)
        follows_on = (self.branch[pairs[:, 0]] == self.branch[pairs[:, 1]]) & (cosines > 0)
        follows_on &= along_branch_m[pairs[:, 1]] - along_branch_m[pairs[:, 0]] < _SHORTEST_DETOUR_M
        pairs = pairs[(abs(cosines) > PARALLEL) & ~follows_on]
        step, other = np.concatenate([pairs, pairs[:, ::-1]]).T
        gaps_m, (east, north) = middles_m[other] - middles_m[step], headings[step].T
        along_m = abs(gaps_m[:, 0] * east + gaps_m[:, 1] * north)
        across_m = abs(gaps_m[:, 0] * north - gaps_m[:, 1] * east)
        # The strip beside a step widens with distance. Otherwise the strips of two steps would leave a wedge
        # uncovered on the outside of a curve.
        is_beside = (across_m <= WIDTH_M) & (along_m <= self.length_m[step] / 2 + 0.1 * across_m + 1e-3)
        order = np.flatnonzero(is_beside)[np.argsort(step[is_beside], kind="stable")]
        return step[order], other[order], np.hypot(along_m, across_m)[order]

    def points_m(self, start: int, stop: int) -> Floats:
        """Return the points of one branch's steps from `start` up to `stop`, including any bends."""
        number = self.branch[start]
        branch = self.branches[number]
        low_m, high_m = self.edges_m[number][np.array([start, stop]) - self.first[number]]
        inside_m = branch.chainage_m[(branch.chainage_m > low_m) & (branch.chainage_m < high_m)]
        return branch.points_at(np.array([low_m, *inside_m, high_m]))


def _attributes(line: Feature) -> object:
    """Return the attributes that must be equal for two lines to be treated as one."""
    names = (line.tags.get("name"), *names_of(line)[:1])
    return (
        line.is_tunnel,
        line.speed_kmh,
        line.radius_m,
        names,
        *map(line.tags.get, ("environment", "bridge")),
    )


def _choose_kept_steps(steps: _Steps, step: Ints, other: Ints, gap_m: Floats) -> tuple[Bools, Ints]:
    """Return which steps are kept, and the replacement of each step. A kept step replaces itself.

    `step`, `other` and `gap_m` are the pairs that `_Steps.neighbours` returns.
    """
    count = len(steps.line)
    starts = np.searchsorted(step, np.arange(count + 1))
    is_same_structure = steps.is_tunnel[step] == steps.is_tunnel[other]
    is_kept, has_other_structure_beside, replacement = (
        np.zeros(count, bool),
        np.zeros(count, bool),
        np.full(count, -1),
    )

    def replace_neighbours(entries: Ints) -> None:
        """In these pairs, let the first step replace the second, unless the second is already decided."""
        entries = entries[
            is_same_structure[entries] & (replacement[other[entries]] < 0) & ~is_kept[other[entries]]
        ]
        # The nearest is assigned last, so it wins.
        entries = entries[np.argsort(-gap_m[entries], kind="stable")]
        replacement[other[entries]] = step[entries]

    for number, (first, last) in enumerate(pairwise(steps.first.tolist())):
        own = np.arange(starts[first], starts[last])
        # A branch may run back beside itself, as when two tracks meet at a terminus. Its earlier steps then
        # replace its later ones.
        replace_neighbours(own[(other[own] > step[own]) & (other[own] < last) & (replacement[step[own]] < 0)])
        is_dead_end = steps.degrees[list(steps.branches[number].nodes)] == 1
        # Keep each run of steps that has no replacement, unless it is only a short detour or stub.
        for start, stop in first + runs_of(replacement[first:last] < 0):
            is_cut = np.array([start > first, stop < last])
            length_m = steps.length_m[start:stop].sum()
            is_a_detour = is_cut.all() and length_m < _SHORTEST_DETOUR_M
            is_a_stub = is_cut.any() and (is_cut | is_dead_end).all() and length_m < _SHORTEST_STUB_M
            beside = start - 1 if is_cut[0] else stop
            if (is_a_stub or (is_a_detour and not has_other_structure_beside[start:stop].any())) and np.all(
                steps.is_tunnel[start:stop] == steps.is_tunnel[beside]
            ):
                replacement[start:stop] = replacement[beside]
            else:
                is_kept[start:stop] = True
        entries = rows_of(starts, first + np.flatnonzero(is_kept[first:last]))[1]
        has_other_structure_beside[other[entries[~is_same_structure[entries]]]] = True
        replace_neighbours(entries)
    replacement[is_kept] = np.flatnonzero(is_kept)
    for _ in range(3):  # a replacement may itself have been replaced
        replacement = replacement[replacement]
    is_kept |= ~is_kept[replacement]
    return is_kept, replacement


def _loose_ends(steps: _Steps, is_kept: Bools) -> list[tuple[int, int, list[int]]]:
    """Find where kept track meets dropped track: the kept step, its side, and the dropped steps there."""
    cuts = np.flatnonzero((is_kept[:-1] != is_kept[1:]) & (np.diff(steps.branch) == 0)).tolist()
    loose = [(each, 1, [each + 1]) if is_kept[each] else (each + 1, 0, [each]) for each in cuts]
    at_node: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, branch in enumerate(steps.branches):
        at_node[branch.nodes[0]].append((int(steps.first[number]), 0))
        at_node[branch.nodes[1]].append((int(steps.first[number + 1]) - 1, 1))
    for ends in at_node.values():
        kept = [(step, side) for step, side in ends if is_kept[step]]
        dropped = [step for step, _ in ends if not is_kept[step]]
        if kept and dropped:
            loose.append((*kept[0], dropped))
    return loose


def _links(steps: _Steps, is_kept: Bools, replacement: Ints) -> list[_Link]:
    """Join each loose end of kept track to the replacement of the dropped step that followed it."""
    links, joined = [], Counter[tuple[float, ...]]()
    for step, side, dropped_steps in _loose_ends(steps, is_kept):
        here_m = steps.ends_m[side, step]
        candidates = [
            (math.dist(here_m, steps.ends_m[end, target]), target, end)
            for target in replacement[dropped_steps].tolist()
            if steps.branch[target] != steps.branch[step] or abs(target - step) > _NEARBY_STEPS
            for end in (0, 1)
        ]
        # No link is needed if the replacement already ends here, or if another link does.
        if candidates and min(candidates)[0] > 0.02 and not joined[tuple(here_m.round(2))]:
            _, target, end = min(candidates)
            if not _meet_nearby(steps, is_kept, step, side, target):
                links.append(_Link(step, side, target, end))
                joined[tuple(steps.ends_m[end, target].round(2))] += 1
    return links


def _meet_nearby(steps: _Steps, is_kept: Bools, step: int, side: int, target: int) -> bool:
    """Whether `target` is a few kept steps from the node at which `step` ends."""
    number, other = steps.branch[step], steps.branch[target]
    if step != steps.first[number + side] - side:
        return False
    node = steps.branches[number].nodes[side]
    ranges = ((steps.first[other], target + 1), (target, steps.first[other + 1]))
    return any(
        steps.branches[other].nodes[end] == node
        and stop - start <= _NEARBY_STEPS
        and is_kept[start:stop].all()
        for end, (start, stop) in enumerate(ranges)
    )


def links_for_loose_ends(lines: list[Feature]) -> list[Feature]:
    """Return a link for each loose end that loading the scenario would snap too far.

    Snapping would move such an end onto other track, and the end's own stretch of track would be lost.
    """
    kinds = [(bool(each.is_tunnel), each.speed_kmh or 0.0) for each in lines]
    found = []
    for line, moved in zip(lines, snap_ends([each.points for each in lines], SNAP_M, kinds)[0], strict=True):
        for end in (0, -1) if len(moved) > 1 else ():
            end_m = line.points[end]
            if (
                math.dist(end_m, moved[end]) > _MOST_DRAG_M
                and shapely.remove_repeated_points(shapely.LineString(moved)).distance(shapely.Point(end_m))
                > _MOST_DRAG_M
            ):
                found.append(replace(line, points=np.array([end_m, moved[end]]), is_tunnel=None))
    return found


def _merged_speeds_kmh(steps: _Steps, step: Ints, other: Ints, is_kept: Bools, replacement: Ints) -> Floats:
    """Give each kept step the highest speed of the dropped steps that lie beside it or that it replaces."""
    speed_kmh = steps.speed_kmh.copy()
    for kept, dropped in ((step, other), (other, step)):
        applies = is_kept[kept] & ~is_kept[dropped] & (steps.is_tunnel[kept] == steps.is_tunnel[dropped])
        np.maximum.at(speed_kmh, kept[applies], steps.speed_kmh[dropped[applies]])
    np.maximum.at(speed_kmh, replacement[~is_kept], steps.speed_kmh[~is_kept])
    return speed_kmh


def one_corridor(lines: list[Feature], account: Account) -> tuple[list[Feature], list[Feature]]:
    """Return the kept track and the links that join its parts. Dropped track is recorded in `account`."""
    lines = in_a_fixed_order(lines)
    steps = _Steps(lines)
    step, other, gap_m = steps.neighbours()
    is_kept, replacement = _choose_kept_steps(steps, step, other, gap_m)
    speed_kmh = _merged_speeds_kmh(steps, step, other, is_kept, replacement)
    links = _links(steps, is_kept, replacement)

    def feature(index: int, points_m: Floats) -> Feature:
        return replace(lines[steps.line[index]], points=points_m, speed_kmh=float(speed_kmh[index]) or None)

    # Consecutive steps become one feature, up to any change or any place where a link joins.
    changes = np.any([np.diff(each) for each in (steps.branch, steps.line, is_kept, speed_kmh)], axis=0)
    joints = [link.target + link.target_side for link in links]
    edges = np.union1d(1 + np.flatnonzero(changes), [0, len(is_kept), *joints]).astype(int).tolist()
    found = []
    for start, stop in pairwise(edges):
        points_m = steps.points_m(start, stop)
        if is_kept[start]:
            found.append(
                feature(start, shapely.get_coordinates(shapely.LineString(points_m).simplify(_SIMPLIFIED_M)))
            )
        else:
            account.dropped["parallel track, merged into the corridor"].append(feature(start, points_m))
    account.twice_m += total_m(lines) - float(steps.length_m.sum())

    def link_feature(link: _Link) -> Feature:
        ends_m = np.array([steps.ends_m[link.side, link.step], steps.ends_m[link.target_side, link.target]])
        is_tunnel = bool(steps.is_tunnel[link.step] and steps.is_tunnel[link.target])
        return replace(feature(link.step, ends_m), is_tunnel=is_tunnel)

    return found, [link_feature(link) for link in links]
