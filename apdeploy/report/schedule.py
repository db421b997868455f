"""Formatting a plan's site schedule and other rows as tables for a report."""

from collections.abc import Mapping, Sequence
from typing import Any

from apdeploy.plans.plan import Plan
from apdeploy.support.columns import heading_of, shown
from apdeploy.support.wording import TextTable
from apdeploy.track.chainage import format_chainage


def text_table(keys: Sequence[str], rows: Sequence[Mapping[str, Any]], note: str = "") -> TextTable:
    def is_a_number(key: str) -> bool:
        return key != "site" and any(isinstance(row[key], int | float | tuple) for row in rows)

    cells = [[shown(key, row[key]) for key in keys] for row in rows]
    return TextTable(
        "", note, list(map(heading_of, keys)), cells, "".join("<>"[is_a_number(key)] for key in keys)
    )


def _with_chainage(row: Mapping[str, Any], written: str) -> dict[str, Any]:
    """Replace a row's numeric chainage with the chainage as the railway writes it."""
    renamed = {
        "chainage" if key == "chainage_m" else key: value for key, value in row.items() if key != "written_as"
    }
    return renamed | ({"chainage": written} if "chainage" in renamed else {})


def schedule_rows(plan: Plan) -> list[dict[str, Any]]:
    return [
        _with_chainage(row, place.written) | {"fixed": "yes" if place.is_fixed else None}
        for row, place in zip(plan.rows(), plan.site_places(), strict=True)
    ]


def retired_table(rows: Sequence[Mapping[str, Any]]) -> TextTable | None:
    if not rows:
        return None
    written = [
        _with_chainage(row, row.get("written_as") or format_chainage(row["chainage_m"])) for row in rows
    ]
    return text_table(list(written[0]), written)
