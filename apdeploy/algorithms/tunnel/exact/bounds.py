"""Lower bounds for the exact search: shortest paths from each node to the end, one metric at a time."""

import numpy as np

from apdeploy.algorithms.tunnel.exact.graph import ADDITIVE, Graph
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import check_time


class Bounds:
    """The least value that each metric can take from each node to the end of the section.

    Each array has a row per metric in `names` and a column per node. A value is infinite where no path
    exists.
    """

    def __init__(self, graph: Graph, names: list[str]) -> None:
        self._graph = graph
        self._names = names
        self._at_end = np.tile(np.where(graph.final, 0.0, np.inf), (len(names), 1))
        self._exactly = [self._at_end]
        self._at_least = [self._any_count()]

    def exactly(self, sites: int) -> Floats:
        """Return the bounds over paths of exactly this many more cells."""
        while len(self._exactly) <= sites:
            self._exactly.append(self._one_more(self._exactly[-1]))
        return self._exactly[sites]

    def at_least(self, sites: int) -> Floats:
        """Return the bounds over paths of at least this many more cells."""
        while len(self._at_least) <= sites:
            self._at_least.append(self._one_more(self._at_least[-1]))
        return self._at_least[max(0, sites)]

    def whole_at_least(self, sites: int) -> Floats:
        """Return one bound per metric, over whole plans of at least this many sites."""
        return self.at_least(sites)[:, self._graph.source[self._graph.starts]].min(axis=1, initial=np.inf)

    def _one_more(self, onward: Floats) -> Floats:
        check_time()
        result = np.full_like(onward, np.inf)
        self._relax(result, onward, slice(None))
        return result

    def _any_count(self) -> Floats:
        result = self._at_end.copy()
        edges = [0, *(np.flatnonzero(np.diff(self._graph.before)) + 1), len(self._graph.before)]
        for index in reversed(range(len(edges) - 1)):
            self._relax(result, result, slice(edges[index], edges[index + 1]))
        return result

    def _relax(self, result: Floats, onward: Floats, arcs: slice) -> None:
        source, target = self._graph.source[arcs], self._graph.target[arcs]
        firsts = np.flatnonzero(np.diff(source, prepend=-1))
        for row, name in enumerate(self._names):
            combine = np.add if name in ADDITIVE else np.maximum
            through = combine(self._graph.metrics[name][arcs], onward[row].take(target))
            result[row, source[firsts]] = np.minimum.reduceat(through, firsts)
