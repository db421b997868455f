"""The report of a run or an evaluation: all that its scripts need, worked out beforehand."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from itertools import combinations
from typing import Any

from apdeploy.pareto.dominance import TOLERANCE
from apdeploy.pareto.front import Front
from apdeploy.pareto.menu import Menu, losses
from apdeploy.pareto.proof import cut_caveat, unsearched_caveat, what_is_searched
from apdeploy.pareto.rules import Preference, one_more_site, ranked
from apdeploy.pareto.scaling import LEAST_OUTAGE, best_and_span
from apdeploy.plans.kind import Kind
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Plan
from apdeploy.problems.base import Layout
from apdeploy.report.drawing import drawing_of
from apdeploy.report.front_views import VIEWS
from apdeploy.report.line_views import carrier_view, layout_view, map_points, path_view, profile_view
from apdeploy.report.page import render
from apdeploy.report.scenery import Scenery
from apdeploy.report.scopes import Scope, figures_of, references_of, scopes_of
from apdeploy.report.style import Spec
from apdeploy.report.words import scenery_of, words_of
from apdeploy.support.clock import if_in_time, is_out_of_time
from apdeploy.support.outputs import versions
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import TextTable
from apdeploy.tables.writing import cell_text

# By the plans' own estimates, so that a page does not depend on the machine. Points past it have no profile.
_MOST_EFFORT_S = 8.0
_SHARED = ("x", "limit")  # arrays that are often the same for many plans
_NOT_ASSUMPTIONS = (
    "format",
    "kind",
    "name",
    "description",
    "references",
    "sections",
    "stations",
    "simulation",
    "lines",
    "heights",
    "clutter_heights",
    "level_table",
    "pattern",
    "credit",
    "tables",
)


class _Details:
    """Each point's profile, schedule and robustness, with equal arrays kept once."""

    def __init__(self, scenery: Scenery) -> None:
        self._scenery = scenery
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._effort_s = 0.0

    @property
    def arrays(self) -> list[tuple[Any, ...]]:
        return list(self._numbers)

    @property
    def has_room(self) -> bool:
        return self._effort_s < _MOST_EFFORT_S and bool(if_in_time(lambda: not is_out_of_time()))

    def of_layout(self, kind: Kind, layouts: dict[str, Layout]) -> Spec:
        return self.of(kind.plan(layouts))

    def of(self, plan: Plan) -> Spec:
        self._effort_s += plan.effort
        drawing, rows = drawing_of(plan, self._scenery), plan.rows()
        shared = {key: self._numbers.setdefault(tuple(drawing[key]), len(self._numbers)) for key in _SHARED}
        return (
            drawing
            | shared
            | {
                "rows": [list(row.values()) for row in rows],
                "cells": [list(map(cell_text, row.values())) for row in rows],
                "retired": words_of(plan).retired(),
                "robustness": plan.robustness_dict(),
                "changes": words_of(plan).asides(),
                "feasible": plan.feasible,
                "remarks": [*plan.faults(), *words_of(plan).warnings()],
            }
        )


