"""Reading a user's plan: a table of masts, GeoJSON points, a reference plan's name, or chainages."""

import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import field_validator

from apdeploy.scenario.fields import Name, NotNegative
from apdeploy.scenario.mainline.equipment import OWN_KEYS, without_effect
from apdeploy.scenario.mainline.geodata import features_of, is_json, load_json, position, stated_crs
from apdeploy.scenario.mainline.hardware import Prices
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.schema import MastRow, Radio
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, InputWarning
from apdeploy.support.wording import counted, listed
from apdeploy.tables.rows import Row, read_rows
from apdeploy.track.plane import parse_crs

_FROM_THE_RADIO = {
    "tx_power_dbm": "tx_power_dbm",
    "height_m": "mast_height_m",
}  # maps a mast's keys to the matching keys of [radio]
_OF_THE_SCENARIO = ("status", "retire_price", "upgrade_prices")


class PlanRow(MastRow):
    """A row of a plan. The extra columns of a saved plan or a site register are accepted, but not used."""

    action: Name | None = None
    price: NotNegative | None = None
    written_as: Name | None = None
    status: Name | None = None
    retire_price: NotNegative | None = None
    upgrade_prices: Prices | None = None

    @field_validator("action")
    @classmethod
    def _is_built(cls, action: str | None) -> str | None:
        if action and action.casefold() not in ("keep", "upgrade", "build"):
            raise ValueError(
                f"is {action!r}. Make it keep, upgrade or build. To retire a mast, remove its row."
            )
        return action


def load_plan(railway: Railway, plan: Any) -> Masts:
    if isinstance(plan, str) and plan in railway.references:
        return railway.references[plan]
    if not isinstance(plan, str | Path):
        return _masts(railway, _given(plan), plan)
    path = railway.plan_file(plan)
    rows = (
        _points(path) if is_json(path) else read_rows(path, PlanRow, railway.settings.tables, purpose="plan")
    )
    # A saved plan lists every mast's power and height. Drop the values that merely repeat the scenario's, so
    # that an override of the scenario applies to those masts too.
    for row, (key, setting) in product(rows, _FROM_THE_RADIO.items()):
        earlier = railway.overridden.get(f"radio.{setting}", "not overridden")
        earlier = Radio.model_fields[setting].default if earlier is None else earlier
        if row.values.get(key) == railway.overridden.get(
            f"equipment.{row.values.get('equipment')}.{key}", earlier
        ):
            row.values.pop(key, None)
    for row in rows:
        was_at_the_radio = row.values.get("antenna") == railway.overridden.get(
            "radio.antenna", "not overridden"
        )
        earlier_deg = railway.overridden.get(
            f"antennas.{row.values.get('antenna')}.tilt_deg", "not overridden"
        )
        if was_at_the_radio or row.values.get("tilt_deg") == (earlier_deg or 0):
            row.values.pop("tilt_deg", None)
        if was_at_the_radio:
            del row.values["antenna"]
    masts = _masts(railway, rows, plan)
    for message in _remarks(railway, rows, masts):
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)
    return masts


def _remarks(railway: Railway, rows: list[Row], masts: Masts) -> Iterator[str]:
    if railway.settings.channels and (count := sum("channel" in each.own for each in masts.option)):
        yield (
            f"its channel column fixes the carriers of {counted(count, 'mast')}. Empty it to have them "
            "assigned again."
        )
    if railway.settings.priced and (count := int(np.isnan(masts.price).sum())):
        yield f"the cost is unknown, as there is no price for the hardware of {counted(count, 'mast')}."
    for key in (*_FROM_THE_RADIO, "antenna", "azimuth_deg", "tilt_deg"):
        matters = [each for each in masts.option if each.antenna or not key.endswith("_deg")]
        if count := sum(key in each.own for each in matters):
            yield (
                f"its {key} is used, which differs from the scenario's for {counted(count, 'mast')}. "
                "Empty that column to use the scenario's."
            )
    yield from (
        each for each in without_effect(list(masts.option), railway.settings) if each not in railway.notes
    )
    prices = masts.price * (2 if railway.settings.requirements.redundancy == "co-sited" else 1)
    unread = [key for key in _OF_THE_SCENARIO if any(key in row.values for row in rows)]
    unread += ["price"] * any(row.values["price"] not in prices for row in rows if "price" in row.values)
    if len(rows) == len(masts):
        branches = railway.geometry.network.branches
        ours = {
            "action": [each.action for each in masts.option],
            "written_as": [
                branches[branch].mileage.written(each)
                for branch, each in zip(masts.branch, masts.chainage_m, strict=True)
            ],
        }
        unread += [
            key
            for key in ours
            if any(row.values.get(key, it) != it for row, it in zip(rows, ours[key], strict=True))
        ]
    if unread:
        yield f"the scenario decides each mast's {listed(unread)}, so this file's are passed over."


def _masts(railway: Railway, rows: list[Row], plan: Any) -> Masts:
    sources = [Source.at(row.place) for row in rows]
    masts = [
        ((), validate(PlanRow, row.values, source), source) for row, source in zip(rows, sources, strict=True)
    ]
    if not masts:
        raise InputError(f"{plan}: holds no mast. Give it a point for each.")
    return railway.rules.given_masts(masts, railway.sites)


def _given(plan: Any) -> list[Row]:
    """Make rows from a list of chainages, a mapping from branches to chainages, or a dict for each mast."""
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
                **{
                    key: properties.get(key) or None if key == "azimuth_deg" else properties.get(key)
                    for key in (*OWN_KEYS, "equipment")
                },
            }
            rows.append(
                Row(place, values | dict(zip(axes, position(place, geometry["coordinates"]), strict=True)))
            )
    return rows
