"""Choosing the quickest valid way to compute a link's outages, for one network or for two."""

import numpy as np

from apdeploy.problems.tunnel.cell_table import CellTable
from apdeploy.problems.tunnel.channel_table import ChannelTable
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.pointwise import Pointwise
from apdeploy.radio.outage import MONOTONE_MODELS
from apdeploy.support.arrays import Bools, Floats

_PLANS_PER_BATCH_BITS = 60_000  # small enough to stay in the processor's cache


class Evaluator:
    """Computes outages from a table where that is exact, and otherwise point by point.

    Under `strongest-two` and `all`, the tables hold the `adjacent` values. The exact search uses those as
    lower bounds.
    """

    def __init__(self, link: Link, positions_m: Floats, networks: int) -> None:
        radio, self.networks = link.radio, networks
        self.table = CellTable(link, positions_m)  # with several channels, this leaves out interference
        has_channels = radio.channels > 1 and radio.interferers != "none"
        self.channel_table = ChannelTable(self.table) if has_channels else None
        is_tabled = link.takes_three_sites or (
            radio.interferers == "adjacent" and radio.outage_model in MONOTONE_MODELS
        )
        self.pointwise = None if is_tabled and link.is_ordered else Pointwise(link, positions_m)

    def outages(self, plans: Bools) -> Floats:
        """Return three rows: the max, mean and failure outage of each plan."""
        if self.networks == 1:
            return self._of_one_network(plans)
        is_red = np.cumsum(plans, axis=1) % 2 == 1
        red, blue = (self._of_one_network(plans & each, with_failures=False) for each in (is_red, ~is_red))
        worst = np.maximum(red[0], blue[0])  # with any site down, the other network serves alone
        return np.stack([worst, (red[1] + blue[1]) / 2, worst])

    def _of_one_network(self, plans: Bools, with_failures: bool = True) -> Floats:
        if self.pointwise is not None and not with_failures:
            return np.stack(self.pointwise.worst_and_mean(plans))
        outages = np.empty((3, len(plans)))
        step = max(1, _PLANS_PER_BATCH_BITS // plans.shape[1])
        for start in range(0, len(plans), step):
            way = self.pointwise or self.channel_table or self.table
            outages[:, start : start + step] = way.outages(plans[start : start + step])
        return outages
