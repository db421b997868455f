"""Presenting a drive test beside the prediction, as sentences, a table and plots."""

from typing import Any

import numpy as np

from apdeploy.plans.survey import Survey
from apdeploy.report.diagram import LineDiagram
from apdeploy.report.drawing import rounded
from apdeploy.report.map_view import on_the_map
from apdeploy.report.schedule import text_table
from apdeploy.report.style import COLOURS, Spec, base_layout, literal
from apdeploy.report.traces import FAULT, MARGIN, chainage_axis, trace
from apdeploy.support.wording import TextTable, counted, first_few

_MOST_POINTS = 6000
_MOST_ROWS = 300


def _place(survey: Survey, row: dict[str, Any]) -> str:
    return f"{row['from']} to {row['to']}, {row[survey.noun]}"


def survey_rule(survey: Survey) -> str:
    return (
        f"An interval of 100 m passes if at least {100 * survey.probability:.5g} % of its readings reach the "
        "threshold. An error is the measured level less the predicted one, so a negative error means that "
        "the prediction is optimistic."
    )


def survey_findings(survey: Survey) -> list[str]:
    found, failing = survey.to_dict(), [row for row in survey.rows if row["verdict"] == "fail"]
    lines = [
        f"Survey: {counted(found['readings'], 'reading')} in {counted(len(survey.rows), 'interval')} of 100 "
        "m, "
        + (f"of which {len(failing):,} FAIL{'S' * (len(failing) == 1)}:" if failing else "and none fails."),
        *first_few([_place(survey, row) for row in failing]),
    ]
    if found["mean_error_db"] is not None:
        lines.append(
            f"Measured less predicted level: {found['mean_error_db']:+.1f} dB on average, and "
            f"{found['rms_error_db']:.1f} dB rms"
            + ", over the readings that were heard" * bool(found["lost"])
            + "."
        )
    if count := found["unsurveyed_intervals"]:
        lines.append(f"The survey has no reading, and so no verdict, in {counted(count, 'more interval')}.")
    return lines + found["notes"]


def survey_table(survey: Survey) -> TextTable:
    rows, note = survey.rows, ""
    if len(rows) > _MOST_ROWS:
        rows = [row for row in rows if row["verdict"] == "fail"]
        note = f"Only the failing intervals are listed{f', up to {_MOST_ROWS}' * (len(rows) > _MOST_ROWS)}. "
        note += "plan.xlsx has every interval."
    hidden = ["start_m", "end_m", *["lost"] * (not any(row["lost"] for row in survey.rows))]
    keys = dict.fromkeys([survey.noun, "from", "to", "verdict", *survey.rows[0]])
    return text_table([key for key in keys if key not in hidden], rows[:_MOST_ROWS], note)


def measured_trace(survey: Survey, diagram: LineDiagram) -> Spec:
    """Plot the measured levels. A long survey is thinned by keeping the weakest of each group of readings."""
    found, stride = survey.readings, len(survey.predicted_dbm) // _MOST_POINTS + 1
    order = np.lexsort((found.chainage_m, found.track))
    runs = np.pad(order, (0, -len(order) % stride), "edge").reshape(-1, stride)
    kept = runs[np.arange(len(runs)), np.nan_to_num(found.level_dbm[runs], nan=np.inf).argmin(axis=1)]
    name = "measured" if stride == 1 else f"measured, weakest of each {stride}"
    return trace(
        "measured", name, mode="markers", marker={"size": 3.5, "color": COLOURS[2], "opacity": 0.75}
    ) | {
        "x": list(map(diagram.km, found.track[kept], found.chainage_m[kept].tolist())),
        "y": rounded(found.level_dbm[kept], "dBm"),
        "hovertemplate": "measured %{y:.1f} dBm<extra></extra>",
        "meta": {"role": "measured", "lanes": [diagram.tracks[each].lane for each in found.track[kept]]},
    }


def failing_trace(survey: Survey, diagram: LineDiagram, is_a_map: bool) -> Spec:
    """Mark the intervals that fail the survey, on the strip diagram or on the map."""
    points: list[tuple[float | None, float | None, str]] = []
    for row, track, *ends_m in zip(survey.rows, *(each.tolist() for each in survey.stretches()), strict=True):
        if row["verdict"] == "fail":
            along = [[diagram.km(track, each), -diagram.tracks[track].lane] for each in ends_m]
            text = literal(_place(survey, row))
            points += [(x, y, text) for x, y in (on_the_map(diagram, track, *ends_m) if is_a_map else along)]
            points.append((None, None, ""))
    look = {
        "line": {"color": "#B5179E", "width": 6},
        "marker": {"color": "#B5179E", "size": 6, "symbol": "square"},
    }
    columns = dict(zip(("x", "y", "hovertext"), zip(*points, strict=True), strict=False))
    return trace("survey", "fails the survey", mode="lines+markers", hoverinfo="text", **look, **columns)


def error_view(survey: Survey, diagram: LineDiagram) -> Spec:
    traces = []
    for verdict, name, colour, symbol in (
        ("pass", "passes", COLOURS[2], "circle"),
        ("fail", "fails", FAULT, "x"),
    ):
        own = [
            (
                diagram.km(track, (start_m + end_m) / 2),
                round(row["error_db"], 1),
                literal(_place(survey, row)),
            )
            for row, track, start_m, end_m in zip(
                survey.rows, *(each.tolist() for each in survey.stretches()), strict=True
            )
            if row["verdict"] == verdict and row["error_db"] is not None
        ]
        marker = {"color": colour, "symbol": symbol, "size": 7 if len(survey.rows) < _MOST_ROWS else 5}
        traces.append(
            trace("error", f"100 m that {name}", mode="markers", marker=marker)
            | dict(zip(("x", "y", "text"), zip(*own, strict=True), strict=False))
            | {"hovertemplate": "%{y:+.1f} dB<br>%{text}<extra></extra>"}
        )
    y_axis = {
        "title": {"text": "error, dB"},
        "zeroline": True,
        "zerolinecolor": "#566170",
        "fixedrange": True,
    }
    axes = {"xaxis": chainage_axis(diagram), "yaxis": y_axis | {"rangemode": "tozero"}}
    return {"data": traces, "layout": base_layout(260) | axes | {"margin": MARGIN, "showlegend": True}}
