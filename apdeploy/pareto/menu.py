"""The plans for a whole line that there are to choose from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apdeploy.arrays import Floats, Ints
from apdeploy.pareto.dominance import TOLERANCE
from apdeploy.pareto.merge import line_figures, merge_fronts
from apdeploy.pareto.scaling import normaliser
from apdeploy.problems.base import Figures
from apdeploy.problems.kind import Kind
from apdeploy.quantities import QUANTITIES

# What each rule makes best, and then what settles ties. Each kind says what its mean, worst and failure are.
RANKINGS = {
    "fewest": ("count", "cost", "first", "second"),
    "cheapest": ("cost", "count", "first", "second"),
    "lowest-mean": ("mean", "count", "cost", "worst"),
    "lowest-max": ("worst", "count", "cost", "mean"),
    "best-under-failure": ("failure", "count", "cost", "mean"),
    "weighted-cost": ("weighted_cost", "count", "mean"),
}


def losses(figures: Figures, name: str) -> Floats:
    """Lower is better."""
    return QUANTITIES[name].sign * figures[name]


def tie_ranks(values: Floats) -> Ints:
    """Values within the tolerance of each other share a rank."""
    ordered = np.sort(values)
    steps = np.diff(ordered, prepend=ordered[0]) > TOLERANCE * abs(ordered)
    return np.cumsum(steps.astype(int))[np.searchsorted(ordered, values)]


def _ranked(columns: Sequence[Floats]) -> Ints:
    return np.lexsort([tie_ranks(column) for column in reversed(columns)])


@dataclass(frozen=True, eq=False)
class Menu:
    """The line's front, then any other plan that a rule ranks first. `rows` are of the sections' fronts."""

    kind: Kind
    figures: Figures
    rows: Ints
    front_size: int

    @classmethod
    def of(cls, kind: Kind, names: Sequence[str], fronts: Sequence[Figures]) -> "Menu":
        fronts = [front | kind.derived_figures(front) for front in fronts]
        lengths_m = [kind.length_m(name) for name in names]
        merged = merge_fronts(fronts, lengths_m, kind.scenario.objectives)
        picks = [_best_rows(fronts, keys) for rule in RANKINGS if (keys := ranking(kind, rule, fronts[0]))]
        rows = np.array(list(dict.fromkeys(map(tuple, [*merged.tolist(), *picks]))))
        figures = line_figures(fronts, lengths_m, rows)
        # A rule's own pick is needed only if the front has no plan with the same figures.
        ranks = np.column_stack([tie_ranks(values) for values in figures.values()])
        kept = np.union1d(np.arange(len(merged)), np.unique(ranks, axis=0, return_index=True)[1])
        return cls(kind, {name: values[kept] for name, values in figures.items()}, rows[kept], len(merged))

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def rules(self) -> dict[str, list[str]]:
        """The rankings that apply, each with its figures."""
        return {rule: keys for rule in RANKINGS if (keys := ranking(self.kind, rule, self.figures))}

    def order(self, rule: str) -> Ints:
        return _ranked([losses(self.figures, name) for name in self.rules[rule]])

    def order_by(self, scores: Floats) -> Ints:
        """Ties go to the fewest sites."""
        fewest = self.order("fewest")
        return fewest[np.argsort(np.round(scores[fewest], 9), kind="stable")]

    def scaled(self, name: str, values: Floats | None = None) -> Floats:
        """0 for the best on the menu and 1 for the worst, with outages on a log scale."""
        own = losses(self.figures, name)[:, None]
        wanted = own if values is None else QUANTITIES[name].sign * values[:, None]
        return normaliser(own, [name])(wanted)[:, 0]


def ranking(kind: Kind, rule: str, figures: Figures) -> list[str]:
    """Empty where the rule does not apply. Without prices, the cheapest is the fewest."""
    # Ties go by the mean where it is an objective. Elsewhere it varies by chance, and the worst comes first.
    ties = ("mean", "worst") if kind.roles["mean"] in kind.scenario.objectives else ("worst", "mean")
    keys = [dict(zip(("first", "second"), ties, strict=True)).get(key, key) for key in RANKINGS[rule]]
    names = [kind.roles.get(key, key) for key in keys]
    return [name for name in names if name in figures] if names[0] in (*figures, "cost") else []


def _best_rows(fronts: Sequence[Figures], names: list[str]) -> list[int]:
    # The line's worst value is that of its worst section, so the others need only match it.
    is_worst = QUANTITIES[names[0]].over_sections == "worst"
    unavoidable = max(losses(front, names[0]).min() for front in fronts) if is_worst else -np.inf
    return [
        int(
            _ranked(
                [
                    np.maximum(losses(front, names[0]), unavoidable),
                    *(losses(front, name) for name in names[1:]),
                ]
            )[0]
        )
        for front in fronts
    ]
