"""The figure of a sweep."""

import plotly.graph_objects as go

from apdeploy.experiment.comparison import Comparison
from apdeploy.report.style import base_layout, line_of, literal, needs_log_scale
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.quantities import QUANTITIES

_SYMBOLS = ("circle", "square", "diamond", "triangle-up")


def sweep_figure(comparison: Comparison, sweep: str) -> go.Figure:
    """Plot the result of a sweep against the value of the swept key.

    Parameters
    ----------
    comparison : Comparison
        The result of `apdeploy.run_experiment`.
    sweep : str
        The name of one of its sweeps.

    Returns
    -------
    plotly.graph_objects.Figure
        A line for each problem and placement. An open marker is a plan that fails its requirements.
    """
    names = list(comparison.sweeps["sweep"].unique())
    if sweep not in names:
        raise InputError(f"{comparison.name}: has no sweep {sweep!r}. {suggest(sweep, names)}")
    table = comparison.sweeps[comparison.sweeps["sweep"] == sweep]
    quantity, has_several = QUANTITIES[table["figure"].iloc[0]], table["problem"].nunique() > 1
    figure = go.Figure(layout=base_layout(380))
    for index, ((problem, placement), rows) in enumerate(table.groupby(["problem", "placement"], sort=False)):
        values = [literal(value) if isinstance(value, str) else value for value in rows["value"]]
        symbols = [_SYMBOLS[index % len(_SYMBOLS)] + "-open" * (each is False) for each in rows["feasible"]]
        figure.add_scatter(
            x=values,
            y=(rows["result"].astype(float) * quantity.factor).tolist(),
            name=literal(f"{problem}: {placement}" if has_several else str(placement)),
            mode="lines+markers",
            line=line_of(index),
            marker={"symbol": symbols, "size": 8},
        )
        for value, result in zip(values, rows["result"].isna(), strict=True):
            if result:
                figure.add_annotation(
                    x=value, y=1, yref="paper", text="no plan", textangle=-90, showarrow=False, yanchor="top"
                )
                figure.add_scatter(x=[value], y=[None], showlegend=False)  # keeps the value on the axis
    is_wide = needs_log_scale(table["figure"].iloc[0], table["result"].min(), table["result"].max())
    figure.update_yaxes(
        title=quantity.label, **({"type": "log", "dtick": 1, "tickformat": "~g"} if is_wide else {})
    )
    return figure.update_xaxes(title=literal(table["key"].iloc[0])).update_layout(showlegend=True)
