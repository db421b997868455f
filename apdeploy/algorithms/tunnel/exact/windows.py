"""The exact search for several channels or two networks, where a cell depends on sites that are far apart.

This is the label search of `labels.py` with a longer state. Partial plans are extended one site at a time.
With N channels, a cell's outage is final once the site N places further on has been placed. Until then only
the interferer behind it is counted, which gives a lower bound. The graph gives lower bounds for the rest of
the section, since its arcs leave out co-channel interference.

A partial plan is discarded if its bounds show that an incumbent is at least as good. It is also discarded if
another one that ends in the same 2N sites is at least as good, because the two can be completed in the same
ways. Neither rule can lose a point of the front.

With two networks, the sites join them alternately, and all of this applies to each network's own sites.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from apdeploy.algorithms.tunnel.exact.bounds import Bounds
from apdeploy.algorithms.tunnel.exact.graph import Graph
from apdeploy.algorithms.tunnel.exact.incumbents import Incumbents
from apdeploy.pareto.dominance import nondominated_within
from apdeploy.problems.tunnel.evaluator import Evaluator
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.support.arrays import Bools, Floats, Ints, batches, expand_ranges

_NAMES = ["max_outage", "failure_outage", "mean_outage", "cost"]  # the last two add up along a plan
_MAX, _FAILURE, _MEAN, _COST = range(4)
_CHILDREN_PER_BATCH = 100_000
_MOST_LABELS = 400_000  # for one number of sites; more labels than this are searched in separate groups


@dataclass(frozen=True)
class Windows:
    """Partial plans that have equally many sites. Each array has a column per plan."""

    placed: int
    sites: Ints  # the last few sites, numbered from 1, with 0 for no site
    nodes: Ints  # the graph node that each network has reached
    values: Floats  # lower bounds, a row for each of _NAMES
    parent: Ints
    previous: "Windows | None"

    def __len__(self) -> int:
        return len(self.parent)

    def __getitem__(self, index: Ints | Bools | slice) -> "Windows":
        sites, nodes, values, parent = (getattr(self, key)[..., index] for key in _ARRAYS)
        return Windows(self.placed, sites, nodes, values, parent, self.previous)


_ARRAYS = ("sites", "nodes", "values", "parent")


def _joined(parts: list[Windows]) -> Windows:
    sites, nodes, values, parent = (np.hstack([getattr(each, key) for each in parts]) for key in _ARRAYS)
    return Windows(parts[0].placed, sites, nodes, values, parent, parts[0].previous)


def _groups(rows: Ints) -> Ints:
    """Number the columns so that equal columns get equal numbers."""
    keys = np.zeros(rows.shape[1], np.int64)
    for start in range(0, len(rows), 3):
        for row in rows[start : start + 3]:
            keys = keys << 13 | row
        keys = np.unique(keys, return_inverse=True)[1]
    return keys


class WindowSearch:
    """Finds the plans that no incumbent dominates.

    When a cell gets another interferer, its outage is assumed to stay at least `bound_factor` times as high.
    """

    def __init__(
        self, problem: TunnelProblem, graph: Graph, incumbents: Incumbents, bound_factor: float
    ) -> None:
        self._problem, self._graph, self._incumbents, self._bound_factor = (
            problem,
            graph,
            incumbents,
            bound_factor,
        )
        self._limit = problem.limit / incumbents.bound_factor
        self._networks, self._end = problem.networks, problem.table.end
        self._channels = 1 if problem.evaluator.channel_table is None else problem.settings.radio.channels
        self._objective_rows = [_NAMES.index(name) for name in incumbents.names]
        self._tries_failures = "failure_outage" in graph.metrics
        metrics = {"failure_outage": graph.metrics["max_outage"] * (self._networks > 1)} | graph.metrics
        self._bounds = Bounds(replace(graph, metrics=metrics), _NAMES)
        self._fixed_below = np.concatenate([[0, 0], np.cumsum(problem.fixed)])
        self._counts = range(0)
        self._width: int | None = None

    def run(self, counts: range, width: int | None, progress: Callable[[int], None]) -> bool:
        """Search the plans with these numbers of sites, and return whether the search was complete.

        If `width` is not None, this is a beam search. It keeps that many partial plans for each pair of last
        sites and each objective.
        """
        self._counts, self._width, complete = counts, width, True
        sites = np.zeros((2 * self._networks * self._channels, 1), np.int16)
        nothing = np.zeros((self._networks, 1), np.int32), np.zeros((4, 1)), np.zeros(1, np.int32)
        stack = [iter([Windows(0, sites, *nothing, None)])]
        while stack:
            labels = next(stack[-1], None)
            if labels is None:
                stack.pop()
                continue
            progress(labels.placed)
            if labels.placed in counts:
                self._offer(labels)
            if width is not None and len(best := self._best(labels, width)) < len(labels):
                labels, complete = best, False
            if labels.placed < counts[-1]:
                stack.append(self._children(labels))
        return complete

    def _lower_bounds(self, labels: Windows, count: int, or_more: bool = False) -> Floats:
        """Return the least that each metric can be in a plan of `count` sites, or more if `or_more`."""
        lower_bounds = labels.values.copy()
        for network, nodes in enumerate(labels.nodes):
            to_come = sum(
                way * len(range(network, each, self._networks))
                for way, each in ((1, count), (-1, labels.placed))
            )
            onward = (self._bounds.at_least if or_more else self._bounds.exactly)(to_come + 1).take(
                nodes, axis=1
            )
            np.maximum(lower_bounds[:_MEAN], onward[:_MEAN], out=lower_bounds[:_MEAN])
            lower_bounds[_MEAN] += onward[_MEAN] / self._networks
            lower_bounds[_COST] += onward[_COST]
        if count > 5 or self._networks > 1:  # each cell is then unchanged by some failure
            np.maximum(lower_bounds[_FAILURE], lower_bounds[_MAX], out=lower_bounds[_FAILURE])
        return lower_bounds

    def _is_open(self, lower_bounds: Floats, count: int) -> Bools:
        """Whether each label can be completed, and no incumbent dominates its bounds."""
        is_open = np.isfinite(lower_bounds[_COST])
        is_open[is_open] = ~self._incumbents.dominate(lower_bounds[self._objective_rows][:, is_open].T, count)
        return is_open

    def _promising(self, labels: Windows) -> Bools:
        """Whether each label may still lead to a plan on the front, with any of the counts being searched."""
        first, last = max(labels.placed, self._counts[0]), self._counts[-1]
        # From this count upward, every count is compared with the same incumbents.
        beyond = min(max(first, self._incumbents.most_sites), last)
        is_promising, left = np.zeros(len(labels), bool), np.arange(len(labels))
        for count in range(beyond, first - 1, -1):
            is_open = self._is_open(self._lower_bounds(labels, count, or_more=beyond == count < last), count)
            is_promising[left[is_open]] = True
            if is_open.any():
                labels, left = labels[~is_open], left[~is_open]
            if len(left) == 0:
                break
        return is_promising

    def _children(self, labels: Windows) -> Iterator[Windows]:
        """Yield the labels that are one site longer, in as few groups as memory allows."""
        graph, network = self._graph, labels.placed % self._networks
        if labels.placed < self._networks:
            arcs = graph.starts[np.unique(graph.source[graph.starts], return_index=True)[1]]
            parent, arcs = np.repeat(np.arange(len(labels)), len(arcs)), np.tile(arcs, len(labels))
            yield self._with_site(labels, parent, graph.server[arcs], graph.source[arcs], np.zeros(len(arcs)))
            return
        first = graph.first_arc[labels.nodes[network]]
        degrees = graph.first_arc[labels.nodes[network] + 1] - first
        parts: list[Windows] = []
        for batch in batches(degrees, max(1000, _CHILDREN_PER_BATCH // self._problem.link.relative_time)):
            parent, arcs = expand_ranges(first[batch], degrees[batch])
            steps = graph.after[arcs], graph.target[arcs], graph.metrics["cost"][arcs]
            parts.append(self._scored(self._with_site(labels, parent + batch.start, *steps)))
            if sum(map(len, parts)) > _MOST_LABELS:
                parts = [self._merged(_joined(parts))]
                if self._width is None and len(parts[0]) > _MOST_LABELS // 2:
                    yield parts.pop()
        if parts and len(children := self._merged(_joined(parts))):
            yield children

    def _with_site(self, labels: Windows, parent: Ints, site: Ints, node: Ints, cost: Floats) -> Windows:
        """Append a site to each parent, unless it is out of order or would skip a fixed site."""
        last = labels.sites[-1, parent]
        fits = (last < site) & (site < self._end) & (self._fixed_below[site] == self._fixed_below[last + 1])
        children = labels[parent[fits]]
        children.nodes[labels.placed % self._networks] = node[fits]
        children.values[_COST] += cost[fits]
        window = 2 * self._networks * self._channels
        sites = np.vstack([children.sites[-window:], site[fits].astype(np.int16)])
        return replace(children, placed=labels.placed + 1, sites=sites, parent=parent[fits], previous=labels)

    def _cell(self, labels: Windows, back: int, before: int = 1, after: int = 1) -> Ints:
        """Return the five sites of the cell that lies `back` sites behind the newest in its network.

        Its neighbours are `before` and `after` sites away, which is 2 where the site between them has failed.
        An interferer that is not yet placed counts as absent.
        """
        own = labels.sites[:: -self._networks].astype(np.int32)  # the newest first
        ahead = own[back - self._channels] if back >= self._channels else np.full(len(labels), self._end)
        return np.stack([own[back + self._channels], own[back + before], own[back], own[back - after], ahead])

    def _looked_up(self, evaluator: Evaluator, cell: Ints, with_shares: bool) -> tuple[Floats, Floats]:
        if evaluator.channel_table is not None:
            return evaluator.channel_table.shares_and_peaks(cell, with_shares)
        if with_shares:
            return evaluator.table.shares_and_peaks(*cell[1:4])
        return (peaks := evaluator.table.peaks(*cell[1:4])), peaks

    def _within(self, labels: Windows, row: int, back: int, before: int = 1, after: int = 1) -> Windows:
        """Add one cell's peak outage to the labels' values, and drop the labels that exceed the limit."""
        problem, cell = self._problem, self._cell(labels, back, before, after)
        bound_factor = 1.0 if back == self._channels else self._bound_factor
        peaks = self._looked_up(problem.limit_evaluator, cell, False)[1] * bound_factor
        if row == _MAX or problem.survives_failure:
            is_within = peaks <= self._limit
            labels, cell, peaks = labels[is_within], cell[:, is_within], peaks[is_within]
        if problem.limit_evaluator is not problem.evaluator:
            peaks = self._looked_up(problem.evaluator, cell, False)[1] * bound_factor
        np.maximum(labels.values[row], peaks, out=labels.values[row])
        return labels

    def _scored(self, labels: Windows) -> Windows:
        """Update the labels with the cell that the newest site ends, and the cell whose interferer it is."""
        earlier = (labels.placed - 1) // self._networks  # sites in the newest one's network
        backs = [back for back in sorted({1, self._channels}) if back <= earlier]
        cells = [(_MAX, back, 1, 1) for back in backs]
        if self._tries_failures:
            cells += [(_FAILURE, back, 2, 1) for back in backs if back < earlier]
            cells += [(_FAILURE, back, 1, 2) for back in sorted({2, self._channels}) if back <= earlier]
        labels = labels[self._promising(labels)]
        for which in cells:
            labels = self._within(labels, *which)
        if _MEAN not in self._objective_rows:  # the mean only orders the search, so a rough value is enough
            labels.values[_MEAN] += labels.values[:_MEAN].max(axis=0)
            return labels[self._promising(labels)]
        for back in backs:
            cell = self._cell(labels, back)
            shares = self._looked_up(self._problem.evaluator, cell, True)[0]
            if back < self._channels:
                shares = shares * self._bound_factor
            elif back > 1:  # this cell was counted before with only the interferer behind it
                cell[4] = self._end
                shares = shares - self._looked_up(self._problem.evaluator, cell, True)[0] * self._bound_factor
            labels.values[_MEAN] += shares / self._networks
        return labels[self._promising(labels)]

    def _merged(self, labels: Windows) -> Windows:
        if self._problem.pointwise is not None or len(labels) < 2:
            return labels
        values = labels.values[self._objective_rows or [_MEAN]].T
        return labels[nondominated_within(_groups(labels.sites[1:]), values)]

    def _best(self, labels: Windows, width: int) -> Windows:
        """For each pair of last sites, keep the `width` best labels by each objective and by mean outage."""
        groups, is_kept = _groups(labels.sites[-2:]), np.zeros(len(labels), bool)
        for row in {*self._objective_rows, _MEAN}:
            order = np.lexsort((labels.values[_MEAN], labels.values[row], groups))
            is_kept[order[np.arange(len(order)) - np.searchsorted(groups[order], groups[order]) < width]] = (
                True
            )
        return labels[is_kept]

    def _offer(self, labels: Windows) -> None:
        lower_bounds = self._lower_bounds(labels, labels.placed)
        index = np.flatnonzero(self._is_open(lower_bounds, labels.placed))
        index = index[np.argsort(lower_bounds[_MEAN, index], kind="stable")]
        bounds, plans = (
            lower_bounds[self._objective_rows][:, index].T,
            np.zeros((len(index), self._problem.n_var), bool),
        )
        while labels.previous is not None:
            plans[np.arange(len(index)), labels.sites[-1, index] - 1] = True
            index, labels = labels.parent[index], labels.previous
        self._incumbents.offer(plans, bounds)