def _sections(kind: Kind, front: Front | None, plan: Plan, details: _Details) -> list[Spec]:
    parts = plan.parts()
    if front is None or plan.choice is None:
        return [
            {"name": name, "figures": [figures_of(kind, {name: part})], "details": [details.of(part)]}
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
        figures = section.figures | kind.derived_figures(section.figures)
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
    """Sections and rows: those that a rule takes, then those on the line's front, then the rest."""
    menu = front.menu
    firsts = [ranked(menu, Preference(rule))[0][0] for rule in [*menu.rules, "knee"]]
    for point in [*firsts, *range(len(menu))]:
        yield from enumerate(menu.rows[point].tolist())
    for number, section in enumerate(front.solved):
        yield from ((number, row) for row in range(len(section)))


def _scale(menu: Menu, name: str) -> Spec:
    best, span = best_and_span(losses(menu.figures, name)[:, None], [name])
    return {"best": best[0], "span": span[0], "least": LEAST_OUTAGE if name.endswith("_outage") else None}


def _caveats(front: Front) -> Spec:
    """For each set of figures that the page's controls can judge by."""
    if front.is_of_an_earlier_model or not front.kind.has_proofs:
        return {"unsearched": {}, "cut": None, "isStale": front.is_of_an_earlier_model}
    names = sorted(front.menu.figures)
    sets = [each for size in range(len(names)) for each in combinations(names, size + 1)]
    return {
        "unsearched": {",".join(each): words for each in sets if (words := unsearched_caveat(front, each))},
        "cut": {"at": front.sections[0].cut_at, "words": cut_caveat(front, None)} if front.is_cut else None,
    }


def _menu(front: Front) -> Spec:
    menu = front.menu
    return {
        "rows": menu.rows.tolist(),
        "figures": {name: values.tolist() for name, values in menu.figures.items()},
        "scales": {name: _scale(menu, name) for name in menu.figures},
        "rules": {
            rule: {"ranking": menu.rules.get(rule), "why": ranked(menu, Preference(rule))[1]}
            for rule in [*menu.rules, "knee"]
            if rule != "cheapest" or "cost" in menu.figures
        },
        "frontSize": menu.front_size,
        "defaultRule": menu.kind.default_rule,
        "oneMore": [one_more_site(menu, row, front.is_cut) for row in range(len(menu))],
        "caveats": _caveats(front),
        "tolerance": TOLERANCE,
    }


def _assumptions(settings: dict[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for key, value in settings.items():
        if key in _NOT_ASSUMPTIONS or value in ([], {}):
            continue
        if isinstance(value, dict):
            yield from _assumptions(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            is_plain = isinstance(value[0], str | int)
            yield [prefix + key, ", ".join(map(str, value)) if is_plain else f"{len(value)} listed"]
        else:
            yield [
                prefix + key,
                json.dumps(value)
                if isinstance(value, bool)
                else value
                if isinstance(value, str)
                else f"{value:.10g}",
            ]


def settings_tables(settings: dict[str, Any]) -> list[TextTable]:
    """In two halves, to stand side by side."""
    rows = list(_assumptions(settings))
    middle = (len(rows) + 1) // 2
    return [TextTable("", "", ["setting", "value"], half, "<>") for half in (rows[:middle], rows[middle:])]


def _front_views(kind: Kind, scope: Scope) -> Spec:
    """Reference plans may lie far off, so the front is drawn without them too."""
    alone = replace(scope, references=[])
    return {
        "section": scope.section,
        "views": {name: view(kind, scope) for name, view in VIEWS.items()},
        "alone": {name: view(kind, alone) for name, view in VIEWS.items()} if scope.references else None,
    }


def _data(kind: Kind, front: Front | None, plan: Plan) -> Spec:
    scenery, names = scenery_of(kind.scenario), list(plan.parts())
    details, references = _Details(scenery), references_of(kind, names)
    sections = [
        each | {"length": kind.length_m(each["name"])} for each in _sections(kind, front, plan, details)
    ]
    scopes = scopes_of(front, references) if front else []
    return {
        "quantities": {name: asdict(each) | {"factor": each.factor} for name, each in QUANTITIES.items()},
        "roles": dict(kind.roles),
        "limit": kind.limit,
        "objectives": kind.scenario.objectives,
        "profileQuantity": scenery.quantity,
        "sections": sections,
        "arrays": details.arrays,
        "columns": kind.columns_of(plan),
        "tracks": list(map(asdict, scenery.tracks)),
        "lanes": scenery.lanes,
        "isDual": scenery.is_dual,
        "mapPoints": map_points(scenery),
        "layoutView": layout_view(scenery),
        "paths": path_view(scenery),
        "profileView": profile_view(scenery),
        "carrierView": carrier_view(scenery),
        "references": [
            {"name": each.name, "sections": list(each.sections), "figures": figures_of(kind, each.sections)}
            for each in references
        ],
        "fronts": [_front_views(kind, scope) for scope in scopes],
        "menu": front and _menu(front),
        "choice": plan.choice and asdict(plan.choice),
    }


def plan_page(front: Front | None, plan: Plan | None) -> str:
    """With no front it is an evaluation's. With no plan it only says why there is none."""
    scenario = front.scenario if front is not None else plan.scenario  # type: ignore[union-attr]
    data = None if plan is None else _data(kind_of(scenario), front, plan)
    return render(
        "plan.html",
        data,
        title=scenario.name,
        scenario=scenario,
        front=front,
        plan=plan,
        has_paths=bool(data and data["paths"]),
        has_carriers=bool(data and data["carrierView"]),
        searched=front and what_is_searched(front),
        propagation=scenario.propagation(),
        assumptions=settings_tables(scenario.to_dict()),
        version=versions()["apdeploy"],
    )
