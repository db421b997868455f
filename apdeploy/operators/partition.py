"""Partition crossover for tunnels, over all the plans that a run has evaluated.

A plan's mean outage is a sum over its cells, and its max outage is a maximum over them. A cell's values
depend mainly on its own site and the two beside it. So wherever two plans share two consecutive sites, they
can be cut and joined there, and the child's values are known without evaluating it (Whitley, Hains and Howe
2009). With many parents, the best child is a shortest path through the cells that the parents contain, as in
tour merging (Cook and Seymour 2003).

With several channels, a cell's values also depend on the sites further away that share its channel. The
remembered values are then only estimates. A search takes them from plans with as many sites as its parent,
where it can, and varies them at random.
"""

from typing import Any

import numpy as np

from apdeploy.operators.grey_box import GreyBoxOperator
from apdeploy.problems.ledger import plan_hashes
from apdeploy.problems.tunnel.cell_values import CellValues
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.parameters import whole_number

_MOST_LOAD = 1.5  # a cell whose outage is more than this multiple of the limit is not remembered
_MOST_CELLS = 200_000
_PENALTY = 100.0  # the weight of a cell at twice its bound, as a multiple of the parent's mean outage
_SHARE, _PEAK, _FAILURE, _LOAD, _IS_GUESSED = range(5)


