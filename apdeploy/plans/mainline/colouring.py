"""Assigning the fewest carriers that keep the summed interference within its limits.

This is graph colouring, solved as an integer programme with a binary variable for each mast and carrier.
Pairs of masts that break a limit on their own are constrained from the start. If a solution breaks a limit
only through the sum of several interferers, a constraint against that combination is added and the programme
is solved again. Non-adjacent carriers are tried first: they cause the least interference and are
interchangeable, which keeps the programme small.
"""

import math
import time
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from apdeploy.plans.mainline.interference import Interference
from apdeploy.scenario.mainline.hardware import Channels
from apdeploy.support.arrays import Bools, Ints
from apdeploy.support.clock import OutOfTime
from apdeploy.support.highs import Status, minimise

_SWEEPS = 30

Row = tuple[list[int], list[float], float]  # a constraint's variables, coefficients and upper bound


class Colouring:
    """The search for a channel plan.

    `fixed` gives the carriers that some masts must have. `are_neighbours` marks the pairs of masts whose
    cells meet.
    """

    def __init__(
        self,
        interference: Interference,
        keys: Channels,
        fixed: dict[int, int],
        are_neighbours: Bools,
        deadline: float,
    ) -> None:
        self._interference, self._fixed, self._deadline = interference, fixed, deadline
        self._carriers = sorted(keys.carriers)
        self._most_shares = 10 ** (-np.array([keys.co_channel_db, keys.adjacent_channel_db]) / 10)
        self._worst = interference.worst_shares()
        # `_barred[d]` marks the pairs of masts whose carrier numbers must not differ by exactly d.
        self._barred = [are_neighbours.copy() for _ in range(max(2, keys.neighbour_separation))]
        self._barred[1] &= keys.neighbour_separation > 1
        for apart, most in enumerate(self._most_shares):
            self._barred[apart] |= self._worst > most
        # Each entry is a serving mast, a set of interferers that together break a limit, and the difference
        # between their carrier numbers and the server's.
        self._sums: set[tuple[int, tuple[int, ...], int]] = set()
        self.best: Ints | None = None
        self.clique = self._large_clique()
        self.least = len(self.clique)  # a lower bound on the number of carriers

    def _large_clique(self) -> list[int]:
        """Greedily find a large set of masts that must all have different carriers."""
        barred, best = self._barred[0], [0]
        for start in range(len(barred)):
            clique, left = [start], np.flatnonzero(barred[start])
            while len(left):
                clique.append(int(left[barred[np.ix_(left, left)].sum(axis=1).argmax()]))
                left = left[barred[clique[-1], left]]
            best = max(best, clique, key=len)
        return best

    def _has_a_clash(self, carriers: Ints) -> bool:
        apart = abs(carriers[:, None] - carriers)
        is_clash = np.any([barred & (apart == each) for each, barred in enumerate(self._barred)], axis=0)
        return bool(np.triu(is_clash, 1).any())

    def _passes(self, carriers: Ints) -> bool:
        """Check the summed interference, and record a new constraint for each serving mast that fails.

        The constraint names the smallest set of interferers that breaks the limit at the mast's worst sample.
        """
        found, passes = self._interference, True
        for apart, ratios_db in enumerate(found.ratios(carriers)):
            failing = np.flatnonzero(10 ** (-ratios_db / 10) > self._most_shares[apart])
            failing, passes = failing[np.argsort(ratios_db[failing])], passes and len(failing) == 0
            for sample in failing[np.unique(found.server[failing], return_index=True)[1]]:
                server = int(found.server[sample])
                shares = found.shares[sample].astype(float) * (abs(carriers - carriers[server]) == apart)
                order = np.argsort(-shares)[: np.count_nonzero(shares)]
                enough = np.searchsorted(np.cumsum(shares[order]), self._most_shares[apart], "right") + 1
                self._sums.add((server, tuple(sorted(order[:enough].tolist())), apart))
        return passes

    def _rows(self, carriers: list[int]) -> Iterator[Row]:
        count, width = len(self._barred[0]), len(carriers)

        def at(mast: int, carrier: int, apart: int) -> list[int]:
            return [mast * width + rank for rank, each in enumerate(carriers) if abs(each - carrier) == apart]

        for mast in range(count):
            yield from (
                (list(range(mast * width, (mast + 1) * width)), [way] * width, way) for way in (1.0, -1.0)
            )
        pairs = [np.argwhere(np.triu(each, 1)).tolist() for each in self._barred]
        for rank, carrier in enumerate(carriers):
            for group in (self.clique, *pairs[0], *([mast] for mast in range(count))):
                yield (
                    [*(mast * width + rank for mast in group), count * width + rank],
                    [*[1.0] * len(group), -1.0],
                    0,
                )
            apart_sets = [
                (first, (second,), apart) for apart in range(1, len(pairs)) for first, second in pairs[apart]
            ]
            for server, others, apart in (*apart_sets, *sorted(self._sums)):
                if near := [each for other in others for each in at(other, carrier, apart)]:
                    yield [server * width + rank, *near], [1.0] * (len(near) + 1), len(others)
        yield list(range(count * width, (count + 1) * width)), [-1.0] * width, -self.least

    def _solved(self, carriers: list[int], fixed: dict[int, int]) -> Ints | None:
        """Return an assignment that uses the fewest of these carriers, or None if there is none.

        Raise `OutOfTime` if the deadline passes before that is proven.
        """
        count, width = len(self._barred[0]), len(carriers)
        is_fixed = np.zeros((count + 1) * width, bool)
        is_fixed[[mast * width + carriers.index(each) for mast, each in fixed.items()]] = True
        costs = np.append(np.zeros(count * width), np.ones(width))
        while True:
            variables, factors, most = zip(*self._rows(carriers), strict=True)
            starts = np.cumsum([0, *map(len, variables)])
            table = csr_array(
                (-np.concatenate(factors), np.concatenate(variables), starts), (len(most), len(costs))
            )
            run = minimise(
                costs,
                table,
                -np.array(most, float),
                is_fixed,
                True,
                time_limit=max(self._deadline - time.time(), 0.01),
            )
            if run.status == Status.kInfeasible:
                return None
            if run.values is None:
                raise OutOfTime
            found = np.array(carriers)[run.values[: count * width].reshape(count, width).argmax(axis=1)]
            passes = self._passes(found)
            if passes and all(found[mast] == each for mast, each in self._fixed.items()):
                is_worse = self.best is not None and len(set(self.best)) < len(set(found))
                self.best = self.best if is_worse else found
            if run.status != Status.kOptimal:
                raise OutOfTime
            if passes:
                return found

    def search(self) -> None:
        """Store the assignment with the fewest carriers in `best`.

        After a timeout it holds the best so far.
        """
        if not self._has_a_clash(quick := self.closest()) and self._passes(quick):
            self.best = quick
        spaced: list[int] = []
        for carrier in self._carriers:
            spaced += [carrier] * (not spaced or carrier - spaced[-1] >= len(self._barred))
        while self.least <= len(spaced) and not self._is_settled:
            if self._solved(spaced[: self.least], dict(zip(self.clique, spaced, strict=False))) is not None:
                break
            self.least += 1
        if not self._is_settled and self.least <= len(self._carriers):
            found = self._solved(self._carriers, self._fixed)
            self.least = self.least if found is None else len(set(found.tolist()))

    @property
    def _is_settled(self) -> bool:
        return self.best is not None and len(set(self.best.tolist())) <= self.least

    def closest(self) -> Ints:
        """Assign carriers greedily, by the fewest clashes and then by the least interference."""
        worst, choices = self._worst, np.array(self._carriers)
        carriers = np.full(len(worst), -math.inf)
        carriers[list(self._fixed)] = list(self._fixed.values())
        for _, mast in product(range(_SWEEPS if len(worst) < 100 else 3), range(len(worst))):
            if mast not in self._fixed:
                apart = abs(choices[:, None] - carriers)
                clashes = sum(
                    (apart == each) @ barred[mast].astype(int) for each, barred in enumerate(self._barred)
                )
                carriers[mast] = choices[np.lexsort(((apart == 0) @ worst[mast], clashes))[0]]
        return carriers.astype(int)
