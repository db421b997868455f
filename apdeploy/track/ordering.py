"""Putting the points of a line in order, where a table has them shuffled or sorted by something else."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay

from apdeploy.support.arrays import Floats, Ints, segment_lengths_m

_JITTER_M = 10.0  # a satellite fix wanders this far while a train stands
_TURNS_BACK = np.cos(np.radians(120))
_MOST_DETOUR = 1.3  # the most that the given order may be longer than the minimum spanning tree
_OUT_AND_BACK = 2.1


class Order(NamedTuple):
    """What the order of a line's points turned out to be."""

    reversals: Ints  # the points at which the line, as given, turns back
    chained: Ints | None = None  # the one smooth order, if there is one and it is not the given order
    is_unclear: bool = False


def _reversals(points_m: Floats, cosine: float) -> Ints:
    steps_m, lengths_m = np.diff(points_m, axis=0), segment_lengths_m(points_m)
    long = np.flatnonzero(lengths_m > _JITTER_M)
    headings = steps_m[long] / lengths_m[long, None]
    return long[1:][np.einsum("ij,ij->i", headings[1:], headings[:-1]) < cosine]


def _stops_one_step_short(points_m: Floats) -> bool:
    """Whether the points go round a ring, and do not repeat the first."""
    if len(points_m) < 8:
        return False
    gap_m = segment_lengths_m(points_m[[-1, 0]])[0]
    is_short = _JITTER_M < gap_m <= 1.5 * np.median(segment_lengths_m(points_m))
    return bool(is_short) and len(_reversals(points_m[[-2, -1, 0, 1]], 0.5)) == 0


def order_of(points_m: Floats) -> Order:
    """Check the order of a line's points, and find a better one if needed.

    A railway does not turn back on itself. If the points do, their minimum spanning tree is tried as the
    line.
    """
    reversals = _reversals(points_m, _TURNS_BACK)
    if len(reversals) == 0:
        ring = np.append(np.arange(len(points_m)), 0)
        return Order(reversals, ring if _stops_one_step_short(points_m) else None)
    distinct = np.sort(np.unique(points_m.round(2), axis=0, return_index=True)[1])
    own_m = points_m[distinct] - points_m.mean(axis=0)
    if len(own_m) <= 100:
        first, second = np.triu_indices(len(own_m), 1)
    else:
        corners = Delaunay(own_m, qhull_options="QJ").simplices
        first, second = np.unique(np.sort([corners.ravel(), np.roll(corners, 1, 1).ravel()], axis=0), axis=1)
    gaps_m = np.hypot(*(own_m[first] - own_m[second]).T)
    pairs = (first.astype(np.int32), second.astype(np.int32))  # scipy 1.15 refuses 64-bit indices here
    tree = minimum_spanning_tree(coo_array((gaps_m, pairs), shape=(len(own_m),) * 2)).tocoo()
    degrees = np.bincount(np.concatenate([tree.row, tree.col]), minlength=len(own_m))
    steps_m = segment_lengths_m(points_m)
    # One point far from the rest, such as 0, 0 for a missing fix, is a mistake and not the line's end.
    if len(own_m) > 10 and tree.data.max() > max(tree.data.sum() / 2, 20 * np.median(tree.data)):
        return Order(reversals, None, True)
    if degrees.max() <= 2:
        path = distinct[depth_first_order(tree, np.flatnonzero(degrees == 1)[0], directed=False)[0]]
        ring = np.append(path, path[:2])
        is_short = segment_lengths_m(points_m[ring[-3:-1]])[0] <= 1.5 * tree.data.max()
        if is_short and len(_reversals(points_m[ring], 0.0)) == 0:
            return Order(reversals, ring[:-1])
        if len(_reversals(points_m[path], 0.0)) == 0:
            return Order(reversals, path)
    detour = _OUT_AND_BACK if len(reversals) == 1 else _MOST_DETOUR
    has_a_jump = steps_m.max() > 5 * tree.data.max()
    return Order(reversals, None, bool(has_a_jump or steps_m.sum() > detour * tree.data.sum()))
