"""A calibration as a table, as a block to paste, and as a page."""

import json

import numpy as np

from apdeploy.importing.readings import Readings
from apdeploy.radio.calibration import Estimate, Fit
from apdeploy.radio.pathloss import path_loss_db
from apdeploy.report.page import render
from apdeploy.report.style import COLOURS, INK, base_layout, faint
from apdeploy.wording import TextTable

_MOST_POINTS = 5000


def estimates(fit: Fit, readings: Readings) -> dict[str, Estimate]:
    value, low, high = fit.loss_at_1_m_db
    intercept = (
        {"level_at_1_m_dbm": Estimate(-value, -high, -low)}
        if readings.are_levels
        else {"loss_at_1_m_db": fit.loss_at_1_m_db}
    )
    found = intercept | {"exponent": fit.exponent, "shadowing_db": fit.shadowing_db}
    return found | ({"breakpoint_m": fit.breakpoint_m} if fit.breakpoint_m else {})


def estimate_table(fit: Fit, readings: Readings) -> TextTable:
    rows = [
        [name, f"{value:.2f}", f"{low:.2f} to {high:.2f}"]
        for name, (value, low, high) in estimates(fit, readings).items()
    ]
    note = (
        f"{len(readings.is_lost):,} readings, "
        f"of which {readings.is_lost.sum():,} were below the floor and count as censored."
    )
    return TextTable("Fit", note, ["parameter", "estimate", "95 % interval"], rows, "<>>")


def environment_block(
    fit: Fit, name: str, kind: str, budget_dbm: float | None, frequency_mhz: float | None
) -> str:
    """`budget_dbm` turns levels into losses. It is 0 where the readings are losses already."""
    key = name if name.isascii() and name.isidentifier() else json.dumps(name, ensure_ascii=False)
    lines = [f"[environments.{key}]"]
    if kind == "mainline":
        at_1_km = (
            "# loss_at_1_km_db needs --budget-dbm"
            if budget_dbm is None
            else f"loss_at_1_km_db = {budget_dbm + fit.loss_db(np.array([1000.0]))[0]:.2f}"
        )
        lines += [at_1_km, f"loss_per_decade_db = {10 * fit.exponent.value:.2f}"]
    else:
        lines += [
            f"exponent = {fit.exponent.value:.3f}",
            *([f"breakpoint_m = {max(1.0, fit.breakpoint_m.value):.1f}"] if fit.breakpoint_m else []),
        ]
        if budget_dbm is None or frequency_mhz is None:
            lines.append(
                "# excess_loss_db needs --frequency-mhz, and for levels --budget-dbm. Without it, "
                "the loss at 1 m is free space's."
            )
        else:
            free_space_db = path_loss_db(np.ones(1), frequency_mhz, 2.0)[0]
            lines.append(f"excess_loss_db = {budget_dbm + fit.loss_at_1_m_db.value - free_space_db:.2f}")
    return "\n".join([*lines, f"shadowing_db = {max(fit.shadowing_db.value, 0.1):.2f}", ""])


def calibration_page(fit: Fit, readings: Readings, title: str, block: str) -> str:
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
    axes = {
        "xaxis": {"title": {"text": "distance, m"}, "type": "log", "dtick": "D2", "tickformat": ",~f"},
        "yaxis": {"title": {"text": "level, dBm" if sign < 0 else "loss, dB"}},
    }
    figure = {"data": traces, "layout": base_layout(480) | axes}
    return render("calibration.html", figure, title=title, fit=estimate_table(fit, readings), block=block)
