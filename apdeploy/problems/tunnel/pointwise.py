"""Outage worked out point by point, for any interferer rule and any positions."""

import numpy as np

from apdeploy.problems.tunnel.link import Link
from apdeploy.support.arrays import Bools, Floats, batches, row_keys

_VALUES_PER_BATCH = 2_000_000


class Pointwise:
    def __init__(self, link: Link, positions_m: Floats) -> None:
        self._link = link
        self._positions_m = positions_m

    def outages(self, plans: Bools) -> tuple[Floats, Floats, Floats]:
        """The max, mean and failure outage of each plan."""
        worst, mean, failure = np.ones((3, len(plans)))
        for batch in batches((plans.sum(axis=1) + 1) * plans.shape[1], _VALUES_PER_BATCH):
            worst[batch], mean[batch], failure[batch] = self._with_failures(plans[batch])
        return worst, mean, failure

    def _failures_on_channels(self, plans: Bools) -> Floats:
        """Return each plan's failure outage with several channels.

        The sites keep their channels when one fails, so this differs from evaluating the plan without that
        site.
        """
        failure, counts = np.ones(len(plans)), plans.sum(axis=1)
        for count in np.unique(counts[counts > 1]):
            alike = np.flatnonzero(counts == count)
            for batch in batches(np.full(len(alike), count**3), _VALUES_PER_BATCH):
                rows = alike[batch]
                positions_m = self._positions_m[np.nonzero(plans[rows])[1]].reshape(len(rows), count)
                cells = self._link.cells(
                    positions_m.repeat(count, axis=0), np.tile(np.arange(count), len(rows))
                )
                failure[rows] = self._link.peaks(cells).reshape(len(rows), -1).max(axis=1)
        return failure

    def _with_failures(self, plans: Bools) -> tuple[Floats, Floats, Floats]:
        if self._link.radio.channels > 1:
            return *self.worst_and_mean(plans), self._failures_on_channels(plans)
        plan, site = np.nonzero(plans)
        one_down = plans[plan]
        one_down[np.arange(len(plan)), site] = False
        # A plan with a site down often equals another plan, or another plan with a site down. Each distinct
        # one is evaluated once.
        every = np.vstack([plans, one_down])
        _, first, inverse = np.unique(row_keys(every), return_index=True, return_inverse=True)
        worst, mean = np.empty((2, len(first)))
        is_asked = first < len(plans)
        worst[is_asked], mean[is_asked] = self.worst_and_mean(every[first[is_asked]])
        worst[~is_asked] = self.worst_and_mean(every[first[~is_asked]], with_mean=False)[0]
        worst, mean = worst[inverse], mean[inverse]
        failure = (~plans.any(axis=1)).astype(float)
        np.maximum.at(failure, plan, worst[len(plans) :])
        return worst[: len(plans)], mean[: len(plans)], failure

    def worst_and_mean(self, plans: Bools, with_mean: bool = True) -> tuple[Floats, Floats]:
        worst, mean = np.ones((2, len(plans)))
        counts = plans.sum(axis=1)
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            for batch in batches(np.full(len(alike), count**2), _VALUES_PER_BATCH):
                rows = alike[batch]
                positions_m = self._positions_m[np.nonzero(plans[rows])[1]].reshape(len(rows), count)
                cells = self._link.cells(positions_m)
                if with_mean:
                    shares, peaks = self._link.shares_and_peaks(cells)
                    mean[rows] = shares.reshape(-1, count).sum(axis=1)
                else:
                    peaks = self._link.peaks(cells)
                worst[rows] = peaks.reshape(-1, count).max(axis=1)
        return worst, mean
