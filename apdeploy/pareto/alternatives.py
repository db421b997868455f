"""The plans for a whole line that a rule can choose from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from apdeploy.pareto.dominance import TOLERANCE
from apdeploy.pareto.merge import line_metrics, merge_fronts
from apdeploy.pareto.scaling import normaliser
from apdeploy.plans.kind import Kind
from apdeploy.problems.base import Figures
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.quantities import QUANTITIES

# For each rule, the metric that it optimises, followed by those that break ties. `Kind.roles` maps "mean",
# "worst" and "failure" to metrics. `ranking` replaces "first" and "second" with the mean and the worst.
RANKINGS = {
    "fewest": ("count", "cost", "first", "second"),
    "cheapest": ("cost", "count", "first", "second"),
    "lowest-mean": ("mean", "count", "cost", "worst"),
    "lowest-max": ("worst", "count", "cost", "mean"),
    "best-under-failure": ("failure", "count", "cost", "mean"),
    "weighted-cost": ("weighted_cost", "count", "mean"),
}


def losses(figures: Figures, name: str) -> Floats:
    """Return a metric's values, with the sign chosen so that lower is better."""
    return QUANTITIES[name].sign * figures[name]


def tie_ranks(values: Floats) -> Ints:
    """Rank the values, giving the same rank to those that are within the tolerance of each other."""
    ordered = np.sort(values)
    steps = np.diff(ordered, prepend=ordered[0]) > TOLERANCE * abs(ordered)
    return np.cumsum(steps.astype(int))[np.searchsorted(ordered, values)]


def _ranked(columns: Sequence[Floats]) -> Ints:
    return np.lexsort([tie_ranks(column) for column in reversed(columns)])


def is_within(figures: Figures, bounds: Mapping[str, float]) -> Bools:
    allowed = np.ones(len(figures["count"]), bool)
    for name, bound in bounds.items():
        allowed &= losses(figures, name) <= QUANTITIES[name].sign * bound + TOLERANCE * abs(bound)
    return allowed


def _is_worst(name: str) -> bool:
    return QUANTITIES[name].over_sections == "worst"


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The Pareto front of the whole line, followed by any other plan that some rule ranks first.

    For each plan, `rows` holds the row that it takes from each section's front.
    """

    kind: Kind
    figures: Figures
    rows: Ints
    front_size: int
    numbered: int  # how many plans have a point number and set the scale; `widened` adds more
    fronts: Sequence[Figures]
    lengths_m: Sequence[float]

    @classmethod
    def of(cls, kind: Kind, names: Sequence[str], fronts: Sequence[Figures]) -> "Alternatives":
        fronts = [front | kind.derived_metrics(front) for front in fronts]
        lengths_m = [kind.length_m(name) for name in names]
        merged = merge_fronts(fronts, lengths_m, kind.scenario.objectives)
        picks = [_best_rows(fronts, keys) for rule in RANKINGS if (keys := ranking(kind, rule, fronts[0]))]
        alternatives = cls(kind, {}, merged, len(merged), len(merged), fronts, lengths_m)._with(
            np.array(picks)
        )
        return replace(alternatives, numbered=len(alternatives))

    def _with(self, more_rows: Ints) -> "Alternatives":
        """Add these plans, except for those whose metrics equal those of a plan that is already here."""
        rows = np.vstack([self.rows, more_rows])
        figures = line_metrics(self.fronts, self.lengths_m, rows)
        ranks = np.column_stack([tie_ranks(values) for values in figures.values()])
        kept = np.union1d(np.arange(len(self)), np.unique(ranks, axis=0, return_index=True)[1])
        return replace(
            self, figures={name: values[kept] for name, values in figures.items()}, rows=rows[kept]
        )

    def widened(self, bounds: Mapping[str, float], names: Sequence[str], is_ranking: bool) -> "Alternatives":
        """Add every combination of the sections' plans that could be best in `names` within the bounds.

        The line's front omits plans that are dominated in the objectives, but such a plan may be the only one
        that meets a bound on another metric. So each section is filtered by the bounds first, and the line is
        merged again.
        """
        objectives = self.kind.scenario.objectives
        if {*names, *bounds} <= set(objectives) or (is_ranking and not bounds):
            return self
        of_each = {name: bound for name, bound in bounds.items() if _is_worst(name)}
        kept = [np.flatnonzero(is_within(front, of_each)) for front in self.fronts]
        if not all(map(len, kept)):
            return self
        fronts = [
            {name: front[name][rows] for name in front} for front, rows in zip(self.fronts, kept, strict=True)
        ]
        sums = [name for name in bounds if name not in of_each]
        if is_ranking and not sums:
            found = np.array([_best_rows(fronts, names)])
        else:
            compared = dict.fromkeys([*names, *sums, *(() if is_ranking else objectives)])
            found = merge_fronts(fronts, self.lengths_m, list(compared))
        return self._with(np.column_stack([rows[taken] for rows, taken in zip(kept, found.T, strict=True)]))

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def rules(self) -> dict[str, list[str]]:
        """The rules that apply to this scenario, each with the metrics that it ranks by."""
        return {rule: keys for rule in RANKINGS if (keys := ranking(self.kind, rule, self.figures))}

    def order(self, rule: str) -> Ints:
        return _ranked([losses(self.figures, name) for name in self.rules[rule]])

    def order_by(self, scores: Floats) -> Ints:
        """Sort the plans by score, lowest first. Ties go to the plan with the fewest sites."""
        fewest = self.order("fewest")
        return fewest[np.argsort(np.round(scores[fewest], 9), kind="stable")]

    def scaled(self, name: str, values: Floats | None = None) -> Floats:
        """Scale a metric so that the best plan has 0 and the worst has 1. Outages use a log scale."""
        own = losses(self.figures, name)[:, None]
        wanted = own if values is None else QUANTITIES[name].sign * values[:, None]
        return normaliser(own[: self.numbered], [name])(wanted)[:, 0]


def ranking(kind: Kind, rule: str, figures: Figures) -> list[str]:
    """Return the metrics that a rule ranks by, or an empty list if the rule does not apply.

    Without prices, `cheapest` ranks by the number of sites.
    """
    # The mean breaks ties first only if it is an objective. Otherwise it was not optimised, so the worst
    # value is the better guide.
    ties = ("mean", "worst") if kind.roles["mean"] in kind.scenario.objectives else ("worst", "mean")
    keys = [dict(zip(("first", "second"), ties, strict=True)).get(key, key) for key in RANKINGS[rule]]
    names = [kind.roles.get(key, key) for key in keys]
    return [name for name in names if name in figures] if names[0] in (*figures, "cost") else []


def _best_rows(fronts: Sequence[Figures], names: Sequence[str]) -> list[int]:
    """Pick the row of each section that makes the line best in the first metric, then the next, and so on."""
    kept = [np.arange(len(front["count"])) for front in fronts]
    for name in names:
        values = [losses(front, name)[rows] for front, rows in zip(fronts, kept, strict=True)]
        least = np.array([each.min() for each in values])
        if _is_worst(name):  # the line's value is that of its worst section, so the others need only match it
            least[:] = least.max()
        kept = [
            rows[each <= most + TOLERANCE * abs(most)]
            for rows, each, most in zip(kept, values, least, strict=True)
        ]
    return [int(rows[0]) for rows in kept]
