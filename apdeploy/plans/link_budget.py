"""The predicted signal along a track, and the itemised link budget at one place."""

from dataclasses import dataclass, field
from typing import NamedTuple

from apdeploy.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Signal:
    """The predicted signal. Each array has a value for each place."""

    level_dbm: Floats  # the mean level from the serving site; NaN where no site is received
    threshold_dbm: Floats  # the level that the receiver needs; NaN where repeaters serve
    required_dbm: Floats  # the threshold plus the shadowing margin
    server: Ints
    standby_dbm: Floats  # the mean level if the serving site is down


class BudgetLine(NamedTuple):
    words: str
    value: float
    unit: str = "dB"
    is_result: bool = False  # true for a total that is computed from the lines above it


@dataclass
class LinkBudget:
    """The budget of one link. Gains are positive and losses negative, so each level is a plain sum."""

    title: str
    place: str
    lines: list[BudgetLine] = field(default_factory=list)
    level_dbm: float | None = None  # None where no site is heard
    margin_db: float | None = None

    def receive(self, terms: list[BudgetLine], words: str = "Mean received level") -> None:
        self.level_dbm = float(sum(each.value for each in terms))
        self._add(terms, BudgetLine(words, self.level_dbm, "dBm", True))

    def require(
        self, terms: list[BudgetLine], spare_db: float = 0.0, words: str = "Required mean level"
    ) -> None:
        assert self.level_dbm is not None
        required_dbm = float(sum(each.value for each in terms))
        self.margin_db = self.level_dbm - required_dbm
        self._add(terms, BudgetLine(words, required_dbm, "dBm", True))
        self._add([], BudgetLine("Margin", self.margin_db, "dB", True))
        if spare_db:
            rest = BudgetLine("Margin beyond the reserve", self.margin_db - spare_db, "dB", True)
            self._add([BudgetLine("Reserve that the design must keep", -spare_db)], rest)

    def _add(self, terms: list[BudgetLine], result: BudgetLine) -> None:
        self.lines += [each._replace(value=float(each.value) + 0.0) for each in (*terms, result)]


def if_any(words: str, value_db: float) -> list[BudgetLine]:
    """Return a budget line for an optional term, or no line if the term is zero."""
    return [BudgetLine(words, value_db)] * bool(abs(value_db) > 1e-9)


def shadowing_margin(probability: float, deviations: float, shadowing_db: float) -> BudgetLine:
    words = f"Shadowing for {100 * probability:.5g} %: {deviations:.2f} \u00d7 {shadowing_db:.3g} dB"
    return BudgetLine(words, deviations * shadowing_db)
