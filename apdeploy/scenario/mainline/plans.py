"""Plans that users bring: a table of masts, GeoJSON points, a reference plan's name, or chainages."""

from pathlib import Path
from typing import Any

from apdeploy.errors import InputError
from apdeploy.scenario.mainline.geodata import features_of, is_json, load_json, position, stated_crs
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.schema import MastRow
from apdeploy.scenario.mainline.sites import Masts
from apdeploy.scenario.messages import Source, validate
from apdeploy.tables.rows import Row, read_rows
from apdeploy.track.plane import parse_crs


def load_plan(railway: Railway, plan: Any) -> Masts:
    if isinstance(plan, str) and plan in railway.references:
        return railway.references[plan]
    if isinstance(plan, str | Path):
        path = railway.plan_file(plan)
        rows = _points(path) if is_json(path) else read_rows(path, MastRow, railway.settings.tables)
    else:
        rows = _given(plan)
    sources = [Source(row.place, {(): row.place}) for row in rows]
    masts = [
        ((), validate(MastRow, row.values, source), source) for row, source in zip(rows, sources, strict=True)
    ]
    if not masts:
        raise InputError(f"{plan}: holds no mast. Give it a point for each.")
    return railway.rules.given_masts(masts, railway.sites)


def _given(plan: Any) -> list[Row]:
    """Chainages on the only branch, chainages by branch, or a row of keys for each mast."""
    if isinstance(plan, dict):
        plan = [{"branch": branch, "chainage_m": float(each)} for branch in plan for each in plan[branch]]
    rows = [each if isinstance(each, dict) else {"chainage_m": float(each)} for each in plan]
    return [Row(f"mast {number} of the plan", row) for number, row in enumerate(rows, start=1)]


def _points(path: Path) -> list[Row]:
    data = load_json(path)
    features = features_of(path, data)
    crs = stated_crs(data)
    axes = ("x", "y") if crs and parse_crs(crs).is_projected else ("lon", "lat")
    rows = []
    for place, geometry, properties in features:
        if geometry["type"] == "Point":
            label = properties.get("site", properties.get("name"))
            values = {
                "site": None if label is None else str(label),
                "tx_power_dbm": properties.get("tx_power_dbm"),
            }
            rows.append(
                Row(place, values | dict(zip(axes, position(place, geometry["coordinates"]), strict=True)))
            )
    return rows
