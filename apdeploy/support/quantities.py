"""The metrics of a plan: their names in words, their units, and whether more or less is better."""

from dataclasses import dataclass
from typing import Literal

from apdeploy.support.wording import money, percent


@dataclass(frozen=True)
class Quantity:
    words: str
    unit: str = ""
    over_sections: Literal["sum", "worst", "mean"] = "sum"
    sign: int = 1  # -1 where more is better

    @property
    def label(self) -> str:
        return f"{self.words}, {self.unit}" if self.unit else self.words

    @property
    def best(self) -> str:
        return (
            f"{'fewest' if self.words == 'sites' else 'highest' if self.sign < 0 else 'lowest'} {self.words}"
        )

    @property
    def better(self) -> str:
        return (
            f"{'fewer' if self.words == 'sites' else 'a higher' if self.sign < 0 else 'a lower'} {self.words}"
        )

    @property
    def factor(self) -> float:
        """The factor that converts a stored value to the unit in which it is shown."""
        return 100.0 if self.unit == "%" else 1.0

    def shown(self, value: float) -> str:
        if self.unit == "%":
            return percent(value)
        if self.unit == "bit/s/Hz":
            return f"{value:.4g} {self.unit}"
        return (
            f"{value:.{2 if self.unit == 'km' else 1}f} {self.unit}"
            if self.unit
            else money(float(f"{value:.7g}"))
        )


QUANTITIES = {
    "count": Quantity("sites"),
    "cost": Quantity("cost"),
    "weighted_cost": Quantity("weighted cost"),
    "max_outage": Quantity("max outage", "%", "worst"),
    "mean_outage": Quantity("mean outage", "%", "mean"),
    "failure_outage": Quantity("outage with a site down", "%", "worst"),
    "min_capacity_bps_hz": Quantity("lowest capacity", "bit/s/Hz", "worst", -1),
    "min_level_dbm": Quantity("worst level", "dBm", "worst", -1),
    "mean_level_dbm": Quantity("mean level", "dBm", "mean", -1),
    "margin_db": Quantity("worst margin", "dB", "worst", -1),
    "uncovered_km": Quantity("uncovered length", "km"),
    "failure_margin_db": Quantity("margin with a site down", "dB", "worst", -1),
}
