"""Points at even steps along a network."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.track.network import Network

_SAME_POINT_M = 1e-6


@dataclass(frozen=True, eq=False)
class TrackPoints:
    """Points along a network. A node has one point, which belongs to the first branch that touches it."""

    xy_m: Floats
    branch: Ints
    chainage_m: Floats
    along: tuple[Ints, ...]  # each branch's points in order, with both its nodes
    along_m: tuple[Floats, ...]  # their chainages on that branch
    is_even: Bools  # False for the extra points that were added between the even ones

    def __len__(self) -> int:
        return len(self.branch)

    @cached_property
    def in_order(self) -> tuple[Ints, Ints, Floats]:
        """Each point with its branch and chainage, a branch at a time. A node comes once for each branch."""
        branch = np.repeat(np.arange(len(self.along)), list(map(len, self.along)))
        return np.concatenate(self.along), branch, np.concatenate(self.along_m)

    @cached_property
    def length_m(self) -> Floats:
        """The length of track that each point stands for."""
        return np.bincount(self.steps.start, self.steps.length_m / 2, minlength=len(self)).astype(float)

    @cached_property
    def steps(self) -> "Steps":
        point, branch, chainage_m = self.in_order
        pairs = np.flatnonzero(np.diff(branch) == 0)[:, None] + np.arange(2)
        start, end = pairs.ravel(), pairs[:, ::-1].ravel()
        return Steps(point[start], point[end], branch[start], chainage_m[start], chainage_m[end])


@dataclass(frozen=True, eq=False)
class Steps:
    """Moves between neighbouring points. Step 2k goes up the chainage, and step 2k + 1 is its reverse."""

    start: Ints
    end: Ints
    branch: Ints
    start_m: Floats
    end_m: Floats

    @property
    def middle_m(self) -> Floats:
        return (self.start_m + self.end_m) / 2

    @property
    def length_m(self) -> Floats:
        return abs(self.end_m - self.start_m)


def resample(
    network: Network, most_spacing_m: float, added: tuple[Ints, Floats] | None = None
) -> TrackPoints:
    """Place points evenly along each branch. `added` gives the branch and chainage of any extra points."""
    added_branch, added_m = added or (np.empty(0, int), np.empty(0))
    order = np.argsort(added_branch, kind="stable")
    by_branch_m = np.split(
        added_m[order], np.searchsorted(added_branch[order], np.arange(1, len(network.branches)))
    )
    of_node: dict[int, int] = {}
    along, along_m, parts = [], [], []
    count = 0
    for number, (branch, more_m) in enumerate(zip(network.branches, by_branch_m, strict=True)):
        is_loop = branch.nodes[0] == branch.nodes[1]
        steps = max(3 if is_loop else 1, math.ceil(branch.length_m / most_spacing_m - 1e-9))
        even_m, spacing_m = np.linspace(0, branch.length_m, steps + 1, retstep=True)
        more_m = more_m[abs(more_m - spacing_m * np.rint(more_m / spacing_m)) > _SAME_POINT_M]
        chainage_m, first = np.unique(np.append(even_m, more_m), return_index=True)
        is_new = np.ones(len(chainage_m), bool)
        is_new[0], is_new[-1] = branch.nodes[0] not in of_node, branch.nodes[1] not in of_node and not is_loop
        indices = count + np.cumsum(is_new) - 1
        for end, node in zip((0, -1), branch.nodes, strict=True):
            indices[end] = of_node.setdefault(node, indices[end])
        parts.append((np.full(is_new.sum(), number), chainage_m[is_new], first[is_new] <= steps))
        along.append(indices)
        along_m.append(chainage_m)
        count += int(is_new.sum())
    branches, chainages_m, is_even = map(np.concatenate, zip(*parts, strict=True))
    xy_m = network.points_at(branches, chainages_m)
    return TrackPoints(xy_m, branches, chainages_m, tuple(along), tuple(along_m), is_even)


def random_routes(network: Network, random: np.random.Generator) -> list[tuple[int, bool]]:
    """Split the network into random routes, each of which goes on until it finds no unused branch.

    Returns every branch once, in the order of the routes, with whether it is taken up its chainage.
    """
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
