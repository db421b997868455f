"""The figures of a run's report, for notebooks."""

import numpy as np
import plotly.graph_objects as go

from apdeploy.pareto.front import Front
from apdeploy.plans.plan import Plan
from apdeploy.report.diagram import LineDiagram
from apdeploy.report.drawing import drawing_of
from apdeploy.report.front_views import VIEWS
from apdeploy.report.line_views import layout_view, profile_view
from apdeploy.report.map_view import map_points
from apdeploy.report.scopes import metrics_of, references_of, scopes_of
from apdeploy.report.style import Spec
from apdeploy.report.words import diagram_of
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.parameters import whole_number
from apdeploy.support.quantities import QUANTITIES

_TOP = 0.965  # the height of the site and handover marks, on the profile's second axis


def front_figure(
    front: Front, view: str = "2d", *, section: str | None = None, plan: Plan | None = None
) -> go.Figure:
    """Plot a Pareto front, together with the scenario's reference plans.

    Parameters
    ----------
    front : Front
        The result of `apdeploy.solve` or `apdeploy.load_run`.
    view : {"2d", "3d", "parallel"}, default "2d"
        A panel for each pair of objectives, a plot in three dimensions, or parallel coordinates.
    section : str, optional
        The section whose front to plot. By default, the front of the whole line.
    plan : Plan, optional
        A plan to highlight.

    Returns
    -------
    plotly.graph_objects.Figure
        The plot, which its `show()` method displays.

    Examples
    --------
    >>> import apdeploy
    >>> from apdeploy.report import front_figure
    >>> front = apdeploy.solve("hefei/JXA-HYA")
    >>> figure = front_figure(front, "parallel", plan=front.choose())
    """
    if view not in VIEWS:
        raise InputError(f"view: is {view!r}. {suggest(view, VIEWS)}")
    names = [each.name for each in front.solved]
    if section is not None and section not in names:
        raise InputError(f"section: {section!r} has no front here. {suggest(section, names)}")
    scopes = scopes_of(front, references_of(front.kind, names))
    scope = next((each for each in scopes if each.section == section), scopes[0])
    parts = {name: part for name, part in (plan.parts() if plan else {}).items() if section in (None, name)}
    return go.Figure(VIEWS[view](front.kind, scope, metrics_of(front.kind, parts) if parts else None))


def _traces(view: Spec, role: str) -> list[Spec]:
    return [trace for trace in view["data"] if trace["meta"]["role"] == role]


def _extend(trace: Spec, **columns: object) -> None:
    for key, values in columns.items():
        trace[key] = [*trace.get(key, []), *np.asarray(values).tolist()]


def _drawings(plan: Plan) -> tuple[LineDiagram, list[Spec]]:
    diagram = diagram_of(plan.scenario)
    return diagram, [drawing_of(part, diagram) for part in plan.parts().values()]


def layout_figure(plan: Plan) -> go.Figure:
    """Draw where a plan's sites stand.

    Parameters
    ----------
    plan : Plan
        The result of `apdeploy.evaluate` or `Front.choose`.

    Returns
    -------
    plotly.graph_objects.Figure
        A strip diagram for a tunnel, or for a main line a map to scale that is coloured by signal level.
    """
    diagram, drawings = _drawings(plan)
    view = layout_view(diagram)
    for drawing in drawings:
        x, y = np.reshape(drawing["siteMap"] or [(x, -drawing["lane"]) for x in drawing["siteX"]], (-1, 2)).T
        _extend(_traces(view, "sites")[0], x=x, y=y, hovertext=drawing["siteNames"])
        for trace in _traces(view, "levels"):
            trace["marker"]["color"] = np.array(drawing["values"], float)[map_points(diagram)]
    return go.Figure(view)


def profile_figure(plan: Plan, *, down: int | None = None) -> go.Figure:
    """Plot the outage along a tunnel, or the signal level along a main line.

    Parameters
    ----------
    plan : Plan
        The result of `apdeploy.evaluate` or `Front.choose`.
    down : int, optional
        A site to show as failed, by its row in the plan, counting from 1.

    Returns
    -------
    plotly.graph_objects.Figure
        The profile, with its limit and with the worst case of any one site being down.
    """
    if down is not None and whole_number("down", down, 1) > plan.count:
        raise InputError(
            f"down: is {down}, but the plan has {plan.count} sites. Give a number from 1 to {plan.count}."
        )
    diagram, drawings = _drawings(plan)
    view, before = profile_view(diagram), 0
    worse = np.fmin if QUANTITIES[diagram.quantity].sign < 0 else np.fmax
    for drawing in drawings:
        x, values = np.array(drawing["x"]), np.array(drawing["values"], float)
        envelope = values.copy()
        for site, (where, changed) in enumerate(drawing["down"]):
            envelope[where] = worse(envelope[where], changed)
            if before + site + 1 == down:
                alone = np.full(len(x), np.nan)
                alone[where] = changed
                _extend(_traces(view, "down")[0], x=x, y=alone)
                _extend(_traces(view, "failed")[0], x=[drawing["siteX"][site]], y=[_TOP])
        gaps = [*drawing["breaks"][1:], len(x)]
        for role, y in (("envelope", envelope), ("limit", np.array(drawing["limit"], float))):
            _extend(_traces(view, role)[0], x=np.insert(x, gaps, np.nan), y=np.insert(y, gaps, np.nan))
        for (start, site), stop in zip(
            drawing["runs"], [*(each for each, _ in drawing["runs"][1:]), len(x)], strict=True
        ):
            is_handover = start not in drawing["breaks"]
            run = slice(start - is_handover, stop)
            names = [*drawing["siteNames"], "no site"][site : site + 1] * (stop - run.start + 1)
            _extend(
                _traces(view, "served")[(before + site) % 2],
                x=[*x[run], np.nan],
                y=[*values[run], np.nan],
                text=names,
            )
            _extend(_traces(view, "handovers")[0], x=[x[run.start]] * is_handover, y=[_TOP] * is_handover)
        _extend(
            _traces(view, "sites")[0],
            x=drawing["siteX"],
            y=[_TOP] * len(drawing["siteX"]),
            hovertext=drawing["siteNames"],
        )
        before += len(drawing["siteX"])
    return go.Figure(view)
