"""Rules that choose one point from each section's front."""

from collections.abc import Sequence

import numpy as np

from apdeploy.errors import InputError, suggest
from apdeploy.pareto.dominance import TOLERANCE
from apdeploy.problems.base import Figures

# What each rule minimises, and then what settles ties.
RULES = {
    "fewest": ("count", "cost", "mean_outage", "max_outage"),
    "cheapest": ("cost", "count", "mean_outage", "max_outage"),
    "lowest-mean": ("mean_outage", "count", "cost", "max_outage"),
    "lowest-max": ("max_outage", "count", "cost", "mean_outage"),
}


def check_rule(rule: str) -> None:
    if rule not in RULES:
        raise InputError(f"{rule!r} is not a rule for choosing a plan. {suggest(rule, RULES)}")


def choose_rows(fronts: Sequence[Figures], rule: str) -> list[int]:
    check_rule(rule)
    # The line's worst outage is that of its worst section, so the others need only match it.
    unavoidable = max(front["max_outage"].min() for front in fronts) if rule == "lowest-max" else 0.0
    chosen = []
    for front in fronts:
        rows = np.arange(len(front["count"]))
        for name in RULES[rule]:
            values = front.get(name, front["count"])[rows]
            best = max(values.min(), unavoidable if name == "max_outage" else 0.0)
            rows = rows[values <= best * (1 + TOLERANCE)]
        chosen.append(int(rows[0]))
    return chosen
