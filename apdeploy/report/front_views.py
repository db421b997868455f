"""Plots of a front in two dimensions, in three, and as parallel coordinates.

Each point's `customdata` is its row in the front. The trace that marks the selected plan has a `meta` entry
that tells the page's script how to position it.
"""

import math
from itertools import combinations

import numpy as np

from apdeploy.plans.kind import Kind
from apdeploy.report.scopes import Scope, Values
from apdeploy.report.style import COLOURS, INK, Spec, base_layout, literal, needs_log_scale
from apdeploy.support.quantities import QUANTITIES

_FRONT, _SELECTED, _REFERENCE = COLOURS[0], COLOURS[1], "#444b54"
_REFERENCE_SYMBOLS = ("diamond", "square", "cross", "x", "circle")
_GAP = 0.11  # the space between panels, which holds the axis labels


def _names(kind: Kind, scope: Scope, least: int) -> list[str]:
    """Return the metrics to plot: the objectives, and then others until there are at least `least`."""
    objectives = kind.scenario.objectives
    others = [kind.roles["worst"], kind.roles["mean"], kind.roles["failure"], "count"]
    return list(dict.fromkeys([*objectives, *others]))[: max(least, len(objectives))]


def _hover(title: str, values: Values) -> str:
    lines = [
        f"{QUANTITIES[name].words}: {QUANTITIES[name].shown(value)}"
        for name, value in values.items()
        if math.isfinite(value)
    ]
    return "<br>".join([f"<b>{literal(title)}</b>", *lines])


def _points(scope: Scope) -> list[Values]:
    return [
        dict(zip(scope.figures, map(float, row), strict=True))
        for row in zip(*scope.figures.values(), strict=True)
    ]


def _groups(scope: Scope) -> list[tuple[str, range, str, float]]:
    """Return the name, rows, colour and size of two groups: the Pareto points, and the other alternatives."""
    front, others = range(scope.front_size), range(scope.front_size, len(scope.figures["count"]))
    return [
        ("front", front, _FRONT, 1.0),
        *[("best by another metric", others, COLOURS[5], 0.7)] * bool(others),
    ]


def _titles(rows: range) -> list[str]:
    return [f"point {row + 1}" for row in rows]


class _Axis:
    """The axis of one metric.

    Its range covers the front and the reference plans, and never has zero width.
    """

    def __init__(self, scope: Scope, name: str) -> None:
        self.name, self.quantity = name, QUANTITIES[name]
        values = (
            np.append(scope.figures[name], [each[name] for _, each, _ in scope.references])
            * self.quantity.factor
        )
        low, high = np.nanmin(values), np.nanmax(values)
        self.is_log = needs_log_scale(name, low, high)
        low, high = np.log10([low, high]) if self.is_log else (low, high)
        pad = (
            0.1 * (high - low)
            if high - low > 1e-6 * abs(high)
            else 1.0
            if name == "count"
            else 0.1 * abs(high) or 1.0
        )
        self.range = [float(low - pad), float(high + pad)]

    def layout(self) -> Spec:
        whole = (
            {"dtick": max(1, round((self.range[1] - self.range[0]) / 6))}
            if self.name == "count"
            else {"dtick": 1}
            if self.is_log
            else {"nticks": 4 if self.name == "cost" else 6}
        )
        scale = "log" if self.is_log else "linear"
        return {
            "title": {"text": self.quantity.label},
            "type": scale,
            "range": self.range,
            "exponentformat": "power" if self.is_log else "none",
        } | whole

    def at(self, values: Values) -> float:
        return values[self.name] * self.quantity.factor

    def height(self, values: Values) -> float:
        """Return a plan's position along the axis, from 0 to 1."""
        value = math.log10(self.at(values)) if self.is_log else self.at(values)
        return (value - self.range[0]) / (self.range[1] - self.range[0])

    def meta(self) -> Spec:
        return {
            "name": self.name,
            "factor": self.quantity.factor,
            "log": self.is_log,
            "range": self.range,
        }


def _reference_style(index: int, name: str, is_feasible: bool) -> tuple[Spec, str]:
    symbol = _REFERENCE_SYMBOLS[index % len(_REFERENCE_SYMBOLS)] + (
        "" if is_feasible or index % 5 in (2, 3) else "-open"
    )
    return {"symbol": symbol, "color": _REFERENCE}, name + ("" if is_feasible else " (fails)")


def _markers(
    scope: Scope, axes: dict[str, _Axis], selected: Values | None, size: float, common: Spec
) -> list[Spec]:
    def trace(name: str, points: list[Values], titles: list[str], marker: Spec) -> Spec:
        places = {key: [axis.at(each) for each in points] for key, axis in axes.items()}
        hover = {"hovertext": list(map(_hover, titles, points)), "hoverinfo": "text"}
        return (
            {"mode": "markers", "name": literal(name), "legendgroup": name, "marker": marker}
            | places
            | hover
            | common
        )

    points = _points(scope)
    traces = [
        trace(name, [points[row] for row in rows], _titles(rows), {"color": colour, "size": share * size})
        | {"customdata": list(rows), "meta": {"role": "front"}}
        for name, rows, colour, share in _groups(scope)
    ]
    for index, (name, values, is_feasible) in enumerate(scope.references):
        marker, label = _reference_style(index, name, is_feasible)
        traces.append(trace(label, [values], [label], marker | {"size": size, "line": {"width": 1.5}}))
    ring = {"symbol": "circle-open", "color": _SELECTED, "size": 2 * size, "line": {"width": 3}}
    meta = {"role": "selected", "axes": {key: axis.meta() for key, axis in axes.items()}}
    return [
        *traces,
        trace("selected", [selected] if selected else [], [], ring) | {"hoverinfo": "skip", "meta": meta},
    ]


