"""The handover rule as a table: where each site's coverage stops, and which sites can take over."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from apdeploy.arrays import Ints, batches, rows_of
from apdeploy.problems.mainline.links import Links
from apdeploy.scenario.mainline.corridor import Corridor
from apdeploy.scenario.mainline.railway import Railway

_PAIRS_PER_BATCH = 300_000


@dataclass(frozen=True, eq=False)
class Handovers:
    """A row for each site, step out of its coverage, and route to that step. They are in order of step."""

    site: Ints
    step: Ints
    successors: csr_array


def open_steps(corridor: Corridor) -> Ints:
    steps = corridor.samples.steps
    return np.flatnonzero(corridor.is_open[steps.start] & corridor.is_open[steps.end])


def onward_steps(corridor: Corridor) -> csr_array:
    """For each open step, those that a train can take next without turning back."""
    steps, usable = corridor.samples.steps, open_steps(corridor)
    leaving = usable[np.argsort(steps.start[usable], kind="stable")]
    starts = np.searchsorted(steps.start[leaving], np.arange(len(corridor.samples) + 1))
    which, entry = rows_of(starts, steps.end[usable])
    step, following = usable[which], leaving[entry]
    ahead = following != step ^ 1
    return csr_array(
        (np.ones(ahead.sum(), bool), (step[ahead], following[ahead])), shape=(len(steps.start),) * 2
    )


def _starting_points(corridor: Corridor, time_s: float) -> csr_array:
    """For each step, the samples at which a handover must start to be over by its end.

    That is the first sample at least `time_s` back along each route, or the route's start if it comes sooner.
    """
    assert corridor.step_time_s is not None
    steps, onward = corridor.samples.steps, onward_steps(corridor)
    is_junction = np.bincount(steps.start) > 2
    origin = open_steps(corridor)
    # Each route is walked backwards, as if the train had just arrived by the reverse of its step.
    last, elapsed_s = origin ^ 1, corridor.step_time_s[origin]
    passed = np.full(len(origin), frozenset(), object)  # no route passes a junction twice
    found = [(origin[:0], origin[:0])]
    while len(origin):
        here = steps.end[last]
        done = (elapsed_s >= time_s - 1e-9) | (np.diff(onward.indptr)[last] == 0)
        for index in np.flatnonzero(is_junction[here] & ~done):
            done[index] = here[index] in passed[index]
            passed[index] |= {here[index]}
        found.append((origin[done], here[done]))
        route, entry = rows_of(onward.indptr, last[~done])
        route, last = np.flatnonzero(~done)[route], onward.indices[entry]
        origin, passed, elapsed_s = (
            origin[route],
            passed[route],
            elapsed_s[route] + corridor.step_time_s[last],
        )
    pairs = tuple(map(np.concatenate, zip(*found, strict=True)))
    return csr_array((np.ones(len(pairs[0]), bool), pairs), shape=(len(steps.start), len(corridor.samples)))


def tabulate_handovers(railway: Railway, links: Links) -> Handovers:
    corridor, rule = railway.corridor, railway.settings.handover
    nothing = np.empty(0, int)
    blocks = [csr_array((0, links.shape[1]), dtype=bool)]
    if rule is None:
        return Handovers(nothing, nothing, blocks[0])
    steps, usable, covering = corridor.samples.steps, open_steps(corridor), links.covering()
    sizes = np.diff(covering.indptr)
    endings = [(nothing, nothing)]
    for batch in batches(sizes[steps.start[usable]], _PAIRS_PER_BATCH):
        row, site = (covering[steps.start[usable[batch]]] > covering[steps.end[usable[batch]]]).nonzero()
        endings.append((usable[batch][row], site))
    step, site = map(np.concatenate, zip(*endings, strict=True))
    starting = _starting_points(corridor, rule.time_s)
    ending, entry = rows_of(starting.indptr, step)
    step, site, start = step[ending], site[ending], starting.indices[entry]
    for batch in batches(sizes[steps.end[step]] + 1, _PAIRS_PER_BATCH):
        row, entry = rows_of(covering.indptr, steps.end[step[batch]])
        other = covering.indices[entry]
        needed_db = links.margins_db(start[batch], site[batch]) + rule.margin_db
        able = links.margins_db(start[batch][row], other) >= needed_db[row]
        starts = np.searchsorted(row[able], np.arange(len(needed_db) + 1))
        blocks.append(csr_array((able[able], other[able], starts), shape=(len(needed_db), links.shape[1])))
    return Handovers(site, step, vstack(blocks, format="csr"))
