"""The outage in each cell of a plan, from which the plan's objectives are computed."""

from typing import NamedTuple

import numpy as np

from apdeploy.problems.tunnel.cell_table import cells_end_to_end
from apdeploy.problems.tunnel.evaluator import Evaluator
from apdeploy.support.arrays import Bools, Floats, Ints, batches

_VALUES_PER_BATCH = 2_000_000


class CellValues(NamedTuple):
    """The cells of some plans. Each array has one entry for each built site, in order along the track.

    Attributes
    ----------
    plan : numpy.ndarray of int
        The row of the plan that the cell belongs to.
    before, site, after : numpy.ndarray of int
        The previous built site, the cell's own site, and the next built site. Sites are numbered from 1. If
        there is no previous site `before` is 0, and if there is no next site `after` is ``n_var + 1``.
    share : numpy.ndarray
        What the cell adds to its plan's mean outage.
    peak : numpy.ndarray
        The highest outage in the cell.
    failure : numpy.ndarray
        The highest outage in the cells that take over when the site is down.
    load : numpy.ndarray
        The cell's highest constrained outage, divided by the limit. Above 1, the cell is infeasible.
    """

    plan: Ints
    before: Ints
    site: Ints
    after: Ints
    share: Floats
    peak: Floats
    failure: Floats
    load: Floats


def cell_values(evaluator: Evaluator, plans: Bools) -> tuple[Ints, Floats]:
    """Return two arrays: the rows plan, before, site and after, and the rows share, peak and failure.

    With two networks, a site's neighbours are those in its own network.
    """
    if evaluator.networks == 1:
        return np.array(_neighbours(plans)), _of_one_network(evaluator, plans, True)
    is_red, count = np.cumsum(plans, axis=1) % 2 == 1, int(plans.sum())
    sites, outages = np.zeros((4, count), int), np.zeros((3, count))
    for network in (is_red, ~is_red):
        sites[:, network[plans]] = _neighbours(plans & network)
        outages[:, network[plans]] = _of_one_network(evaluator, plans & network, False)
    return sites, np.array([outages[0] / 2, outages[1], outages[1]])


def _neighbours(plans: Bools) -> tuple[Ints, Ints, Ints, Ints]:
    built, counts, first, site = cells_end_to_end(plans)
    before, after = np.roll(site, 1), np.roll(site, -1)
    before[first], after[first + counts - 1] = 0, plans.shape[1] + 1
    return np.repeat(built, counts), before, site, after


def _of_one_network(evaluator: Evaluator, plans: Bools, with_failures: bool) -> Floats:
    plan, before, site, after = _neighbours(plans)
    if len(site) == 0:
        return np.empty((3, 0))
    if evaluator.pointwise is not None:
        return _point_by_point(evaluator, plans, plan, with_failures)
    table, channels = evaluator.table, evaluator.table.link.radio.channels
    cells = [before, site, after]
    if evaluator.channel_table is not None:
        behind = np.where(np.roll(plan, channels) == plan, np.roll(site, channels), 0)
        ahead = np.where(np.roll(plan, -channels) == plan, np.roll(site, -channels), table.end)
        cells = [np.where(behind < site, behind, 0), *cells, np.where(ahead > site, ahead, table.end)]
    sites, middle = np.array(cells, np.int32), len(cells) // 2

    def shares_and_peaks(some: Ints) -> tuple[Floats, Floats]:
        channel_table = evaluator.channel_table
        return channel_table.shares_and_peaks(some) if channel_table else table.shares_and_peaks(*some)

    failure = ((before == 0) & (after == table.end)).astype(float)
    for step, has_one in ((-1, before > 0), (1, after < table.end)) if with_failures else ():
        down = np.flatnonzero(has_one)
        grown = sites[:, down + step]  # the neighbour's cell, which now reaches to the other neighbour
        grown[middle - step] = sites[middle - step, down]
        peaks = evaluator.channel_table.peaks(grown) if evaluator.channel_table else table.peaks(*grown)
        failure[down] = np.maximum(failure[down], peaks)
    return np.array([*shares_and_peaks(sites), failure])


def _point_by_point(evaluator: Evaluator, plans: Bools, plan: Ints, with_failures: bool) -> Floats:
    link, counts, found = evaluator.table.link, plans.sum(axis=1), np.ones((3, len(plan)))
    for count in np.unique(counts[counts > 0]).tolist():
        alike = np.flatnonzero(counts == count)
        for batch in batches(np.full(len(alike), count**3), _VALUES_PER_BATCH):
            rows = alike[batch]
            own = np.isin(plan, rows)
            positions_m = evaluator.table.positions_m[1 + np.nonzero(plans[rows])[1]].reshape(-1, count)
            found[:2, own] = link.shares_and_peaks(link.cells(positions_m))
            if with_failures and count > 1:
                down = np.tile(np.arange(count), len(rows))
                beside = np.clip([down - 1, down], 0, count - 2) + (count - 1) * np.arange(len(down))
                cells = link.cells(positions_m.repeat(count, axis=0), down)[beside.ravel()]
                found[2, own] = link.peaks(cells).reshape(2, -1).max(axis=0)
    return found
