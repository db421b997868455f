"""The report of a run or an evaluation, with all the data for its scripts computed in advance."""

import hashlib
from dataclasses import asdict, replace
from itertools import combinations

import numpy as np

from apdeploy.pareto.alternatives import Alternatives, losses
from apdeploy.pareto.dominance import TOLERANCE
from apdeploy.pareto.front import Front
from apdeploy.pareto.proof import cut_caveat, unsearched_caveat, what_is_searched
from apdeploy.pareto.rules import Preference, one_more_site, ranked
from apdeploy.pareto.scaling import LEAST_OUTAGE, best_and_span
from apdeploy.plans.kind import Kind
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Plan
from apdeploy.report.accuracy import accuracy_of, scope_of_proof
from apdeploy.report.assumptions import assumption_tables
from apdeploy.report.diagram import LineDiagram
from apdeploy.report.front_views import VIEWS
from apdeploy.report.line_views import carrier_view, layout_view, level_view, profile_view, strip_view
from apdeploy.report.map_view import map_points, path_view
from apdeploy.report.page import render
from apdeploy.report.plan_details import PlanDetails, section_details
from apdeploy.report.scopes import Reference, Scope, metrics_of, references_of, scopes_of
from apdeploy.report.style import Spec
from apdeploy.report.survey_view import error_view, failing_trace, measured_trace, survey_rule, survey_table
from apdeploy.report.words import diagram_of
from apdeploy.report.zones import for_a_page, zone_table
from apdeploy.support.outputs import versions
from apdeploy.support.quantities import QUANTITIES


def _scale(alternatives: Alternatives, name: str) -> Spec:
    best, span = best_and_span(losses(alternatives.figures, name)[:, None], [name])
    return {"best": best[0], "span": span[0], "least": LEAST_OUTAGE if name.endswith("_outage") else None}


def _caveats(front: Front) -> Spec:
    """Return the caveat for each combination of metrics that the page's controls can choose by."""
    if front.is_of_an_earlier_model or not front.kind.has_proofs:
        return {"unsearched": {}, "cut": None, "isStale": front.is_of_an_earlier_model}
    names = sorted(front.alternatives.figures)
    sets = [each for size in range(len(names)) for each in combinations(names, size + 1)]
    return {
        "unsearched": {",".join(each): words for each in sets if (words := unsearched_caveat(front, each))},
        "cut": {"at": front.sections[0].cut_at, "words": cut_caveat(front, None)} if front.is_cut else None,
    }


def _alternatives(front: Front) -> Spec:
    alternatives = front.alternatives
    return {
        "rows": alternatives.rows.tolist(),
        "figures": {name: values.tolist() for name, values in alternatives.figures.items()},
        "scales": {name: _scale(alternatives, name) for name in alternatives.figures},
        "rules": {
            rule: {"ranking": alternatives.rules.get(rule), "why": ranked(alternatives, Preference(rule))[1]}
            for rule in [*alternatives.rules, "knee"]
            if rule != "cheapest" or "cost" in alternatives.figures
        },
        "frontSize": alternatives.front_size,
        "defaultRule": alternatives.kind.default_rule,
        "oneMore": [one_more_site(alternatives, row, front.is_cut) for row in range(len(alternatives))],
        "caveats": _caveats(front),
        "tolerance": TOLERANCE,
    }


def _front_views(kind: Kind, scope: Scope) -> Spec:
    """Draw the front both with and without the reference plans, which may lie far from it."""
    alone = replace(scope, references=[])
    return {
        "section": scope.section,
        "views": {name: view(kind, alone) for name, view in VIEWS.items()},
        "withReferences": {name: view(kind, scope) for name, view in VIEWS.items()}
        if scope.references
        else None,
    }


