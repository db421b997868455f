"""The details that a report holds for each plan that the reader can select."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from apdeploy.pareto.front import Front
from apdeploy.pareto.rules import Preference, ranked
from apdeploy.plans.kind import Kind
from apdeploy.plans.plan import Plan
from apdeploy.problems.base import Layout
from apdeploy.report.diagram import LineDiagram
from apdeploy.report.drawing import drawing_of
from apdeploy.report.schedule import retired_table, schedule_rows, text_table
from apdeploy.report.scopes import metrics_of
from apdeploy.report.style import Spec
from apdeploy.report.words import words_of
from apdeploy.support.clock import if_in_time, is_out_of_time
from apdeploy.tables.writing import cell_text

# The time budget for these details. Points beyond it get no profile. It is counted in the plans' own
# estimates, not in measured time, so that the report is the same on every machine.
_MOST_SECONDS = 8.0


class PlanDetails:
    """Collects each point's profile, link budget, schedule and robustness. Equal arrays are stored once."""

    def __init__(self, diagram: LineDiagram) -> None:
        self._diagram = diagram
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._seconds = 0.0

    @property
    def arrays(self) -> list[tuple[Any, ...]]:
        return list(self._numbers)

    @property
    def has_room(self) -> bool:
        return self._seconds < _MOST_SECONDS and bool(if_in_time(lambda: not is_out_of_time()))

    def of_layout(self, kind: Kind, layouts: dict[str, Layout]) -> Spec:
        return self.of(kind.plan(layouts))

    def of(self, plan: Plan) -> Spec:
        self._seconds += plan.estimated_seconds
        drawing, words, rows = drawing_of(plan, self._diagram), words_of(plan), schedule_rows(plan)
        for holder, key in ((drawing, "x"), (drawing, "limit"), (drawing["level"], "limit")):
            if holder:
                holder[key] = self._numbers.setdefault(tuple(holder[key]), len(self._numbers))
        retired = retired_table(words.retired())
        return drawing | {
            "schedule": asdict(text_table(list(rows[0]) if rows else [], rows)),
            "cells": [list(map(cell_text, row.values())) for row in plan.rows()],
            "siteChannels": [row.get("channel") for row in rows],
            "retired": retired and asdict(retired),
            "bill": plan.bill_of_quantities(),
            "budgets": [
                {
                    "title": each.title,
                    "place": each.place,
                    "margin": each.margin_db,
                    "lines": [[label, round(value, 3), *rest] for label, value, *rest in each.lines],
                }
                for each in plan.link_budgets()
            ],
            "robustness": plan.robustness_dict(),
            "changes": words.remarks(),
            "feasible": plan.feasible,
            "remarks": [*plan.faults(), *words.warnings()],
        }


def section_details(kind: Kind, front: Front | None, plan: Plan, details: PlanDetails) -> list[Spec]:
    parts = plan.parts()
    if front is None or plan.choice is None:
        return [
            {"name": name, "figures": [metrics_of(kind, {name: part})], "details": [details.of(part)]}
            for name, part in parts.items()
        ]
    chosen = [plan.choice.section_points[each.name] - 1 for each in front.solved]
    found: dict[tuple[int, int], Spec | None] = {
        (number, row): details.of(parts[each.name])
        for number, (each, row) in enumerate(zip(front.solved, chosen, strict=True))
    }
    for number, row in _by_likelihood(front):
        if (number, row) not in found and details.has_room:
            section = front.solved[number]
            found[number, row] = if_in_time(
                partial(details.of_layout, kind, {section.name: section.layouts[row]})
            )
    sections = []
    for number, section in enumerate(front.solved):
        figures = section.figures | kind.derived_metrics(section.figures)
        rows = range(len(section))
        sections.append(
            {
                "name": section.name,
                "figures": [{name: values[row].item() for name, values in figures.items()} for row in rows],
                "details": [found.get((number, row)) for row in rows],
            }
        )
    return sections


def _by_likelihood(front: Front) -> Iterator[tuple[int, int]]:
    """Yield sections and rows in the order that a reader is likely to select them.

    Those that a rule chooses come first, then those on the line's front, and then the rest.
    """
    alternatives = front.alternatives
    firsts = [ranked(alternatives, Preference(rule))[0][0] for rule in [*alternatives.rules, "knee"]]
    for point in [*firsts, *range(len(alternatives))]:
        yield from enumerate(alternatives.rows[point].tolist())
    for number, section in enumerate(front.solved):
        yield from ((number, row) for row in range(len(section)))