def flat_view(kind: Kind, scope: Scope, selected: Values | None = None) -> Spec:
    """Plot a panel for each pair of objectives."""
    pairs = list(combinations(_names(kind, scope, 2), 2))[:6]
    columns, rows = min(3, len(pairs)), math.ceil(len(pairs) / 3)
    layout, traces = base_layout(80 + 290 * rows), []
    for index, pair in enumerate(pairs):
        suffix, (row, column) = str(index + 1) * (index > 0), divmod(index, columns)
        axes = dict(zip("xy", (_Axis(scope, name) for name in pair), strict=True))
        common = {"type": "scatter", "xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "showlegend": index == 0}
        traces += _markers(scope, axes, selected, 10, common)
        width = (1 - _GAP * (columns - 1)) / columns
        across = [column * (width + _GAP), min(1.0, column * (width + _GAP) + width)]
        up = [(rows - 1 - row + 0.2 * (row < rows - 1)) / rows, (rows - row - 0.04 * (row > 0)) / rows]
        layout[f"xaxis{suffix}"] = axes["x"].layout() | {"domain": across, "anchor": f"y{suffix}"}
        layout[f"yaxis{suffix}"] = axes["y"].layout() | {"domain": up, "anchor": f"x{suffix}"}
    return {"data": traces, "layout": layout | {"hovermode": "closest"}}


def solid_view(kind: Kind, scope: Scope, selected: Values | None = None) -> Spec:
    axes = dict(zip("xyz", (_Axis(scope, name) for name in _names(kind, scope, 3)), strict=False))
    scene: Spec = {f"{key}axis": axis.layout() | {"tickfont": {"size": 11}} for key, axis in axes.items()}
    scene |= {
        "aspectmode": "cube",
        "camera": {"eye": {"x": 1.5, "y": -1.6, "z": 0.6}, "center": {"x": 0, "y": 0, "z": -0.15}},
    }
    layout = base_layout(520) | {"scene": scene, "margin": {"l": 0, "r": 0, "t": 30, "b": 0}}
    return {"data": _markers(scope, axes, selected, 5, {"type": "scatter3d"}), "layout": layout}


def parallel_view(kind: Kind, scope: Scope, selected: Values | None = None) -> Spec:
    """Draw parallel coordinates with ordinary lines, because plotly's own kind cannot be clicked."""
    axes = [_Axis(scope, name) for name in _names(kind, scope, 4)]

    def trace(name: str, points: list[Values], titles: list[str], style: Spec) -> Spec:
        return {
            "type": "scatter",
            "mode": "lines+markers",
            "name": literal(name),
            "x": [*range(len(axes)), None] * len(points),
            "y": [height for each in points for height in [*(axis.height(each) for axis in axes), None]],
            "hovertext": [text for text in map(_hover, titles, points) for _ in range(len(axes) + 1)],
            "hoverinfo": "text",
        } | style

    points = _points(scope)
    traces = [
        trace(name, [points[row] for row in rows], _titles(rows), {"line": {"color": colour, "width": 1}})
        | {"marker": {"size": 7 * share, "color": colour}, "meta": {"role": "front"}}
        | {"customdata": np.repeat(rows, len(axes) + 1).tolist()}
        for name, rows, colour, share in _groups(scope)
    ]
    for index, (name, values, is_feasible) in enumerate(scope.references):
        marker, label = _reference_style(index, name, is_feasible)
        traces.append(
            trace(
                label,
                [values],
                [label],
                {"marker": marker | {"size": 9}, "line": {"dash": "dot", "width": 1.5}},
            )
        )
    meta = {"role": "selected", "parallel": [axis.meta() for axis in axes]}
    mark = {"line": {"color": _SELECTED, "width": 3.5}, "hoverinfo": "skip", "meta": meta}
    traces.append(trace("selected", [selected] if selected else [], [], mark))
    ends = []
    for place, axis in enumerate(axes):
        values_seen = [
            each
            for each in [*points, *(each for _, each, _ in scope.references)]
            if math.isfinite(each[axis.name])
        ]
        for end, height, anchor in ((min, 0, "top"), (max, 1, "bottom")):
            text = axis.quantity.shown(end(each[axis.name] for each in values_seen))
            ends.append(
                {
                    "x": place,
                    "y": height,
                    "text": text,
                    "showarrow": False,
                    "yanchor": anchor,
                    "font": {"color": INK},
                }
            )
    titles = {"tickvals": list(range(len(axes))), "ticktext": [axis.quantity.words for axis in axes]}
    layout = base_layout(400) | {
        "xaxis": titles | {"range": [-0.35, len(axes) - 0.65], "gridcolor": "#aab2bd"},
        "yaxis": {"visible": False, "range": [-0.1, 1.1]},
        "annotations": [each | {"bgcolor": "white"} for each in ends],
        "hovermode": "closest",
    }
    return {"data": traces, "layout": layout}


VIEWS = {"2d": flat_view, "3d": solid_view, "parallel": parallel_view}
