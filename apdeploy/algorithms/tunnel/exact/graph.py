"""The acyclic graph in which each path is a plan.

A node is a pair of consecutive built sites. An arc is a triple of them: it determines the middle site's cell,
and carries that cell's metrics. A plan of k sites is a path of k arcs, from the node (no site, first site) to
the node (last site, no site).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from apdeploy.algorithms.search import Options
from apdeploy.problems.tunnel.cell_table import CellTable
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.support.arrays import Bools, Floats, Ints, batches, expand_ranges
from apdeploy.support.clock import check_time

# These metrics add up along a path. For every other metric, a path has the largest value of its arcs.
ADDITIVE = ("mean_outage", "cost")

_MOST_ARCS = 12_000_000
_TRIPLES_PER_BATCH = 100_000


class TooLarge(Exception):
    """The graph would have too many arcs to fit in memory."""

    pass


@dataclass(frozen=True)
class Graph:
    """The arcs, as parallel arrays.

    They are sorted by their sites, so those that leave one node are adjacent.
    """

    before: Ints
    server: Ints
    after: Ints
    source: Ints  # the node that each arc leaves
    target: Ints
    first_arc: Ints  # each node's first arc, followed by the number of arcs
    final: Bools  # the nodes at which a plan ends
    metrics: dict[str, Floats]  # failure_outage is only a lower bound, since it depends on four sites
    least_sites: int  # a lower bound on the sites of any plan

    @property
    def starts(self) -> Ints:
        """The arcs with which a plan can begin."""
        return np.arange(np.searchsorted(self.before, 1))


def build_graphs(
    problem: TunnelProblem,
    allowed: Bools,
    limit: float,
    with_failure: bool,
    most_sites: float,
    options: Options,
) -> Iterator[Graph]:
    """Yield graphs of the arcs that can be in a plan of at most `most_sites` `allowed` sites within `limit`.

    Computing a cell's metrics takes time in proportion to its length, so cheap bounds first rule out all the
    arcs that they can. The last graph is the full one. If the count is the only objective, it may be preceded
    by a graph of just the plans with the fewest sites, which often settles the search.
    """
    table = problem.limit_table
    size = table.end + 1
    left, right = _gaps(table, allowed, limit)
    before, server, after, peaks = _likely_cells(table, left, right, limit, options)
    fixed = problem.fixed & (problem.networks == 1)  # with two networks, either may skip a fixed site
    fixed_below = np.concatenate([[0, 0], np.cumsum(fixed)])
    usable = fixed_below[after] - fixed_below[before + 1] == fixed[server - 1]
    metrics = {"cost": problem.prices[server - 1]}
    if with_failure:
        metrics["failure_outage"] = _failure_floors(table, before, server, after, peaks, limit)
        if problem.survives_failure:
            usable &= metrics["failure_outage"] <= limit
        # Those bounds have the spare link budget removed, and the objective does not.
        if table is not problem.table:
            metrics["failure_outage"] = 1.0 * ((before == 0) & (after == table.end))

    nodes = left.astype(np.int64) * size + right
    source = np.searchsorted(nodes, before.astype(np.int64) * size + server).astype(np.int32)
    target = np.searchsorted(nodes, server.astype(np.int64) * size + after).astype(np.int32)
    arcs = np.flatnonzero(usable)
    fewest = _fewest_sites(source[arcs], target[arcs], left == 0, right == table.end)
    least = int(fewest.min(initial=table.end))
    stages = [arcs[fewest <= -(-most_sites // problem.networks)]]
    if (
        problem.objectives == ("count",)
        and problem.is_a_path
        and 0 < 2 * np.sum(fewest == least) < len(stages[0])
    ):
        stages.insert(0, arcs[fewest == least])
    for arcs in stages:
        arcs, outages = _within_the_limit(problem, before, server, after, arcs, limit, options)
        yield Graph(
            before[arcs],
            server[arcs],
            after[arcs],
            source[arcs],
            target[arcs],
            np.searchsorted(source[arcs], np.arange(len(nodes) + 1)),
            right == table.end,
            {name: values[arcs] for name, values in metrics.items()} | outages,
            least * problem.networks,
        )


def _within_the_limit(
    problem: TunnelProblem,
    before: Ints,
    server: Ints,
    after: Ints,
    arcs: Ints,
    limit: float,
    options: Options,
) -> tuple[Ints, dict[str, Floats]]:
    """Return those of the arcs whose cells are within the limit, and their outages."""
    table, needs_means = problem.table, bool({"mean_outage", "weighted_cost"} & set(problem.objectives))
    shares, peaks, limited = np.zeros((3, len(arcs)))
    for batch in batches(
        after[arcs] - before[arcs], max(1, 4 * _TRIPLES_PER_BATCH // table.link.relative_time)
    ):
        options.progress(0.0, f"{batch.start / len(arcs):.0%} of the cells")
        sites = before[arcs[batch]], server[arcs[batch]], after[arcs[batch]]
        if needs_means:
            shares[batch], peaks[batch] = table.shares_and_peaks(*sites)
        else:  # the mean is not an objective and only orders the search, so a rough value is enough
            peaks[batch] = table.peaks(*sites)
            shares[batch] = peaks[batch] * (sites[2] - sites[0])
        limited[batch] = peaks[batch] if problem.limit_table is table else problem.limit_table.peaks(*sites)
    passes = limited <= limit
    return arcs[passes], {"mean_outage": shares[passes], "max_outage": peaks[passes]}


def _fewest_sites(source: Ints, target: Ints, is_first: Bools, is_final: Bools) -> Floats:
    """Return the fewest sites of any whole plan through each arc, or infinity if there is no such plan."""

    def steps(tail: Ints, head: Ints, is_reached: Bools) -> Floats:
        counts, count = np.where(is_reached, 0.0, np.inf), 0
        while (leaving := counts[tail] == count).any():
            check_time()
            count += 1
            counts[head[leaving]] = np.minimum(counts[head[leaving]], count)
            tail, head = tail[~leaving], head[~leaving]
        return counts

    return steps(source, target, is_first)[source] + 1 + steps(target, source, is_final)[target]


def _gaps(table: CellTable, allowed: Bools, limit: float) -> tuple[Ints, Ints]:
    """Return the pairs of sites that can be consecutive, judged by noise alone."""
    sites = np.flatnonzero(np.concatenate([[True], allowed, [True]])).astype(np.int32)
    later = np.arange(len(sites))[::-1]
    gaps = []
    for batch in batches(later, _TRIPLES_PER_BATCH):
        first, second = expand_ranges(np.arange(len(sites))[batch] + 1, later[batch])
        left, right = sites[batch][first], sites[second]
        narrow = table.link.gap_floors(table.positions_m[left], table.positions_m[right]) <= limit
        gaps.append((left[narrow], right[narrow]))
    left, right = map(np.concatenate, zip(*gaps, strict=True))
    return left, right


def _likely_cells(
    table: CellTable, left: Ints, right: Ints, limit: float, options: Options
) -> tuple[Ints, Ints, Ints, Floats]:
    """Return the triples of sites whose handovers are within the limit, and a lower bound on each peak."""
    first_gap = np.searchsorted(left, np.arange(table.end + 2))
    onward = np.diff(first_gap)[right]
    noise = table.link.gap_floors(table.positions_m[left], table.positions_m[right])
    # A gap between two sites belongs only in part to this cell, so its noise bound does not apply. A gap at
    # an end of the section belongs to the cell in full.
    noise[(left > 0) & (right < table.end)] = 0.0
    found: list[tuple[Any, ...]] = [(left[:0], left[:0], left[:0], np.empty(0))]
    arcs = 0
    for batch in batches(onward, max(1, _TRIPLES_PER_BATCH // table.link.relative_time)):
        options.progress(0.0, f"handovers of {batch.start / len(left):.0%} of the sites")
        gap, following = expand_ranges(first_gap[right[batch]], onward[batch])
        triples = np.stack([left[batch][gap], right[batch][gap], right[following]])
        at_ends = np.maximum(noise[batch][gap], noise[following])
        peaks = np.maximum(table.floors(*triples), at_ends * (1 - 1e-10))
        within = peaks <= limit
        found.append((*triples[:, within], peaks[within]))
        if (arcs := arcs + within.sum()) > _MOST_ARCS:
            raise TooLarge
    before, server, after, peaks = map(np.concatenate, zip(*found, strict=True))
    return before, server, after, peaks


def _failure_floors(
    table: CellTable, before: Ints, server: Ints, after: Ints, peaks: Floats, limit: float
) -> Floats:
    """Return a lower bound on the outage when each arc's middle site fails.

    The two neighbours' cells then span the gap, and can be no better than the best cell with that gap.
    """
    size = table.end + 1
    # A cell that is not among the arcs is over the limit, so the next float above the limit bounds it.
    ending, starting = np.full((2, size * size), np.nextafter(limit, np.inf))
    np.minimum.at(ending, server.astype(np.int64) * size + after, peaks)
    np.minimum.at(starting, before.astype(np.int64) * size + server, peaks)
    gap = before.astype(np.int64) * size + after
    floors = np.maximum(
        np.where(before > 0, ending[gap], 0.0), np.where(after < table.end, starting[gap], 0.0)
    )
    over = np.flatnonzero(floors > limit)
    noise = table.link.gap_floors(table.positions_m[before[over]], table.positions_m[after[over]])
    floors[over] = np.maximum(floors[over], noise * (1 - 1e-12))
    return np.where((before == 0) & (after == table.end), 1.0, np.minimum(floors, 1.0))