def _is_the_plan(kind: Kind, reference: Reference, plan: Plan) -> bool:
    """Return whether a reference plan is this plan.

    Metrics are compared, as the plan may come from a file.
    """
    parts = plan.parts()
    theirs, ours = (
        metrics_of(kind, each)
        for each in (reference.sections, {name: parts[name] for name in reference.sections})
    )
    return bool(np.allclose(list(theirs.values()), list(ours.values()), rtol=1e-6, atol=0, equal_nan=True))


def _line_views(diagram: LineDiagram, plan: Plan) -> Spec:
    """Return the plots along the line, keyed by the page element that shows each."""
    has_map, views = (
        diagram.map_m is not None,
        {"layout": layout_view(diagram), "profile": profile_view(diagram)},
    )
    views |= {"strip": strip_view(diagram)} if has_map else {"level": level_view(diagram)}
    if carriers := carrier_view(diagram):
        views["carriers"] = carriers
    if plan.survey is not None:
        views["profile" if has_map else "level"]["data"].append(measured_trace(plan.survey, diagram))
        for name in views.keys() & {"layout", "strip"}:
            traces = views[name]["data"]
            below_sites = next(at for at, each in enumerate(traces) if each["meta"]["role"] == "sites")
            traces.insert(below_sites, failing_trace(plan.survey, diagram, has_map and name == "layout"))
        if np.isfinite(plan.survey.errors_db).any():
            views["errors"] = error_view(plan.survey, diagram)
    return views


def _data(kind: Kind, front: Front | None, plan: Plan) -> Spec:
    diagram, names = diagram_of(kind.scenario), list(plan.parts())
    details, references = PlanDetails(diagram), references_of(kind, names)
    if front is None:
        references = [each for each in references if not _is_the_plan(kind, each, plan)]
    sections = [
        each | {"length": kind.length_m(each["name"])} for each in section_details(kind, front, plan, details)
    ]
    return {
        "quantities": {name: asdict(each) | {"factor": each.factor} for name, each in QUANTITIES.items()},
        "roles": dict(kind.roles),
        "limit": kind.limit,
        "objectives": kind.scenario.objectives,
        "sections": sections,
        "arrays": details.arrays,
        "columns": kind.columns_of(plan),
        "tracks": list(map(asdict, diagram.tracks)),
        "lanes": diagram.lanes,
        "isDual": diagram.is_dual,
        "mapPoints": map_points(diagram),
        "views": _line_views(diagram, plan),
        "paths": path_view(diagram),
        "references": [
            {"name": each.name, "sections": list(each.sections), "figures": metrics_of(kind, each.sections)}
            for each in references
        ],
        "fronts": [_front_views(kind, scope) for scope in (scopes_of(front, references) if front else [])],
        "alternatives": front and _alternatives(front),
        "choice": plan.choice and asdict(plan.choice),
        # A selection that was made on another front must not be restored on this one.
        "frontDigest": front and hashlib.sha256(repr(front.rows()).encode()).hexdigest()[:8],
    }


def plan_page(front: Front | None, plan: Plan | None) -> str:
    """Render the report.

    With no front it shows an evaluation, and with no plan it explains why there is none.
    """
    scenario = front.scenario if front is not None else plan.scenario  # type: ignore[union-attr]
    data = None if plan is None else _data(kind_of(scenario), front, plan)
    sections = [each.name for each in front.sections] if front is not None else plan.parts() if plan else []
    survey, zones = plan and plan.survey, zone_table(scenario, sections)
    return render(
        "plan.html",
        data,
        title=scenario.settings.title_block["project"] or scenario.name,
        scenario=scenario,
        front=front,
        plan=plan,
        views=data["views"] if data else {},
        has_paths=bool(data and data["paths"]),
        searched=front and what_is_searched(front),
        survey=survey and survey.to_dict() | {"rule": survey_rule(survey), "table": survey_table(survey)},
        assumptions=assumption_tables(scenario),
        zones=zones and for_a_page(zones),
        environments=scenario.propagation() if scenario.kind == "mainline" else None,
        accuracy=accuracy_of(scenario),
        proof=scope_of_proof(front),
        version=versions()["apdeploy"],
    )
