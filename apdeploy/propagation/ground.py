"""Heights on a grid, and the profiles of radio paths over them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from apdeploy.support.arrays import Floats, Ints, batches

_POINTS_PER_BATCH = 120_000


class Profiles(NamedTuple):
    """The ground under a batch of paths that have equally many points.

    Attributes
    ----------
    paths : numpy.ndarray of int
        The indices of this batch's paths, among all those that were asked for.
    shares : numpy.ndarray
        How far along its path each point lies, from 0 at the mast to 1 at the train.
    ground_m : numpy.ndarray
        The height of the ground, with a row per path and a column per point.
    clutter_m : numpy.ndarray or None
        The height of trees and buildings above the ground, in the same shape, if it is known.
    """

    paths: Ints
    shares: Floats
    ground_m: Floats
    clutter_m: Floats | None


@dataclass(frozen=True, eq=False)
class Ground:
    """Heights on a square grid of the plane. The first row is the southernmost."""

    corner_m: tuple[float, float]  # the centre of the first cell
    cell_m: float
    heights_m: Floats
    clutter_m: Floats | None = None  # trees and buildings, on the same grid

    @cached_property
    def digest(self) -> str:
        found = hashlib.sha256(repr((self.corner_m, self.cell_m, self.heights_m.shape)).encode())
        for grid in self._padded:
            found.update(grid.data)
        return found.hexdigest()

    @cached_property
    def _padded(self) -> list[Floats]:
        """The flattened grids with one more row and column, so each cell has neighbours north and east."""
        grids = [self.heights_m, *([] if self.clutter_m is None else [self.clutter_m])]
        return [np.pad(each.astype(np.float32), ((0, 1), (0, 1)), "edge").ravel() for each in grids]

    def _at_cells(self, east: Floats, north: Floats, grids: list[Floats]) -> list[Floats]:
        """Interpolate each grid bilinearly, and hold it level beyond its edge.

        Overwrites `east` and `north`.
        """
        rows, columns = self.heights_m.shape
        np.clip(east, 0, columns - 1, out=east)
        np.clip(north, 0, rows - 1, out=north)
        column, row = np.floor(east), np.floor(north)
        east -= column
        north -= row
        index = row.astype(np.intp)
        index *= columns + 1
        index += column.astype(np.intp)
        found: list[Floats] = []
        for grid in grids:
            low, low_east, high, high_east = (
                grid[shift:].take(index) for shift in (0, 1, columns + 1, columns + 2)
            )
            low = low + east * (low_east - low)
            found.append(low + north * (high + east * (high_east - high) - low))
        return found

    def height_m(self, points_m: Floats) -> Floats:
        """Return the ground's height at points whose last axis holds east and north."""
        east, north = np.moveaxis((points_m - self.corner_m) / self.cell_m, -1, 0).copy()
        return self._at_cells(east, north, self._padded[:1])[0]

    def profiles(self, from_m: Floats, to_m: Floats) -> Iterator[Profiles]:
        """The ground under straight paths, at even steps of a cell or less, in batches."""
        steps = np.maximum(np.ceil(np.hypot(*(to_m - from_m).T) / self.cell_m), 2).astype(int)
        start, run = (
            ((from_m - self.corner_m) / self.cell_m).astype(np.float32),
            ((to_m - from_m) / self.cell_m).astype(np.float32),
        )
        order = np.argsort(steps, kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(steps[order])) + 1) if len(order) else ():
            shares = np.linspace(0, 1, steps[alike[0]] + 1, dtype=np.float32)
            for batch in batches(np.full(len(alike), len(shares)), _POINTS_PER_BATCH):
                paths = alike[batch]
                east, north = (start[paths, axis, None] + run[paths, axis, None] * shares for axis in (0, 1))
                ground_m, *clutter_m = self._at_cells(east, north, self._padded)
                yield Profiles(paths, shares, ground_m, clutter_m[0] if clutter_m else None)
