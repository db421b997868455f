"""Points at even steps along a network."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apdeploy.arrays import Floats, Ints, expand_ranges
from apdeploy.track.network import Network


@dataclass(frozen=True, eq=False)
class TrackPoints:
    """A node has one point, which counts to the first branch that touches it."""

    xy_m: Floats
    branch: Ints
    chainage_m: Floats
    along: tuple[Ints, ...]  # each branch's points in order, with both its nodes
    spacing_m: Floats  # on each branch

    def __len__(self) -> int:
        return len(self.branch)

    @cached_property
    def length_m(self) -> Floats:
        """The track that each point stands for."""
        return np.bincount(
            self.steps.start, self.spacing_m[self.steps.branch] / 2, minlength=len(self)
        ).astype(float)

    @cached_property
    def steps(self) -> "Steps":
        pairs = np.vstack([np.column_stack([each[:-1], each[1:]]) for each in self.along])
        branch, rank = expand_ranges(
            np.zeros(len(self.along), int), np.array([len(each) - 1 for each in self.along])
        )
        middle_m = (rank + 0.5) * self.spacing_m[branch]
        return Steps(pairs.ravel(), pairs[:, ::-1].ravel(), np.repeat(branch, 2), np.repeat(middle_m, 2))


@dataclass(frozen=True, eq=False)
class Steps:
    """Moves between neighbouring points. An even one goes up the chainage, and the odd one after it back."""

    start: Ints
    end: Ints
    branch: Ints
    middle_m: Floats


def resample(network: Network, most_spacing_m: float) -> TrackPoints:
    of_node: dict[int, int] = {}
    along, spacings_m, parts = [], [], []
    count = 0
    for number, branch in enumerate(network.branches):
        is_loop = branch.nodes[0] == branch.nodes[1]
        steps = max(3 if is_loop else 1, math.ceil(branch.length_m / most_spacing_m - 1e-9))
        is_new = np.ones(steps + 1, bool)
        is_new[0], is_new[-1] = branch.nodes[0] not in of_node, branch.nodes[1] not in of_node and not is_loop
        indices = count + np.cumsum(is_new) - 1
        for end, node in zip((0, -1), branch.nodes, strict=True):
            indices[end] = of_node.setdefault(node, indices[end])
        chainage_m = np.linspace(0, branch.length_m, steps + 1)[is_new]
        parts.append((branch.points_at(chainage_m), np.full(len(chainage_m), number), chainage_m))
        along.append(indices)
        spacings_m.append(branch.length_m / steps)
        count += len(chainage_m)
    xy_m, branches, chainages_m = map(np.concatenate, zip(*parts, strict=True))
    return TrackPoints(xy_m, branches, chainages_m, tuple(along), np.array(spacings_m))


def random_routes(network: Network, random: np.random.Generator) -> list[tuple[int, bool]]:
    """Every branch once, with whether it is taken up its chainage, in as long runs as chance allows."""
    leaving: list[list[tuple[int, bool]]] = [[] for _ in network.degrees]
    for number in random.permutation(len(network.branches)).tolist():
        first, second = network.branches[number].nodes
        leaving[first].append((number, True))
        leaving[second].append((number, False))
    taken: dict[int, bool] = {}
    starts = random.permutation(len(leaving))
    # Routes that start at the ends of the track are the longest.
    for node in [
        *starts[network.degrees[starts] == 1].tolist(),
        *np.repeat(starts, network.degrees[starts]).tolist(),
    ]:
        while move := next((each for each in leaving[node] if each[0] not in taken), None):
            taken[move[0]] = move[1]
            node = network.branches[move[0]].nodes[move[1]]
    return list(taken.items())
