"""Parallel tracks as one corridor."""

import math
from itertools import groupby

import numpy as np
import shapely
from scipy.spatial import KDTree

from apdeploy.importing.survey import Feature
from apdeploy.support.arrays import Bools, Floats, runs_of
from apdeploy.track.network import trace_network
from apdeploy.track.snapping import snap_ends

WIDTH_M = 40.0  # tracks this close share their masts
SNAP_M = 100.0  # joins what is kept of one track to its neighbour
_STEP_M = 25.0
_SHORTEST_DETOUR_STEPS = 8
_JOINT_M = 5.0
_SIMPLIFIED_M = 1.0


def _doubles_back(points_m: Floats, is_apart: Bools) -> Bools:
    """Where a run comes back beside itself, as two tracks do that meet at a terminus."""
    earlier, later = KDTree(points_m).query_pairs(WIDTH_M, output_type="ndarray").T
    is_return = (later - earlier > _SHORTEST_DETOUR_STEPS) & is_apart[earlier]
    return np.bincount(later[is_return], minlength=len(points_m)) > 0


def one_corridor(lines: list[Feature]) -> list[Feature]:
    """The longest runs of track come first, and each keeps only what lies apart from those before it."""
    network = trace_network(snap_ends([each.points for each in lines], _JOINT_M)[0], [None] * len(lines))
    branches = sorted(network.branches, key=lambda branch: -branch.length_m)
    places_m = [np.linspace(0, each.length_m, math.ceil(each.length_m / _STEP_M) + 1) for each in branches]
    points_m = np.vstack([each.points_at(along_m) for each, along_m in zip(branches, places_m, strict=True)])
    tree, is_beside, first, kept = KDTree(points_m), np.zeros(len(points_m), bool), 0, []
    for branch, along_m in zip(branches, places_m, strict=True):
        own = slice(first, first + len(along_m))
        is_apart = ~is_beside[own] & ~_doubles_back(points_m[own], ~is_beside[own])
        runs = runs_of(is_apart)
        for start, stop in runs:
            if stop - start < _SHORTEST_DETOUR_STEPS and (start > 0 or stop < len(along_m)):
                continue
            is_beside[
                np.concatenate(tree.query_ball_point(points_m[first + start : first + stop], WIDTH_M))
            ] = True
            low_m, high_m = along_m[max(0, start - 2)], along_m[min(stop + 1, len(along_m) - 1)]
            edges_m = np.union1d(
                [low_m, high_m], branch.chainage_m[(branch.chainage_m > low_m) & (branch.chainage_m < high_m)]
            )
            sources, index = branch.lines_at((edges_m[1:] + edges_m[:-1]) / 2), 0
            for source, segments in groupby(sources.tolist()):
                count = len(list(segments))
                shape = shapely.LineString(branch.points_at(edges_m[index : index + count + 1])).simplify(
                    _SIMPLIFIED_M
                )
                kept.append(Feature(shapely.get_coordinates(shape), lines[source].tags))
                index += count
        first += len(along_m)
    return kept
