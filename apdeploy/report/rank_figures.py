"""The plots of an experiment that span all its problems."""

import math

import numpy as np
import plotly.graph_objects as go

from apdeploy.experiment.comparison import Comparison
from apdeploy.experiment.statistics import critical_difference
from apdeploy.experiment.targets import empirical_distribution
from apdeploy.report.style import INK, base_layout, line_of, literal


def _groups(ranks: list[float], difference: float) -> list[tuple[float, float]]:
    """The longest runs of algorithms whose ranks are within the critical difference of each other."""
    reaches = [max(each for each in ranks if each - rank < difference) for rank in ranks]
    return [
        (rank, reach)
        for index, (rank, reach) in enumerate(zip(ranks, reaches, strict=True))
        if sum(rank <= each <= reach for each in ranks) > 1 and (index == 0 or reach > reaches[index - 1])
    ]


def rank_figure(comparison: Comparison) -> go.Figure:
    """Draw a critical-difference diagram of the algorithms' mean ranks over the problems (Demšar 2006).

    Parameters
    ----------
    comparison : Comparison
        The result of `apdeploy.run_experiment`.

    Returns
    -------
    plotly.graph_objects.Figure
        The best algorithm is on the left. A thick bar joins those that Nemenyi's test cannot tell apart.
    """
    names, ranks = list(comparison.ranks["algorithm"]), list(map(float, comparison.ranks["mean_rank"]))
    problems = comparison.problems.reindex(columns=["same_as"])["same_as"].isna().sum()
    count, difference = len(names), critical_difference(len(names), int(problems))
    groups = _groups(ranks, difference if math.isfinite(difference) else math.inf)
    figure, top = go.Figure(), count + 0.5 * len(groups) + 0.3
    plain = {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
    for index, (name, rank) in enumerate(zip(names, ranks, strict=True)):
        # The better half is labelled to the left and the worse half to the right, so no line crosses a name.
        is_left = index < count / 2
        level = top - 0.5 * len(groups) - 1.2 - 2 * (index if is_left else count - 1 - index)
        edge = 1 - count / 30 if is_left else count + count / 30
        figure.add_scatter(
            x=[rank, rank, edge], y=[top, level, level], line={"color": INK, "width": 1}, **plain
        )
        figure.add_annotation(
            x=edge,
            y=level,
            text=f"{literal(name)} ({rank:.2f})",
            showarrow=False,
            xanchor="right" if is_left else "left",
        )
    for index, (low, high) in enumerate(groups):
        ends = [low - count / 150, high + count / 150]
        figure.add_scatter(x=ends, y=[top - 0.5 * (index + 1)] * 2, line={"color": INK, "width": 5}, **plain)
    figure.add_scatter(x=[1, count], y=[top, top], line={"color": INK, "width": 1.5}, **plain)
    for rank in range(1, count + 1, math.ceil(count / 10)):
        figure.add_scatter(x=[rank, rank], y=[top, top + 0.2], line={"color": INK, "width": 1.5}, **plain)
        figure.add_annotation(x=rank, y=top + 0.6, text=str(rank), showarrow=False)
    title = (
        f"critical difference {difference:.2f}"
        if math.isfinite(difference)
        else "too few problems for a test"
    )
    figure.add_annotation(
        x=(1 + count) / 2, y=top + 1.5, text=f"mean rank, 1 is best; {title}", showarrow=False
    )
    room = max(count - 1, 1) * min(0.9, 0.045 * (max(map(len, names)) + 7)) + count / 30
    axes = {"xaxis": {"visible": False, "range": [1 - room, count + room]}}
    axes["yaxis"] = {"visible": False, "range": [-0.5, top + 2]}
    return figure.update_layout(
        base_layout(round(110 + 22 * top)), showlegend=False, margin={"l": 5, "r": 5, "t": 5, "b": 5}, **axes
    )


def target_figure(comparison: Comparison) -> go.Figure:
    """Plot the share of the targets that each algorithm has reached against the number of evaluations.

    Parameters
    ----------
    comparison : Comparison
        The result of `apdeploy.run_experiment`. The `targets` of its config are hypervolume ratios.

    Returns
    -------
    plotly.graph_objects.Figure
        An empirical cumulative distribution for each algorithm, over all problems, seeds and targets.
    """
    figure, budget = go.Figure(), comparison.settings.evaluations
    for index, name in enumerate(comparison.algorithms if len(comparison.targets) else ()):
        steps, shares = empirical_distribution(comparison.targets, name, budget)
        if len(steps):
            places = np.unique(np.geomspace(1, budget, 200).round())
            reached = 100 * shares[np.searchsorted(steps, places, "right") - 1]
            line = line_of(index) | {"shape": "hv"}
            figure.add_scatter(
                x=places.tolist(), y=reached.tolist(), name=literal(name), mode="lines", line=line
            )
    figure.update_xaxes(title="evaluations", type="log", dtick=1, tickformat=",")
    return figure.update_layout(
        base_layout(380), showlegend=True, yaxis={"title": "targets reached, %", "range": [0, 101]}
    )
