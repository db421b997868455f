"""Plans that users bring: a table of masts, GeoJSON points, a reference plan's name, or chainages."""

import warnings
from itertools import product
from pathlib import Path
from typing import Any

from apdeploy.scenario.mainline.geodata import features_of, is_json, load_json, position, stated_crs
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.schema import MastRow, Radio
from apdeploy.scenario.mainline.sites import Masts
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.arrays import Bools
from apdeploy.support.errors import InputError, InputWarning
from apdeploy.support.wording import counted
from apdeploy.tables.rows import Row, read_rows
from apdeploy.track.plane import parse_crs

OWN_KEYS = {"tx_power_dbm": "tx_power_dbm", "height_m": "mast_height_m"}  # a mast's keys, and the radio's


def load_plan(railway: Railway, plan: Any) -> Masts:
    if isinstance(plan, str) and plan in railway.references:
        return railway.references[plan]
    if not isinstance(plan, str | Path):
        return _masts(railway, _given(plan), plan)
    path = railway.plan_file(plan)
    rows = _points(path) if is_json(path) else read_rows(path, MastRow, railway.settings.tables)
    # A saved plan lists every mast's power and height. Where that was the scenario's, it follows an override.
    for row, (key, setting) in product(rows, OWN_KEYS.items()):
        earlier = railway.overridden.get(f"radio.{setting}", "not overridden")
        if row.values.get(key) == (Radio.model_fields[setting].default if earlier is None else earlier):
            row.values.pop(key, None)
    masts = _masts(railway, rows, plan)
    for key in OWN_KEYS:
        if count := int(has_own(railway, masts, key).sum()):
            message = (
                f"{path}: its {key} is used, which differs from the scenario's for "
                f"{counted(count, 'mast')}. Empty that column to use the scenario's."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    return masts


def has_own(railway: Railway, masts: Masts, key: str) -> Bools:
    return getattr(masts, key) != getattr(railway.rules.masts_at(masts.xy_m, railway.sites), key)


def _masts(railway: Railway, rows: list[Row], plan: Any) -> Masts:
    sources = [Source.at(row.place) for row in rows]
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
                **{key: properties.get(key) for key in OWN_KEYS},
            }
            rows.append(
                Row(place, values | dict(zip(axes, position(place, geometry["coordinates"]), strict=True)))
            )
    return rows
