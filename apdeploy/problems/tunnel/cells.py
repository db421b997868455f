"""Cells, the stretches that built sites serve, and the points in them at which outage counts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from apdeploy.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Cells:
    """Serving sites, each with the built sites around it. A missing neighbour has an infinite position."""

    before_m: Floats
    server_m: Floats
    after_m: Floats
    further_m: Floats  # a row for each other site that may interfere
    start_m: Floats  # the handovers, which are at infinity where there is no neighbour
    end_m: Floats
    co_channel_m: Floats  # a row for each site that interferes, where the neighbours are on other channels

    @property
    def sites_m(self) -> Floats:
        """A row for each site on which a cell's outage depends."""
        return np.vstack([self.before_m, self.server_m, self.after_m, self.further_m, self.co_channel_m])

    @property
    def site_count(self) -> int:
        return 3 + len(self.further_m) + len(self.co_channel_m)

    def __len__(self) -> int:
        return len(self.server_m)

    def __getitem__(self, index: slice | Ints) -> "Cells":
        return Cells(*(values[..., index] for values in vars(self).values()))


class Points(NamedTuple):
    """The places at which outage is computed.

    A place between two cells or two zones appears once for each.
    """

    cell: Ints
    position_m: Floats
    zone: Ints
    weight: Floats  # the point's weight in the mean outage

    def only(self, index: Ints | Bools | slice) -> "Points":
        return Points._make(column[index] for column in self)


def without(values: Floats, failed: Ints | None) -> Floats:
    """Remove the failed site from each plan's row. `failed` has an index per plan, or is None."""
    if failed is None:
        return values
    return values[np.arange(values.shape[1]) != failed[:, None]].reshape(len(values), values.shape[1] - 1)


def co_channel_sites_m(positions_m: Floats, failed: Ints | None, channels: int, ranks: int) -> Floats:
    """For each live site, the nearest `ranks` live sites on its channel on each side, a row each.

    The sites take the channels in turn, and keep them when one fails.
    """
    plans, count = positions_m.shape
    padded_m = np.pad(positions_m, ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf)))
    rows = []
    for step in (-channels, channels):
        other = np.tile(np.arange(count), (plans, 1))
        for _ in range(ranks):
            other += step
            if failed is not None:
                other += step * (other == failed[:, None])
            rows.append(without(np.take_along_axis(padded_m, np.clip(other + 1, 0, count + 1), 1), failed))
    return np.reshape(rows, (len(rows), plans * (count - (failed is not None))))


def cells_of(positions_m: Floats, interferers: str, ties_m: Callable[[Floats, Floats], Floats]) -> Cells:
    """Return the cells of plans on one channel. `positions_m` has a row of ordered positions per plan."""
    plans, count = positions_m.shape
    reach = {"adjacent": 1, "strongest-two": 2, "all": max(1, count - 1)}[interferers]
    padded_m = np.pad(positions_m, ((0, 0), (reach, reach)), constant_values=((0, 0), (-np.inf, np.inf)))

    def sites_at(step: int) -> Floats:
        return padded_m[:, reach + step : reach + step + count]

    further_m = []
    if interferers == "strongest-two":
        further_m = [sites_at(-2), sites_at(2)]
    elif interferers == "all":
        # Rotating the plan lists every other site once. The two neighbours are already counted, so they are
        # made absent here.
        further_m = [np.roll(positions_m, -step, axis=1) for step in range(1, count)]
        for step, inside in ((0, slice(None, -1)), (-1, slice(1, None))) if count > 1 else ():
            further_m[step][:, inside] = np.inf
    rows = np.reshape(further_m, (len(further_m), plans * count))
    before_m, server_m, after_m = (sites_at(step).ravel() for step in (-1, 0, 1))
    end_m = ties_m(server_m, after_m)
    start_m = np.where(np.isinf(before_m), before_m, np.roll(end_m, 1))
    return Cells(before_m, server_m, after_m, rows, start_m, end_m, rows[:0])
