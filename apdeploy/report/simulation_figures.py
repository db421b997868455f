"""The figures of a simulation."""

import numpy as np
import plotly.graph_objects as go

from apdeploy.report.style import INK, Spec, base_layout, line_of, literal
from apdeploy.simulation.loop import Run
from apdeploy.simulation.study import Simulation
from apdeploy.simulation.tally import BINS_ALONG_THE_ROUTE, ERROR_RATE_EDGES
from apdeploy.support.errors import InputError, suggest

_MOST_POINTS = 20_000


def _journeys(run: Run) -> Spec:
    stride = sum(len(each.times_s) for each in run.journeys) // _MOST_POINTS + 1
    traces = [
        np.array([[*values[:-1:stride], values[-1], np.nan] for values in (each.times_s, each.fronts_m)])
        for each in run.journeys
        if each.times_s
    ]
    time_s, front_m = np.hstack(traces)
    return {
        "x": np.round(time_s / 60, 3).tolist(),
        "y": np.round(front_m / 1000, 3).tolist(),
        "mode": "lines",
    }


def time_distance_figure(simulation: Simulation, plan: str | None = None) -> go.Figure:
    """Plot the position of each train over time, in the run with the first seed.

    Parameters
    ----------
    simulation : Simulation
        The result of `apdeploy.simulate`.
    plan : str, optional
        The name of one of its plans. By default, the first.

    Returns
    -------
    plotly.graph_objects.Figure
        The trains' paths, beside those with an ideal radio. Site failures are shaded.
    """
    plan = plan or next(iter(simulation.runs))
    if plan not in simulation.runs:
        raise InputError(f"plan: is {plan!r}. {suggest(plan, simulation.runs)}")
    figure, setup, run = go.Figure(layout=base_layout(440)), simulation.setups[plan], simulation.runs[plan][0]
    end_s = max(each.times_s[-1] for each in run.journeys if each.times_s)
    for number, (sites, start_s, stop_s) in enumerate(setup.failures):
        places_km = setup.route.site_m[sites][np.isfinite(setup.route.site_m[sites])] / 1000
        if len(places_km) and start_s < end_s:
            x, y = np.repeat([start_s / 60, min(stop_s, end_s) / 60], 2), [places_km.min(), places_km.max()]
            style = {
                "fill": "toself",
                "fillcolor": "rgba(138, 148, 161, 0.25)",
                "line": {"width": 1, "color": "#8a94a1"},
            }
            figure.add_scatter(
                x=x.tolist(), y=y + y[::-1], mode="lines", name="sites down", showlegend=number == 0, **style
            )
    figure.add_scatter(name=literal(plan), line=line_of(list(simulation.runs).index(plan)), **_journeys(run))
    figure.add_scatter(
        name="ideal radio", line={"color": INK, "width": 1, "dash": "dot"}, **_journeys(simulation.ideal)
    )
    return figure.update_layout(xaxis_title="time, min", yaxis_title="distance along the route, km")


def link_figure(simulation: Simulation) -> go.Figure:
    """Plot the ratio of signal to noise and interference (SNIR) along the route.

    Parameters
    ----------
    simulation : Simulation
        The result of `apdeploy.simulate`.

    Returns
    -------
    plotly.graph_objects.Figure
        Each plan's mean and lowest SNIR over all trains and seeds. If any packets were lost, a second panel
        shows where.
    """
    has_losses = any(sum(run.tally.lost) for runs in simulation.runs.values() for run in runs)
    figure = go.Figure(layout=base_layout(480 if has_losses else 340))
    for index, (plan, runs) in enumerate(simulation.runs.items()):
        sent, lost, heard, summed = (
            np.sum([getattr(run.tally, name) for run in runs], axis=0)
            for name in ("sent", "lost", "heard", "snir_sum_db")
        )
        least = np.min([run.tally.least_snir_db for run in runs], axis=0)
        x = (
            (np.arange(BINS_ALONG_THE_ROUTE) + 0.5)
            / BINS_ALONG_THE_ROUTE
            * simulation.setups[plan].route.length_m
            / 1000
        )
        seen = (sent > 0) | (
            np.convolve(sent, np.ones(5), "same") == 0
        )  # on a short route some bins get no packet, and they must not break the line
        lines = {
            "mean": (summed / np.where(heard, heard, np.nan), "y", 1.8),
            "least": (np.where(heard, least, np.nan), "y", 0.6),
            "loss": (100 * lost / np.where(sent, sent, np.nan), "y2", 1.4),
        }
        for what, (y, axis, width) in list(lines.items())[: 2 + has_losses]:
            legend = {"name": literal(plan), "legendgroup": str(index), "showlegend": what == "mean"}
            line = line_of(index) | {"width": width}
            figure.add_scatter(
                x=x[seen].round(4).tolist(),
                y=y[seen].round(3).tolist(),
                yaxis=axis,
                mode="lines",
                line=line,
                **legend,
            )
    figure.update_layout(
        showlegend=True,
        xaxis_title="distance along the route, km",
        yaxis_title="SNIR, dB: mean, and least (thin)",
    )
    if not has_losses:
        return figure
    return figure.update_layout(
        xaxis={"anchor": "y2"},
        yaxis={"domain": [0.38, 1]},
        yaxis2={"title": "packets lost, %", "domain": [0, 0.3], "rangemode": "nonnegative"},
    )


def error_rate_figure(simulation: Simulation) -> go.Figure:
    """Plot the distribution of the probability that a packet's first attempt fails.

    Parameters
    ----------
    simulation : Simulation
        The result of `apdeploy.simulate`.

    Returns
    -------
    plotly.graph_objects.Figure
        For each plan, the share of packets at or above each error rate.
    """
    figure = go.Figure(layout=base_layout(340))
    for index, plan in enumerate(simulation.runs):
        above = [100 * (1 - share) for share in simulation.error_rate_shares(plan)]
        figure.add_scatter(
            x=ERROR_RATE_EDGES, y=above, name=literal(plan), mode="lines+markers", line=line_of(index)
        )
    return figure.update_layout(
        showlegend=True,
        xaxis={"title": "packet error rate", "type": "log", "dtick": 1, "exponentformat": "power"},
        yaxis={"title": "packets at or above it, %", "rangemode": "tozero"},
    )
