"""The track as a graph: branches between ends and junctions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from apdeploy.support.arrays import Floats, Ints, segment_lengths_m
from apdeploy.support.clock import check_time
from apdeploy.track.chainage import Mileage
from apdeploy.track.snapping import Vertex


@dataclass(frozen=True, eq=False)
class Branch:
    """Track with no junction inside it. Its chainage counts from its first node."""

    name: str
    nodes: tuple[int, int]
    points_m: Floats
    lines: Ints  # for each segment, the source line that it is from
    mileage: Mileage = field(default_factory=Mileage)  # used for every chainage that users write or read

    @cached_property
    def chainage_m(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(segment_lengths_m(self.points_m))])

    @property
    def length_m(self) -> float:
        return float(self.chainage_m[-1])

    def points_at(self, chainage_m: Floats) -> Floats:
        return np.column_stack([np.interp(chainage_m, self.chainage_m, axis) for axis in self.points_m.T])

    def lines_at(self, chainage_m: Floats) -> Ints:
        return self.lines[np.searchsorted(self.chainage_m[1:-1], chainage_m, side="right")]


@dataclass(frozen=True, eq=False)
class Network:
    branches: tuple[Branch, ...]

    @property
    def length_m(self) -> float:
        return sum(branch.length_m for branch in self.branches)

    @cached_property
    def lengths_m(self) -> Floats:
        return np.array([branch.length_m for branch in self.branches])

    @cached_property
    def _offsets_m(self) -> Floats:
        return np.cumsum(np.ceil(self.lengths_m) + 1) - np.ceil(self.lengths_m) - 1

    def on_axis_m(self, branch: Ints, chainage_m: Floats) -> Floats:
        """Map places to one axis, on which the branches lie end to end with small gaps between them."""
        return self._offsets_m[branch] + chainage_m

    @cached_property
    def vertices(self) -> tuple[Ints, Floats]:
        """The branch and the chainage of every vertex."""
        counts = [len(branch.points_m) for branch in self.branches]
        return np.repeat(np.arange(len(counts)), counts), np.concatenate(
            [each.chainage_m for each in self.branches]
        )

    @cached_property
    def _outline(self) -> tuple[Floats, Floats]:
        return self.on_axis_m(*self.vertices), np.vstack([each.points_m for each in self.branches]).T.copy()

    def points_at(self, branch: Ints, chainage_m: Floats) -> Floats:
        wanted_m, (axis_m, coordinates_m) = self.on_axis_m(branch, chainage_m), self._outline
        return np.column_stack([np.interp(wanted_m, axis_m, each) for each in coordinates_m])

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount([node for branch in self.branches for node in branch.nodes])

    @cached_property
    def pieces(self) -> list[list[Branch]]:
        """The parts that do not connect with each other, longest first."""
        first, second = np.transpose([branch.nodes for branch in self.branches])
        joins = coo_array((np.ones(len(first)), (first, second)), shape=(len(self.degrees),) * 2)
        pieces = defaultdict(list)
        for branch, label in zip(
            self.branches, connected_components(joins, directed=False)[1][first], strict=True
        ):
            pieces[label].append(branch)
        return sorted(pieces.values(), key=lambda piece: -sum(branch.length_m for branch in piece))

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([shapely.LineString(branch.points_m) for branch in self.branches])

    def locate(self, points_m: Floats) -> tuple[Ints, Floats, Floats]:
        """For each point, the nearest branch, the chainage there, and the distance to it."""
        points = shapely.points(points_m)
        (which, found), distances_m = self._tree.query_nearest(points, return_distance=True)
        branch, offset_m = np.full(len(points), len(self.branches)), np.zeros(len(points))
        np.minimum.at(branch, which, found)
        offset_m[which] = distances_m
        return branch, shapely.line_locate_point(self._tree.geometries[branch], points), offset_m

    def place(self, branch: int, chainage_m: float) -> str:
        return f"{self.branches[branch].mileage.written(chainage_m)} on {self.branches[branch].name}"


def trace_network(
    lines: Sequence[list[Vertex]], names: Sequence[str | None], ranks: Sequence[Any] | None = None
) -> Network:
    """Build the network from lines. A branch ends where the track ends, forks or changes its name.

    Track that is given twice counts once. It takes its name from the first line, and its other attributes
    from the line with the highest rank.
    """
    outranking: dict[tuple[Vertex, Vertex], int] = {}
    # For each vertex, this holds its neighbours and the line that leads to each.
    onward: dict[Vertex, dict[Vertex, int]] = defaultdict(dict)
    segments = []
    for number, line in enumerate(lines):
        check_time()
        for start, end in pairwise(line):
            if start != end and end not in onward[start]:
                onward[start][end] = onward[end][start] = number
                segments.append((start, end))
            elif (
                start != end
                and ranks
                and ranks[number] > ranks[outranking.get((start, end), onward[start][end])]
            ):
                outranking[start, end] = outranking[end, start] = number

    def is_node(vertex: Vertex) -> bool:
        return len(onward[vertex]) != 2 or len({names[line] for line in onward[vertex].values()}) > 1

    def extended(path: list[Vertex]) -> list[Vertex]:
        while not is_node(path[-1]) and path[-1] != path[0]:
            path.append(next(vertex for vertex in onward[path[-1]] if vertex != path[-2]))
        return path

    paths, traced = [], set()
    for segment in segments:
        if frozenset(segment) not in traced:
            check_time()
            paths.append(extended(extended(list(segment))[::-1])[::-1])
            traced |= set(map(frozenset, pairwise(paths[-1])))
    nodes = {
        vertex: number
        for number, vertex in enumerate(dict.fromkeys(path[end] for path in paths for end in (0, -1)))
    }
    sources = [
        np.array([outranking.get((start, end), onward[start][end]) for start, end in pairwise(path)])
        for path in paths
    ]
    labels = _distinct([names[onward[path[0]][path[1]]] or "line" for path in paths])
    return Network(
        tuple(
            Branch(label, (nodes[path[0]], nodes[path[-1]]), np.array(path), source)
            for label, path, source in zip(labels, paths, sources, strict=True)
        )
    )


def _distinct(names: list[str]) -> list[str]:
    """Make the names unique, by numbering the branches that share one."""
    counts, taken, labels = Counter(names), set(names), []
    last: Counter[str] = Counter()
    for name in names:
        label = name
        while counts[name] > 1 and label in taken:
            last[name] += 1
            label = f"{name} {last[name]}"
        taken.add(label)
        labels.append(label)
    return labels
