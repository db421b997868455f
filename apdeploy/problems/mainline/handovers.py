"""The handover rule as a table: where each site's coverage ends, and which sites can take over there.

Coverage ends between two samples, at a place that is found by bisection. If the scenario has no handover
rule, any site that covers that place can take over. The table then rules out gaps that fall between samples.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from apdeploy.problems.mainline.levels import level_dbm, margin_db
from apdeploy.problems.mainline.links import Links
from apdeploy.scenario.mainline.conditions import Places
from apdeploy.scenario.mainline.corridor import Corridor
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.support.arrays import Bools, Floats, Ints, batches, rows_of
from apdeploy.support.clock import check_time

_ACCURACY_M = 1e-4
_PAIRS_PER_BATCH = 300_000


@dataclass(frozen=True, eq=False)
class Handovers:
    """A row for each site, each end of its coverage, and each route that leads to that end.

    Within one step of the track, the rows are in the order in which a train meets them.
    """

    site: Ints
    step: Ints
    successors: csr_array
    is_with_spare: Bools  # whether the row applies with requirements.spare_db of link budget removed


def open_steps(corridor: Corridor) -> Ints:
    """Return the steps whose two ends both lie outside tunnels."""
    steps = corridor.samples.steps
    return np.flatnonzero(corridor.is_open[steps.start] & corridor.is_open[steps.end])


def onward_steps(corridor: Corridor) -> csr_array:
    """Return, for each open step, the steps that a train can take next without reversing."""
    steps, usable = corridor.samples.steps, open_steps(corridor)
    leaving = usable[np.argsort(steps.start[usable], kind="stable")]
    starts = np.searchsorted(steps.start[leaving], np.arange(len(corridor.samples) + 1))
    which, entry = rows_of(starts, steps.end[usable])
    step, following = usable[which], leaving[entry]
    ahead = following != step ^ 1
    return csr_array(
        (np.ones(ahead.sum(), bool), (step[ahead], following[ahead])), shape=(len(steps.start),) * 2
    )


def _ends_of_coverage(railway: Railway, step: Ints, site: Ints, loss_db: float) -> tuple[Floats, Places]:
    """Return the share of each step that its site still covers, and the place just beyond that."""
    corridor, conditions, steps = railway.corridor, railway.conditions, railway.corridor.samples.steps
    branch, start_m, run_m = steps.branch[step], steps.start_m[step], (steps.end_m - steps.start_m)[step]
    share, each = np.ones(len(step)), np.arange(len(step))
    for halving in range(1, 1 + math.ceil(math.log2(abs(run_m).max(initial=1) / _ACCURACY_M))):
        check_time()
        tried = share - 0.5**halving
        margins_db = margin_db(
            railway, railway.sites, site, conditions.at(branch, start_m + tried * run_m), each
        )
        share = np.where(margins_db < loss_db, tried, share)
    sample = steps.end[step]
    return share, conditions.at(
        np.where(share == 1, corridor.branch[sample], branch),
        np.where(share == 1, corridor.chainage_m[sample], start_m + share * run_m),
    )


def _starting_points(railway: Railway, step: Ints, share: Floats, time_s: float) -> tuple[Ints, Places]:
    """Find where the handover must start, for each route to each end of coverage.

    That place lies `time_s` back along the route, or at the route's start if that is nearer. Returns the
    index of each route's end of coverage, and the places.
    """
    corridor, step_time_s = railway.corridor, railway.corridor.step_time_s
    assert step_time_s is not None
    steps, onward = corridor.samples.steps, onward_steps(corridor)
    is_junction = np.bincount(steps.start) > 2
    # Each route is walked backwards, as if the train had just arrived by the reverse of its step.
    origin, last, elapsed_s = np.arange(len(step)), step ^ 1, share * step_time_s[step]
    passed = np.full(len(origin), frozenset(), object)  # no route passes a junction twice
    found = [(origin[:0], last[:0], elapsed_s[:0])]
    while len(origin):
        check_time()
        here = steps.end[last]
        done = (elapsed_s >= time_s) | (np.diff(onward.indptr)[last] == 0)
        for index in np.flatnonzero(is_junction[here] & ~done):
            done[index] = here[index] in passed[index]
            passed[index] |= {here[index]}
        found.append((origin[done], last[done], elapsed_s[done]))
        route, entry = rows_of(onward.indptr, last[~done])
        route, last = np.flatnonzero(~done)[route], onward.indices[entry]
        origin, passed, elapsed_s = origin[route], passed[route], elapsed_s[route] + step_time_s[last]
    origin, last, elapsed_s = map(np.concatenate, zip(*found, strict=True))
    too_far, sample = np.maximum(elapsed_s - time_s, 0.0) / step_time_s[last], steps.end[last]
    within_m = steps.end_m[last] + too_far * (steps.start_m - steps.end_m)[last]
    return origin, railway.conditions.at(
        np.where(too_far > 0, steps.branch[last], corridor.branch[sample]),
        np.where(too_far > 0, within_m, corridor.chainage_m[sample]),
    )


def _rows(railway: Railway, links: Links, loss_db: float) -> tuple[Ints, Ints, csr_array]:
    """Return the site, the step and the successors of each handover, with `loss_db` less link budget."""
    corridor, rule, sites = railway.corridor, railway.settings.handover, railway.sites
    steps, usable, covering = corridor.samples.steps, open_steps(corridor), links.covering(loss_db)
    endings = [(usable[:0], usable[:0])]
    for batch in batches(np.diff(covering.indptr)[steps.start[usable]], _PAIRS_PER_BATCH):
        row, site = (covering[steps.start[usable[batch]]] > covering[steps.end[usable[batch]]]).nonzero()
        endings.append((usable[batch][row], site))
    step, site = map(np.concatenate, zip(*endings, strict=True))
    share, ends = _ends_of_coverage(railway, step, site, loss_db)
    end, starts = (
        (np.arange(len(step)), ends) if rule is None else _starting_points(railway, step, share, rule.time_s)
    )
    order = np.lexsort((share[end], step[end]))
    blocks = [csr_array((0, links.shape[1]), dtype=bool)]
    for batch in batches(np.diff(links.starts)[steps.end[step[end[order]]]] + 1, _PAIRS_PER_BATCH):
        route = order[batch]
        row, entry = rows_of(links.starts, steps.end[step[end[route]]])
        other = links.site[entry]
        if railway.has_options:  # a mast cannot hand over to another option at its own site
            is_elsewhere = sites.site[other] != sites.site[site[end[route]]][row]
            row, other = row[is_elsewhere], other[is_elsewhere]
        if rule is not None:
            needed_dbm = level_dbm(railway, sites, site[end[route]], starts, route) + rule.margin_db
            leads = level_dbm(railway, sites, other, starts, route[row]) >= needed_dbm[row]
            row, other = row[leads], other[leads]
        covers = margin_db(railway, sites, other, ends, end[route][row]) >= loss_db
        firsts = np.searchsorted(row[covers], np.arange(len(route) + 1)).astype(np.int32)
        blocks.append(csr_array((covers[covers], other[covers], firsts), shape=(len(route), links.shape[1])))
    return site[end[order]], step[end[order]], vstack(blocks, format="csr")


def tabulate_handovers(railway: Railway, links: Links) -> Handovers:
    """Build the table. A plan must hand over both with its full link budget and without the spare part."""
    spare_db = railway.settings.requirements.spare_db
    if railway.settings.allows_gaps:
        none = np.empty(0, int)
        return Handovers(none, none, csr_array((0, links.shape[1]), dtype=bool), np.empty(0, bool))
    site, step, successors = _rows(railway, links, spare_db)
    if spare_db == 0 or railway.settings.handover is None:
        return Handovers(site, step, successors, np.ones(len(site), bool))
    more_sites, more_steps, more_successors = _rows(railway, links, 0.0)
    order = np.argsort(np.append(step, more_steps), kind="stable")
    return Handovers(
        np.append(site, more_sites)[order],
        np.append(step, more_steps)[order],
        vstack([successors, more_successors], format="csr")[order],
        order < len(site),
    )
