"""The label search for one network on one channel.

A label is a partial plan: a path from the start of the graph in `graph.py`, with its metrics so far. Labels
are extended one site at a time, as in multi-criteria shortest-path algorithms (Martins 1984).

A label is discarded for one of two reasons, and neither can lose a point of the front. Either an incumbent is
at least as good as the label's lower bounds, or another label in the same state is at least as good in every
objective. The second rule is used only where the arcs' metrics are exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import moocore
import numpy as np

from apdeploy.algorithms.tunnel.exact.bounds import Bounds
from apdeploy.algorithms.tunnel.exact.graph import ADDITIVE, Graph
from apdeploy.algorithms.tunnel.exact.incumbents import Incumbents
from apdeploy.pareto.dominance import nondominated, nondominated_within
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.support.arrays import Bools, Floats, Ints, batches, expand_ranges

_CHILDREN_PER_BATCH = 200_000
_MOST_MERGED_LABELS = 1_000_000
_MOST_BRANCHED_LABELS = 20_000
_MOST_LABELS_IN_ONE_PASS = 2_000_000


@dataclass(frozen=True)
class Labels:
    """Partial plans that have equally many cells. `values` has a row per metric and a column per label."""

    cells: int
    arc: Ints  # each label's last arc
    values: Floats
    parent: Ints
    previous: "Labels | None"

    def __len__(self) -> int:
        return len(self.arc)

    def __getitem__(self, index: Ints | Bools | slice) -> "Labels":
        return replace(self, arc=self.arc[index], values=self.values[:, index], parent=self.parent[index])


def _joined(parts: list[Labels]) -> Labels:
    arc, values, parent = (
        np.hstack([getattr(part, key) for part in parts]) for key in ("arc", "values", "parent")
    )
    return replace(parts[0], arc=arc, values=values, parent=parent)


class LabelSearch:
    """Finds the plans that no incumbent dominates.

    With `adjacent` interferers, labels that end in the same sites can be completed in the same ways, so only
    the non-dominated ones are extended. That is dynamic programming. With more interferers the arcs hold only
    lower bounds, and the search is branch and bound.
    """

    def __init__(self, problem: TunnelProblem, graph: Graph, incumbents: Incumbents, limit: float) -> None:
        self._problem, self._graph, self._incumbents = problem, graph, incumbents
        self._limit = limit
        self._merges = problem.pointwise is None
        # The mean outage is always tracked, because it orders the search. It comes last unless it is an
        # objective.
        self._names = list(dict.fromkeys([*incumbents.names, "mean_outage"]))
        self._objective_count = len(incumbents.names)
        self._adds = np.array([name in ADDITIVE for name in self._names])[:, None]
        self._bounds = Bounds(graph, self._names)
        self._count = 0
        self._onward = self._bounds.exactly

    def can_prune_from(self, count: int) -> bool:
        """Whether it is certain that no plan of this many sites or more can join the front."""
        best = self._bounds.whole_at_least(count)
        return bool(
            np.isinf(best).any() or self._incumbents.dominate(best[None, : self._objective_count], count)[0]
        )

    def run(self, count: int, width: int | None) -> bool:
        """Search the plans of `count` sites, and return whether the search was complete.

        If `width` is not None, this is a beam search that keeps at most that many labels at each step.
        """
        self._count, self._onward = count, self._bounds.exactly
        complete = True
        stack = [iter([self._first()])]
        while stack:
            labels = next(stack[-1], None)
            if labels is None:
                stack.pop()
            elif labels.cells == count:
                self._offer(labels)
            else:
                if width is not None and len(labels) > width:
                    labels, complete = self._best(labels, width), False
                stack.append(self._children(labels))
        return complete

    def run_from(self, count: int, width: int | None) -> bool:
        """Search the plans of `count` sites or more in one pass, and return whether the search was complete.

        This is only for dynamic programming. A label can also be dominated by one with fewer cells, which
        discards crowded plans early.
        """
        self._count, self._onward = count, self._bounds.at_least
        complete = True
        labels = self._first()
        shorter = labels[:0]
        while len(labels):
            if labels.cells >= self._problem.min_count:  # otherwise the shorter plan might have too few sites
                both = _joined([shorter, labels])
                kept = nondominated_within(self._states(both), self._objective_values(both))
                labels, shorter = labels[kept[kept >= len(shorter)] - len(shorter)], both[kept]
            ended = self._graph.final[self._graph.target[labels.arc]]
            self._offer(labels[ended])
            labels = labels[~ended]
            if width is not None and len(labels) > width:
                labels, complete = self._best(labels, width), False
            labels = self._merged(_joined([*self._children(labels)] or [labels[:0]]))
            if len(labels) + len(shorter) > _MOST_LABELS_IN_ONE_PASS:
                return False
        return complete

    def _first(self) -> Labels:
        arcs = self._graph.starts
        return self._promising(Labels(1, arcs, self._arc_values(arcs), arcs, None))

    def _objective_values(self, labels: Labels) -> Floats:
        return labels.values[: max(1, self._objective_count)].T

    def _states(self, labels: Labels) -> Ints:
        """Return each label's state, which determines how it can be completed.

        The next cell depends on the last two sites. If failures count, the next one depends on the last
        three.
        """
        return labels.arc if "failure_outage" in self._graph.metrics else self._graph.target[labels.arc]

    def _arc_values(self, arcs: Ints) -> Floats:
        return np.stack([self._graph.metrics[name][arcs] for name in self._names])

    def _lower_bounds(self, labels: Labels) -> Floats:
        """Return the least value that each metric can have in any completion of each label."""
        onward = self._onward(self._count - labels.cells).take(self._graph.target[labels.arc], axis=1)
        lower_bounds = np.where(self._adds, labels.values + onward, np.maximum(labels.values, onward))
        if self._count >= 4 and {"max_outage", "failure_outage"} <= set(self._names):
            # With four sites or more, each cell is unchanged by some failure. So the failure outage is at
            # least the max outage.
            failure = lower_bounds[self._names.index("failure_outage")]
            np.maximum(failure, lower_bounds[self._names.index("max_outage")], out=failure)
        return lower_bounds

    def _promising(self, labels: Labels) -> Labels:
        """Keep the labels that can be completed and that no incumbent dominates."""
        lower_bounds = self._lower_bounds(labels)
        alive = np.flatnonzero(np.isfinite(lower_bounds[0]))
        alive = alive[~self._incumbents.dominate(lower_bounds[: self._objective_count, alive].T, self._count)]
        # A maximum is raised to its lower bound now, since it must get there anyway. More labels then tie on
        # it, and can be merged.
        labels = labels[alive]
        return replace(labels, values=np.where(self._adds, labels.values, lower_bounds[:, alive]))

    def _children(self, labels: Labels) -> Iterator[Labels]:
        """Yield the labels that are one site longer, in as few groups as memory allows."""
        graph = self._graph
        if not self._merges:
            labels = labels[
                np.argsort(self._lower_bounds(labels)[self._names.index("mean_outage")], kind="stable")
            ]
        nodes = graph.target[labels.arc]
        degrees = graph.first_arc[nodes + 1] - graph.first_arc[nodes]
        most = _MOST_MERGED_LABELS if self._merges else _MOST_BRANCHED_LABELS
        parts: list[Labels] = []
        for batch in batches(degrees, min(most, _CHILDREN_PER_BATCH)):
            parent, arcs = expand_ranges(graph.first_arc[nodes[batch]], degrees[batch])
            parts.append(self._extended(labels, parent + batch.start, arcs))
            if sum(map(len, parts)) > most:
                parts = [self._merged(_joined(parts))]
                if len(parts[0]) > most // 2:
                    yield parts.pop()
        if parts and len(children := self._merged(_joined(parts))):
            yield children

    def _extended(self, labels: Labels, parent: Ints, arcs: Ints) -> Labels:
        onward = self._onward(self._count - labels.cells - 1)[0]
        possible = np.isfinite(onward[self._graph.target[arcs]])
        parent, arcs = parent[possible], arcs[possible]
        so_far, step = labels.values.take(parent, axis=1), self._arc_values(arcs)
        values = np.where(self._adds, so_far + step, np.maximum(so_far, step))
        children = self._promising(Labels(labels.cells + 1, arcs, values, parent, labels))
        return self._with_failures(children, labels) if "failure_outage" in self._graph.metrics else children

    def _with_failures(self, children: Labels, labels: Labels) -> Labels:
        """Apply the failure constraint and objective to the children.

        A child's last two arcs span four sites, which determines the outage when either of the middle two
        fails.
        """
        graph, table = self._graph, self._problem.limit_table

        def last_four(some: Labels) -> tuple[Ints, Ints, Ints, Ints]:
            arcs = some.arc
            return (
                graph.before[labels.arc[some.parent]],
                graph.before[arcs],
                graph.server[arcs],
                graph.after[arcs],
            )

        if self._problem.survives_failure:
            children = children[table.floors_after_failure(*last_four(children)) <= self._limit]
        first, second, third, fourth = last_four(children)
        last, arcs = labels.arc[children.parent], children.arc
        failure = table.peaks_after_failure(first, second, third, fourth)
        if "failure_outage" in self._names:
            peaks = graph.metrics["max_outage"]
            outlasting = np.maximum(peaks[last] * (fourth < table.end), peaks[arcs] * (first > 0))
            row = children.values[self._names.index("failure_outage")]
            own_table = self._problem.table
            own = (
                failure if own_table is table else own_table.peaks_after_failure(first, second, third, fourth)
            )
            np.maximum(row, np.maximum(own, outlasting), out=row)
            if self._problem.survives_failure:
                children = children[failure <= self._limit]
            return self._promising(children)
        return children[failure <= self._limit]

    def _merged(self, labels: Labels) -> Labels:
        """Keep only the non-dominated labels of each state, if the arcs' metrics are exact."""
        if not self._merges or len(labels) < 2:
            return labels
        return labels[nondominated_within(self._states(labels), self._objective_values(labels))]

    def _best(self, labels: Labels, width: int) -> Labels:
        """Keep the `width` best labels, by the Pareto rank of their lower bounds and then by mean outage."""
        lower_bounds = self._lower_bounds(labels)
        objectives = lower_bounds[: max(1, self._objective_count)].T
        ranks = moocore.pareto_rank(objectives) if objectives.shape[1] > 1 else objectives[:, 0]
        return labels[np.lexsort((lower_bounds[self._names.index("mean_outage")], ranks))[:width]]

    def _offer(self, labels: Labels) -> None:
        """Trace complete labels back to their plans, and offer those to the incumbents."""
        if self._merges:
            labels = labels[nondominated(self._objective_values(labels))]
        plans = np.zeros((len(labels), self._problem.n_var), bool)
        rows = index = np.arange(len(labels))
        step: Labels | None = labels
        while step is not None:
            plans[rows, self._graph.server[step.arc[index]] - 1] = True
            index, step = step.parent[index], step.previous
        order = np.argsort(labels.values[self._names.index("mean_outage")], kind="stable")
        self._incumbents.offer(plans[order], labels.values[: self._objective_count, order].T)
