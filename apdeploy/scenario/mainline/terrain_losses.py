"""The path loss over terrain from any mast to any place on the track.

The loss is computed at knots along the track, about one terrain cell apart, and interpolated linearly between
them. The terrain has no finer detail, and fixed knots keep a plan's levels independent of the sample spacing.
"""

import math
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from apdeploy.propagation.bulk import compute_losses_db, losses_db
from apdeploy.propagation.ground import Ground
from apdeploy.propagation.model import Paths, PropagationModel
from apdeploy.scenario.mainline.corridor import Chainages
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.schema import Radio
from apdeploy.support.arrays import Floats, Ints, batches
from apdeploy.track.network import Network

NO_SIGNAL_LOSS_DB = 300.0

WIDEST_KNOTS_M, _CLOSEST_KNOTS_M = 100.0, 25.0
_KNOTS_PER_BLOCK = 32
_PATHS_AT_ONCE = 1_500_000


def knots_of(network: Network, ground: Ground) -> Chainages:
    """Return the knots of every branch, including both of its ends."""
    parts = math.ceil(WIDEST_KNOTS_M / max(ground.cell_m, _CLOSEST_KNOTS_M) - 1e-9)
    counts = parts * np.ceil(network.lengths_m / WIDEST_KNOTS_M - 1e-9).astype(int) + 1
    chainages_m = [
        np.linspace(0, length_m, count) for length_m, count in zip(network.lengths_m, counts, strict=True)
    ]
    return np.repeat(np.arange(len(counts)), counts), np.concatenate(chainages_m)


class TerrainLosses:
    """A cache of each mast's losses within `radius_m`, computed on first use and stored in blocks of knots.

    Beyond that radius there is no signal. With `has_no_range`, those losses are computed on demand instead.
    """

    def __init__(
        self,
        name: str,
        model: PropagationModel,
        radio: Radio,
        network: Network,
        ground: Ground,
        radius_m: float,
        has_no_range: bool = False,
    ) -> None:
        self._arguments = (name, model, radio, network, ground, radius_m, has_no_range)
        self._name, self._model, self._radio, self._network, self._ground, self._radius_m = self._arguments[
            :6
        ]
        self._beyond_db = np.nan if has_no_range else NO_SIGNAL_LOSS_DB
        knots = knots_of(network, ground)
        self._axis_m, self._xy_m = network.on_axis_m(*knots), network.points_at(*knots)
        self._tree = KDTree(self._xy_m)
        self._row_of: dict[tuple[float, ...], int] = {}
        self._rows: WeakKeyDictionary[Masts, Ints] = WeakKeyDictionary()
        self._slots = np.zeros((0, len(self._axis_m) // _KNOTS_PER_BLOCK + 1), np.int32)  # by mast and block
        self._losses_db = np.full(
            _KNOTS_PER_BLOCK, self._beyond_db, np.float32
        )  # block 0 stands for all the blocks that are out of range

    def __reduce__(self) -> tuple[object, ...]:
        return TerrainLosses, self._arguments  # copies start empty, and are filled from the cache on disk

    def _paths(self, masts: Floats, knot: Ints) -> Paths:
        """`masts` has a row of east, north and height for each path."""
        mast_xy_m, train_xy_m = masts[:, :2], self._xy_m[knot]
        distance_m = np.maximum(np.hypot(*(mast_xy_m - train_xy_m).T), 1.0)
        radio = self._radio
        return Paths(
            radio.frequency_mhz,
            distance_m,
            masts[:, 2],
            radio.train_height_m,
            mast_xy_m,
            train_xy_m,
            self._ground,
        )

    def rows(self, masts: Masts, progress: Callable[[float], None] = lambda share: None) -> Ints:
        if masts not in self._rows:
            keys = list(map(tuple, np.column_stack([masts.xy_m, masts.height_m]).tolist()))
            if new := list(dict.fromkeys(key for key in keys if key not in self._row_of)):
                self._add(np.array(new), progress)
                self._row_of.update(zip(new, range(len(self._row_of), len(self._slots)), strict=True))
            self._rows[masts] = np.array([self._row_of[key] for key in keys], int)
        return self._rows[masts]

    def _add(self, masts: Floats, progress: Callable[[float], None]) -> None:
        counts = self._tree.query_ball_point(masts[:, :2], self._radius_m, return_length=True)
        slots, blocks = np.zeros((len(masts), self._slots.shape[1]), np.int32), [self._losses_db]
        for batch in batches(counts, _PATHS_AT_ONCE):
            near = self._tree.query_ball_point(masts[batch, :2], self._radius_m, return_sorted=True)
            knot, mast = (
                np.concatenate(near).astype(int),
                np.repeat(np.arange(len(masts))[batch], counts[batch]),
            )

            def report(share: float, batch: slice = batch) -> None:
                progress((batch.start + share * (batch.stop - batch.start)) / len(masts))

            found_db = losses_db(self._name, self._model, self._paths(masts[mast], knot), report)
            keys, block = np.unique(mast * slots.shape[1] + knot // _KNOTS_PER_BLOCK, return_inverse=True)
            slots.flat[keys] = sum(map(len, blocks)) // _KNOTS_PER_BLOCK + np.arange(len(keys))
            blocks.append(np.full(len(keys) * _KNOTS_PER_BLOCK, self._beyond_db, np.float32))
            blocks[-1][block * _KNOTS_PER_BLOCK + knot % _KNOTS_PER_BLOCK] = np.minimum(
                found_db, NO_SIGNAL_LOSS_DB
            )
        self._slots, self._losses_db = np.vstack([self._slots, slots]), np.concatenate(blocks)

    def _at_knots_db(self, masts: Masts, mast: Ints, knot: Ints) -> Floats:
        rows, (block, within) = self.rows(masts), np.divmod(knot, _KNOTS_PER_BLOCK)
        slots = self._slots.take((rows * self._slots.shape[1]).take(mast) + block)
        found_db = self._losses_db.take(slots * np.int64(_KNOTS_PER_BLOCK) + within).astype(float)
        if np.isnan(self._beyond_db) and len(far := np.flatnonzero(np.isnan(found_db))):
            paths = self._paths(
                np.column_stack([masts.xy_m[mast[far]], masts.height_m[mast[far]]]), knot[far]
            )
            found_db[far] = compute_losses_db(self._name, self._model, paths)
        return found_db

    def loss_db(self, masts: Masts, mast: Ints, branch: Ints, chainage_m: Floats) -> Floats:
        axis_m = self._network.on_axis_m(branch, chainage_m)
        left = np.minimum(np.searchsorted(self._axis_m, axis_m, "right"), len(self._axis_m) - 1) - 1
        share = (axis_m - self._axis_m[left]) / (self._axis_m[left + 1] - self._axis_m[left])
        left_db = self._at_knots_db(masts, mast, left)
        return left_db + share * (self._at_knots_db(masts, mast, left + 1) - left_db)
