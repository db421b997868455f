"""The figures of an experiment."""

import math
from itertools import combinations
from typing import Any

import moocore
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from apdeploy.experiment.comparison import Comparison
from apdeploy.experiment.statistics import QUARTILES, quantile
from apdeploy.pareto.dominance import nondominated
from apdeploy.report.style import INK, LABELS, Spec, base_layout, faint, line_of, literal, needs_log_scale
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.quantities import QUANTITIES

_ATTAINMENT_LEVELS = {"median run": 0.5, "best run": 0.0, "worst run": 1.0}


def styled(figure: go.Figure, height_px: int, **layout: Any) -> go.Figure:
    return figure.update_layout(base_layout(height_px), **layout)


def _of_problem(comparison: Comparison, table: pd.DataFrame, problem: str) -> pd.DataFrame:
    names = list(comparison.problems["problem"])
    if problem not in names:
        raise InputError(f"{comparison.name}: has no problem {problem!r}. {suggest(problem, names)}")
    return table[table["problem"] == problem]


def convergence_figure(comparison: Comparison, problem: str) -> go.Figure:
    """Plot each algorithm's median score against the number of evaluations.

    Parameters
    ----------
    comparison : Comparison
        The result of `apdeploy.run_experiment`.
    problem : str
        The name of one of its problems.

    Returns
    -------
    plotly.graph_objects.Figure
        A line for each algorithm, in a band between the quartiles over the seeds.
    """
    history = _of_problem(comparison, comparison.history, problem)
    metric = (
        comparison.settings.compare_by if comparison.settings.compare_by in history else "hypervolume_ratio"
    )
    figure = go.Figure()
    for index, name in enumerate(comparison.algorithms):
        steps = history[history["algorithm"] == name].groupby("evaluations")[metric]
        if len(steps) == 0:
            continue
        spent = steps.size().index.tolist()
        low, median, high = (
            np.array([quantile(each, share) for _, each in steps]) for share in QUARTILES.values()
        )
        common = {"legendgroup": str(index), "mode": "lines" if len(spent) > 1 else "markers"}
        banded = np.isfinite(high)
        figure.add_scatter(
            x=[*np.compress(banded, spent), *np.compress(banded, spent)[::-1]],
            y=[*low[banded], *high[banded][::-1]],
            fill="toself",
            fillcolor=faint(line_of(index)["color"], 0.15),
            line_width=0,
            hoverinfo="skip",
            showlegend=False,
            **common,
        )
        figure.add_scatter(x=spent, y=median.tolist(), name=literal(name), line=line_of(index), **common)
    axes = {"xaxis_title": "evaluations", "xaxis_tickformat": ",", "yaxis_title": LABELS[metric]}
    return styled(figure, 420, showlegend=True, **axes)


def _by_algorithm(figure: go.Figure, names: list[str], x_title: str) -> go.Figure:
    ticks = {"tickvals": list(range(len(names))), "ticktext": [literal(name) for name in names]}
    y_axis = ticks | {"range": [len(names) - 0.5, -0.5], "showgrid": False, "ticklabelstandoff": 8}
    return styled(figure, 100 + 42 * len(names), showlegend=False, xaxis_title=x_title, yaxis=y_axis)


def box_figure(comparison: Comparison, problem: str) -> go.Figure:
    """Plot the final scores of each algorithm's runs as a box plot.

    Parameters
    ----------
    comparison : Comparison
        The result of `apdeploy.run_experiment`.
    problem : str
        The name of one of its problems.

    Returns
    -------
    plotly.graph_objects.Figure
        A box for each algorithm, with a point for each run.
    """
    runs, metric = _of_problem(comparison, comparison.runs, problem), comparison.settings.compare_by
    figure = go.Figure()
    for index, name in enumerate(comparison.algorithms):
        scores = runs.loc[runs["algorithm"] == name, metric].to_numpy(float)
        shown = scores[np.isfinite(scores)]
        # The quartiles are the table's. Plotly would work out its own, by another definition.
        box = {key: quantile(scores, share) for key, share in QUARTILES.items()}
        if len(shown):
            box |= {"lowerfence": shown.min(), "upperfence": shown.max()}
            look = {"name": literal(name), "marker_color": line_of(index)["color"]}
            ends = {key: [float(min(value, shown.max()))] for key, value in box.items()}
            figure.add_box(y=[index], orientation="h", width=0.55, hoverinfo="x", **ends, **look)
            spread = np.linspace(-0.18, 0.18, len(shown)) * (len(shown) > 1)
            figure.add_scatter(
                x=shown.tolist(), y=(index + spread).tolist(), mode="markers", hoverinfo="x", **look
            )
        if len(shown) < len(scores):
            text = f"{len(scores) - len(shown)} of {len(scores)} runs found nothing"
            figure.add_annotation(
                text=text, xref="paper", x=1, xanchor="right", y=index, yshift=16, showarrow=False
            )
    return _by_algorithm(figure, comparison.algorithms, LABELS[metric])


