"""The fronts that a report shows, of the whole line and of each section, with the reference plans."""

from dataclasses import dataclass

import numpy as np

from apdeploy.pareto.front import Front
from apdeploy.pareto.merge import line_metrics
from apdeploy.plans.kind import Kind
from apdeploy.plans.plan import Plan
from apdeploy.problems.base import Figures

Values = dict[str, float]


@dataclass(frozen=True)
class Reference:
    name: str
    sections: dict[str, Plan]


@dataclass(frozen=True, eq=False)
class Scope:
    section: str | None  # None for the whole line
    figures: Figures
    references: list[tuple[str, Values, bool]]  # the name, metrics and feasibility of each reference plan
    front_size: int  # later plans are not Pareto-optimal, and are shown because a rule selects them


def metrics_of(kind: Kind, parts: dict[str, Plan]) -> Values:
    """Compute the metrics of the line that these sections form. An unknown cost is NaN."""
    fronts = []
    for plan in parts.values():
        values = plan.figures()
        fronts.append({name: np.array([values[name]], float) for name in kind.metric_names})
        fronts[-1] |= kind.derived_metrics(fronts[-1])
    line = line_metrics(fronts, list(map(kind.length_m, parts)), np.zeros((1, len(parts)), int))
    return {name: float(values[0]) for name, values in line.items()}


def references_of(kind: Kind, sections: list[str]) -> list[Reference]:
    """Return the reference plans, restricted to these sections. Those that cover none are left out."""
    found = []
    for name in kind.scenario.references:
        parts = kind.given_plan(name, kind.scenario.section_names).parts()
        found.append(Reference(name, {each: parts[each] for each in sections if each in parts}))
    return [each for each in found if each.sections]


def scopes_of(front: Front, references: list[Reference]) -> list[Scope]:
    def beside(sections: list[str]) -> list[tuple[str, Values, bool]]:
        covering = [
            (each.name, {name: each.sections[name] for name in sections})
            for each in references
            if each.sections.keys() >= set(sections)
        ]
        return [
            (name, metrics_of(front.kind, parts), all(each.feasible for each in parts.values()))
            for name, parts in covering
        ]

    line = Scope(
        None,
        front.alternatives.figures,
        beside([each.name for each in front.solved]),
        front.alternatives.front_size,
    )
    if len(front.solved) == 1:
        return [line]
    return [
        line,
        *(
            Scope(
                each.name,
                each.figures | front.kind.derived_metrics(each.figures),
                beside([each.name]),
                len(each),
            )
            for each in front.solved
        ),
    ]
