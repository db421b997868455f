"""Counting the work that operators do outside the budget of evaluations."""

from typing import Any

from apdeploy.support.arrays import Bools, row_keys

_MOST_REMEMBERED = 2_000_000


class Ledger:
    """Counts, over one run, the work that is not an evaluation.

    Attributes
    ----------
    examined : int
        Plans that an operator had the model look at, although they were not evaluated.
    estimated : int
        Plans that an operator put together and judged from what earlier evaluations had found.
    reads_details : bool
        Whether any operator used more of the model than a plan's objectives and constraints.
    """

    def __init__(self) -> None:
        self.examined = self.estimated = 0
        self.reads_details = False
        self._evaluated: set[int] = set()

    def __deepcopy__(self, memo: Any) -> "Ledger":
        return self  # a copy of the problem writes in the same ledger

    def note_evaluated(self, plans: Bools) -> None:
        if len(self._evaluated) > _MOST_REMEMBERED:
            self._evaluated.clear()
        self._evaluated.update(plan_hashes(plans))

    def knows(self, plan_hash: int) -> bool:
        return plan_hash in self._evaluated

    def were_evaluated(self, plans: Bools) -> list[bool]:
        return list(map(self.knows, plan_hashes(plans)))

    def note_examined(self, count: int) -> None:
        self.examined += count
        self.reads_details = True


def plan_hashes(plans: Any) -> list[int]:
    """Equal for equal plans, whether those are bits or real numbers."""
    if len(plans) == 0:
        return []
    return list(map(hash, row_keys(plans).tolist() if plans.dtype == bool else map(tuple, plans.tolist())))