def operator_figure(comparison: Comparison, problem: str) -> go.Figure:
    """Plot the cumulative share of each operator's children that entered the front.

    Parameters
    ----------
    comparison : Comparison
        The result of `apdeploy.run_experiment`.
    problem : str
        The name of one of its problems. The runs of all seeds are pooled.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for each algorithm, with a line for each of its operators.
    """
    table = comparison.operators.reindex(
        columns=["problem", "algorithm", "role", "operator", "evaluations", "evaluated", "entered"]
    )
    table = _of_problem(comparison, table, problem).query("role != 'sampling'")
    names, operators = list(table["algorithm"].unique()), list(table["operator"].unique())
    columns = max(1, min(3, len(names)))
    rows = max(1, math.ceil(len(names) / columns))
    figure = make_subplots(rows, columns, horizontal_spacing=0.08, vertical_spacing=0.3 / rows)
    named: set[str] = set()
    for number, name in enumerate(names):
        cell = {"row": number // columns + 1, "col": number % columns + 1}
        for operator, own in table[table["algorithm"] == name].groupby("operator", sort=False):
            totals = own.groupby("evaluations")[["evaluated", "entered"]].sum()
            steps = totals.query("entered > 0")
            figure.add_scatter(
                x=steps.index.tolist(),
                y=(100 * steps["entered"] / steps["evaluated"]).tolist(),
                mode="lines" if len(steps) > 1 else "lines+markers",
                name=literal(str(operator)),
                line=line_of(operators.index(operator)),
                legendgroup=str(operator),
                showlegend=operator not in named,
                **cell,
            )
            named.add(str(operator))
        figure.update_xaxes(title=f"evaluations of {literal(name)}", tickformat=",", **cell)
        figure.update_yaxes(title="entered the front, %", type="log", dtick=1, tickformat="~g", **cell)
    return styled(figure, 110 + 260 * rows, showlegend=True)


def attained(fronts: list[Floats], level: float) -> Floats:
    """Return the corners of the attainment surface that the share `level` of the runs reached.

    The fronts have two objectives. A run with an empty front attains nothing.
    """
    needed = max(1, math.ceil(level * len(fronts)))
    found = [front for front in fronts if len(front)]
    if needed > len(found):
        return np.empty((0, 2))
    sets = np.repeat(np.arange(len(found)), [len(front) for front in found])
    corners = moocore.eaf(np.vstack(found), sets, percentiles=[100 * needed / len(found)])[:, :2]
    return corners[np.argsort(corners[:, 0])]


def attainment_figure(comparison: Comparison, problem: str) -> go.Figure:
    """Plot each algorithm's attainment surfaces beside the reference front.

    Parameters
    ----------
    comparison : Comparison
        The result of `apdeploy.run_experiment`.
    problem : str
        The name of one of its problems.

    Returns
    -------
    plotly.graph_objects.Figure
        A panel for each pair of objectives. Buttons switch between the median, best and worst surfaces.
    """
    fronts = _of_problem(comparison, comparison.fronts, problem)
    described = _of_problem(comparison, comparison.problems, problem).iloc[0]
    objectives = described["objectives"].split()
    pairs = [list(pair) for pair in combinations(objectives, 2)] or [objectives * 2]
    columns = min(3, len(pairs))
    rows = math.ceil(len(pairs) / columns)
    figure = make_subplots(rows, columns, horizontal_spacing=0.1, vertical_spacing=0.3 / rows)
    by_run = dict(iter(fronts.dropna(subset="seed").groupby(["algorithm", "seed"])))
    made = _of_problem(comparison, comparison.runs, problem)
    levels = []  # the attainment level of each trace
    for number, pair in enumerate(pairs):
        cell = {"row": number // columns + 1, "col": number % columns + 1}
        signs = [QUANTITIES[name].sign for name in pair]
        factors = [QUANTITIES[name].sign * QUANTITIES[name].factor for name in pair]
        found = {run: points[pair].to_numpy(float) * factors for run, points in by_run.items()}
        for index, name in enumerate(comparison.algorithms):
            seeds = made.loc[made["algorithm"] == name, "seed"]
            runs = [found.get((name, seed), np.empty((0, 2))) for seed in seeds]
            for label, level in _ATTAINMENT_LEVELS.items():
                x, y = (attained(runs, level) * signs).T.tolist()
                line = line_of(index) | {"shape": "hv"}
                legend = {"name": literal(name), "legendgroup": str(index), "showlegend": number == 0}
                figure.add_scatter(
                    x=x, y=y, line=line, mode="lines+markers", visible=level == 0.5, **legend, **cell
                )
                levels.append(label)
        reference = fronts.loc[fronts["seed"].isna(), pair].to_numpy(float) * factors
        x, y = (reference[nondominated(reference)] * signs).T.tolist()
        marker = {"symbol": "circle-open", "size": 12, "color": INK}
        legend = {
            "name": f"{described['reference']} front",
            "legendgroup": "front",
            "showlegend": number == 0,
        }
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, **legend, **cell)
        levels.append("")
        for letter, update, name in zip("xy", (figure.update_xaxes, figure.update_yaxes), pair, strict=True):
            is_wide = needs_log_scale(name, fronts[name].min(), fronts[name].max())
            ticks: Spec = {"dtick": 1} if name == "count" and np.ptp(fronts[name].tolist() or [0]) < 8 else {}
            # An axis on which all points nearly agree would show rounding noise, or values below 0.
            shown = [each for trace in figure.select_traces(**cell) for each in trace[letter]]
            if shown and not is_wide and np.ptp(shown) < 0.01 * abs(middle := float(np.mean(shown))):
                ticks["range"] = sorted(
                    [0.98 * middle, 1.02 * middle] if name != "count" else [middle - 1, middle + 1]
                )
            update(title=LABELS[name], type="log" if is_wide else "linear", **ticks, **cell)
    buttons = [
        {"label": label, "method": "restyle", "args": [{"visible": [each in (label, "") for each in levels]}]}
        for label in _ATTAINMENT_LEVELS
    ]
    menu = {"type": "buttons", "direction": "right", "buttons": buttons, "x": 0, "xanchor": "left"}
    return styled(figure, 160 + 300 * rows, updatemenus=[menu | {"y": -0.22 / rows, "yanchor": "top"}])