class CellMemory:
    """The cells that evaluations have revealed, sorted by their last two sites and then by their first."""

    def __init__(self, site_count: int) -> None:
        self.base = site_count + 2
        self.keys: Ints = np.empty(0, np.int64)
        self.values: Floats = np.empty((0, 5))

    def key(self, before: Ints, site: Ints, after: Ints) -> Ints:
        return (site.astype(np.int64) * self.base + after) * self.base + before

    def _find(self, keys: Ints) -> tuple[Ints, Bools]:
        """Return where each key belongs in the sorted order, and whether it is already there."""
        at = np.searchsorted(self.keys, keys)
        if len(self.keys) == 0:
            return at, np.zeros(len(keys), bool)
        return at, self.keys[np.minimum(at, len(self.keys) - 1)] == keys

    def add(self, keys: Ints, values: Floats) -> None:
        """Store cells.

        An evaluated cell replaces any earlier entry, and a guessed cell is stored only if new.
        """
        keys, first = np.unique(keys, return_index=True)
        values = values[first]
        at, is_known = self._find(keys)
        replaces = is_known & (values[:, _IS_GUESSED] == 0)
        self.values[at[replaces]] = values[replaces]
        new = ~is_known & (values[:, _LOAD] <= _MOST_LOAD)
        self.keys = np.insert(self.keys, at[new], keys[new])
        self.values = np.insert(self.values, at[new], values[new], axis=0)
        if len(self.keys) > _MOST_CELLS:
            kept = np.sort(
                np.argsort(self.values[:, _LOAD] + self.values[:, _IS_GUESSED])[: _MOST_CELLS // 2]
            )
            self.keys, self.values = self.keys[kept], self.values[kept]

    def values_preferring(self, other: "CellMemory") -> Floats:
        """Return the values of these cells, taken from the other memory for the cells that it has too."""
        at, is_shared = self._find(other.keys)
        values = self.values.copy()
        values[at[is_shared]] = other.values[is_shared]
        return values

    def shortest_paths(self, cells: Ints, weights: Floats, counts: range) -> list[Ints]:
        """For each count, return the sites of the least-weight plan that so many of these cells can form.

        A count for which there is no such plan is left out.
        """
        if len(cells) == 0:
            return []
        pair, before = np.divmod(self.keys[cells], self.base)
        starts = np.flatnonzero(np.diff(pair, prepend=-1))
        pairs, stops = pair[starts], np.append(starts[1:], len(pair))
        # A node is a pair of sites, and a cell leads from its first pair to its last. Two extra nodes stand
        # for the start of the section and for a pair that no cell leads to.
        wanted = before * self.base + pair // self.base
        source = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
        source = np.where(before == 0, len(pairs), np.where(pairs[source] == wanted, source, len(pairs) + 1))
        last = np.flatnonzero(pairs % self.base == self.base - 1)
        lengths = np.full((counts.stop, len(pairs) + 2), np.inf)
        lengths[0, len(pairs)] = 0.0
        for count in range(1, counts.stop):
            np.minimum.reduceat(lengths[count - 1].take(source) + weights, starts, out=lengths[count, :-2])
        paths = []
        for count in counts if len(last) else ():
            node, sites = last[lengths[count, last].argmin()], []
            if np.isfinite(lengths[count, node]):
                for layer in range(count - 1, -1, -1):
                    own = slice(starts[node], stops[node])
                    sites.append(pairs[node] // self.base)
                    node = source[own][(lengths[layer].take(source[own]) + weights[own]).argmin()]
                paths.append(np.array(sites))
        return paths


class PartitionCrossover(GreyBoxOperator):
    """Join the best stretches of all the plans that have been evaluated so far, in a tunnel.

    Each search takes a parent's outages as bounds, and tightens or drops them at random. It then finds the
    chains of known cells with the least mean outage, for numbers of sites near the parent's. The idea is from
    Whitley, Hains and Howe 2009, and Cook and Seymour 2003.

    Parameters
    ----------
    share : float, default 0.2
        The largest share of each generation that it makes.
    searches : int, default 2
        The number of shortest-path searches in each generation.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.operators import PartitionCrossover
    >>> algorithm = apdeploy.get_algorithm("nsga2", grey_box=[PartitionCrossover(searches=4)])
    """

    kinds = ("tunnel",)

    def __init__(self, *, share: float = 0.2, searches: int = 2) -> None:
        super().__init__(share=share)
        self.searches = whole_number("searches", searches, 1)
        self._memory = CellMemory(0)
        self._memory_by_count: dict[int, CellMemory] = {}  # stays empty with one channel
        self._seen: set[int] = set()

    def learn(self, problem: Any, plans: Bools) -> None:
        if self._memory.base != problem.n_var + 2:
            self._memory, self._memory_by_count = CellMemory(problem.n_var), {}
        self._seen.update(plan_hashes(plans))
        cells = problem.cell_values(plans)
        is_allowed = problem.broken_site_rules(plans)[cells.plan] == 0
        keys, values = self._memory.key(*cells[1:4])[is_allowed], _table(cells, False)[is_allowed]
        self._memory.add(keys, values)
        if problem.link.radio.channels > 1:
            counts = plans.sum(axis=1)[cells.plan][is_allowed]
            for count in np.unique(counts).tolist():
                memory = self._memory_by_count.setdefault(count, CellMemory(problem.n_var))
                memory.add(keys[counts == count], values[counts == count])

    def _guess_beside(self, problem: Any, cells: CellValues, random: np.random.Generator) -> None:
        """Store copies of these cells that are shifted by a few sites.

        A shifted cell probably has about the same values, so they are used until it is evaluated.
        """
        keys, values, end = [], [], problem.n_var + 1
        sites, guesses = np.array(cells[1:4]), _table(cells, True)
        is_real, fixed = (sites > 0) & (sites < end), np.cumsum([0, 0, *problem.fixed, 0])
        usable = np.flatnonzero(is_real.all(axis=0))
        reach = max(2, problem.n_var * len(np.unique(cells.plan)) // max(1, len(cells.plan)))
        for step in (-1, 1, *random.integers(-reach, reach + 1, 4)):
            moved = sites[:, usable] + step
            fits = (moved[0] > 0) & (moved[2] < end)
            moved, which = moved[:, fits], usable[fits]
            fits = ~problem.forbidden[moved - 1].any(axis=0)
            fits &= (fixed[moved[1]] == fixed[moved[0] + 1]) & (fixed[moved[2]] == fixed[moved[1] + 1])
            keys.append(self._memory.key(*moved[:, fits]))
            values.append(guesses[which[fits]])
        self._memory.add(np.concatenate(keys), np.vstack(values))

    def children(self, problem: Any, parents: Bools, random: np.random.Generator) -> Bools:
        memory, children = self._memory, []
        cells = problem.cell_values(parents)
        self._guess_beside(problem, cells, random)
        values = _table(cells, False)
        for parent in random.choice(len(parents), self.searches):
            own = values[cells.plan == parent]
            if len(own) == 0 or len(memory.keys) == 0:
                continue
            weights, is_usable = self._weights(problem, own, random)
            count, usable = len(own) // problem.networks, np.flatnonzero(is_usable)
            paths = memory.shortest_paths(usable, weights[usable], range(max(1, count - 3), count + 3))
            if problem.networks == 2:
                firsts = [each for each in paths if abs(len(each) - count) < 2]
                paths = [plan for each in firsts for plan in self._paired(each, usable, weights, random)]
            problem.ledger.estimated += len(paths)
            children += [np.bincount(each - 1, minlength=problem.n_var) > 0 for each in paths]
        found = np.array(children, bool).reshape(-1, problem.n_var)
        new = {key: row for row, key in enumerate(plan_hashes(found)) if key not in self._seen}
        return found[list(new.values())][: len(parents)]

    def _paired(self, first: Ints, usable: Ints, weights: Floats, random: np.random.Generator) -> list[Ints]:
        """Return plans that add a second network to this one.

        The second is one of the best chains that interleave with it, or a copy of it shifted by one site.
        """
        seconds = self._interleaved(first, usable, weights)
        if not seconds or random.random() < 0.5:
            seconds.append(np.clip(first + random.choice([-1, 1]), 1, self._memory.base - 2))
        return [np.append(first, second) for second in seconds]

    def _interleaved(self, other: Ints, usable: Ints, weights: Floats) -> list[Ints]:
        """Return the best chains of known cells whose sites alternate with those of the other network."""
        pair, before = np.divmod(self._memory.keys[usable], self._memory.base)
        site, after = np.divmod(pair, self._memory.base)
        # Each rank is the number of the other network's sites up to that site.
        behind, own, ahead = np.searchsorted(np.sort(other), [before, site, after], "right")
        fits = np.where(before == 0, own <= 1, own == behind + 1) & ~np.isin(site, other)
        fits &= np.where(after == self._memory.base - 1, own >= len(other) - 1, ahead == own + 1)
        counts = range(max(1, len(other) - 1), len(other) + 2)
        return self._memory.shortest_paths(usable[fits], weights[usable[fits]], counts)

    def _weights(self, problem: Any, own: Floats, random: np.random.Generator) -> tuple[Floats, Bools]:
        """Return a weight for each known cell, and whether to search it. `own` holds the parent's cells."""
        alike = self._memory_by_count.get(len(own))
        values = self._memory.values if alike is None else self._memory.values_preferring(alike)
        excess = np.maximum(values[:, _LOAD] - 1, 0.0)
        for name, column in (("max_outage", _PEAK), ("failure_outage", _FAILURE)):
            if name in problem.objectives and (draw := random.random()) < 0.8:
                tighter = 1 - 10 ** random.uniform(-5, -0.7) if draw < 0.5 else 1.0
                bound = max(own[:, column].max() * tighter, 1e-300)
                excess = np.maximum(excess, values[:, column] / bound - 1)
        weights = values[:, _SHARE] / max(own[:, _SHARE].sum(), 1e-300)
        if self._memory_by_count:
            weights *= random.lognormal(0, random.random(), len(weights))
        weights = weights + _PENALTY * np.sqrt(excess)
        if "cost" in problem.objectives:
            prices = np.concatenate([[0], problem.prices, [0]]) / (problem.prices.mean() or 1.0)
            weights += 10 ** random.uniform(-2, 0.5) * prices[self._memory.keys // self._memory.base**2]
        return weights, excess < 0.3


def _table(cells: CellValues, is_guessed: bool) -> Floats:
    return np.column_stack([*cells[4:], np.full(len(cells.plan), is_guessed)])
