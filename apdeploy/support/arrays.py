"""Array types, and helpers for rows of unequal length."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apdeploy.support.clock import check_time

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Plans = NDArray[Any]  # a row per plan, of bits or of real numbers


def expand_ranges(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Concatenate integer ranges. Returns the index of each element's range, and each element's value."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    offset = starts - (np.cumsum(lengths) - lengths)
    return owner, np.arange(len(owner)) + offset[owner]


def rows_of(starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """List the entries of some rows of a compressed sparse table whose row pointers are `starts`.

    Returns, for each entry, the position of its row in `rows`, and its own index in the table.
    """
    return expand_ranges(starts[rows], starts[rows + 1] - starts[rows])


def runs_of(marked: Bools) -> Ints:
    """A row for each run of marked items: its first index, and one past its last."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def segment_lengths_m(points_m: ArrayLike) -> Floats:
    """Return the distance from each point of a line to the next."""
    return np.hypot(*np.diff(points_m, axis=0).T)


def batches(sizes: Ints, limit: int) -> Iterator[slice]:
    """Yield slices of consecutive items whose sizes add up to at most `limit`.

    A larger item gets a slice to itself. The time limit is checked before each slice, so any work that is
    done in batches can be cut short.
    """
    ends = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        check_time()
        room = ends[start] - sizes[start] + limit
        stop = max(start + 1, int(np.searchsorted(ends, room, side="right")))
        yield slice(start, stop)
        start = stop


def row_keys(bits: Bools) -> NDArray[np.void]:
    """Pack each row into one value that can be sorted or hashed. Equal rows give equal values."""
    packed = np.ascontiguousarray(np.packbits(bits, axis=1))
    return packed.view(f"V{packed.shape[1]}").ravel()
