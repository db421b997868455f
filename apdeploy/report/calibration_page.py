"""A calibration as a table and as a page."""

import numpy as np

from apdeploy.importing.readings import Readings
from apdeploy.radio.calibration import Estimate, Fit
from apdeploy.radio.scoring import Score
from apdeploy.report.page import render
from apdeploy.report.style import COLOURS, INK, base_layout, faint
from apdeploy.support.arrays import Floats
from apdeploy.support.wording import TextTable

_MOST_POINTS = 5000


def estimates(fit: Fit, readings: Readings) -> dict[str, Estimate]:
    value, low, high = fit.loss_at_1_m_db
    intercept = (
        {"level_at_1_m_dbm": Estimate(-value, -high, -low)}
        if readings.are_levels
        else {"loss_at_1_m_db": fit.loss_at_1_m_db}
    )
    attenuation = fit.attenuation_db_per_100m
    slope = {"attenuation_db_per_100m": attenuation} if attenuation else {"exponent": fit.exponent}
    found = intercept | slope | {"shadowing_db": fit.shadowing_db}
    return found | ({"breakpoint_m": fit.breakpoint_m} if fit.breakpoint_m else {})


def estimate_table(fit: Fit, readings: Readings) -> TextTable:
    rows = [
        [name, f"{value:.2f}", f"{low:.2f} to {high:.2f}"]
        for name, (value, low, high) in estimates(fit, readings).items()
    ]
    note = (
        f"{len(readings.is_lost):,} readings, "
        f"of which {readings.is_lost.sum():,} were below the floor and count as censored."
    ) + f" The exponent is held at {fit.exponent.value:g}." * bool(fit.attenuation_db_per_100m)
    return TextTable("Fit", note, ["parameter", "estimate", "95 % interval"], rows, "<>>")


def score_table(scores: list[Score]) -> TextTable:
    names = ("bias_db", "spread_db", "rms_db", "heard_bias_db", "heard_rms_db")
    rows = [
        [each.model, *(f"{getattr(each, name):{'+' * ('bias' in name)}.1f}" for name in names)]
        for each in scores
    ]
    note = (
        "An error is the predicted loss less the measured one, so a positive bias is pessimistic. The "
        "first three columns count the censored readings, and the last two only those that were heard."
    )
    headings = ["model", "bias, dB", "spread, dB", "rms, dB", "bias if heard, dB", "rms if heard, dB"]
    return TextTable("The models against these readings", note, headings, rows, "<>>>>>")


def calibration_page(
    fit: Fit,
    readings: Readings,
    title: str,
    block: str,
    scores: list[Score],
    notes: list[str],
    chosen: Floats | None,
) -> str:
    """Render the page.

    `chosen` is the chosen model's prediction for each reading, on the scale of `loss_db`.
    """
    sign, some = (
        -1 if readings.are_levels else 1,
        slice(None, None, len(readings.is_lost) // _MOST_POINTS + 1),
    )
    x = np.geomspace(readings.distance_m.min(), readings.distance_m.max(), 200)
    y, spread_db = sign * fit.loss_db(x), 1.96 * fit.shadowing_db.value

    def points(name: str, which: bool, marker: dict[str, object]) -> dict[str, object]:
        shown = readings.is_lost[some] == which
        places = {
            "x": readings.distance_m[some][shown].tolist(),
            "y": (sign * readings.loss_db[some][shown]).tolist(),
        }
        return places | {"name": name, "mode": "markers", "marker": marker | {"size": 6}}

    band = {"fill": "toself", "fillcolor": faint(COLOURS[0], 0.12), "line": {"width": 0}, "hoverinfo": "skip"}
    traces = [
        {
            "x": [*x, *x[::-1]],
            "y": [*(y - spread_db), *(y + spread_db)[::-1]],
            "name": "95 % of readings",
            "mode": "lines",
        }
        | band,
        points("reading", False, {"color": COLOURS[0]}),
        points("lost: at least this weak", True, {"color": COLOURS[1], "symbol": "triangle-down-open"}),
        {"x": x.tolist(), "y": y.tolist(), "name": "fit", "mode": "lines", "line": {"color": INK}},
    ]
    if chosen is not None:
        places = {"x": readings.distance_m[some].tolist(), "y": (sign * chosen[some]).tolist()}
        marker = {"color": COLOURS[2], "symbol": "x-thin-open", "size": 6}
        traces.append(places | {"name": "chosen model", "mode": "markers", "marker": marker})
    axes = {
        "xaxis": {"title": {"text": "distance, m"}, "type": "log", "dtick": "D2", "tickformat": ",~f"},
        "yaxis": {"title": {"text": "level, dBm" if sign < 0 else "loss, dB"}},
    }
    figure = {"data": traces, "layout": base_layout(480) | axes}
    return render(
        "calibration.html",
        figure,
        title=title,
        fit=estimate_table(fit, readings),
        block=block,
        scores=score_table(scores),
        notes=notes,
    )
