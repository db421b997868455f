"""A table's rows, by the keys of a schema."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from apdeploy.support.errors import InputError, blamed_on, warn
from apdeploy.support.wording import listed
from apdeploy.tables.cells import Unreadable
from apdeploy.tables.headings import (
    METRES,
    Column,
    Others,
    column_of,
    columns_of,
    folded,
    is_for_people,
    unit_named_in,
    with_units,
    with_units_from_above,
)
from apdeploy.tables.measures import Measure
from apdeploy.tables.numbers import decimal_mark
from apdeploy.tables.options import PLAIN, TableOptions
from apdeploy.tables.sheets import Line, Sheet, read_sheet, split_sheet
from apdeploy.tables.truths import read_truth, read_tunnel_flag
from apdeploy.tables.writing import unguarded

_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "合计", "总计")
_ALONG_THE_TRACK = re.compile(r".*chainage_m|(start|end|position|length|distance)_m")
_SHORT_FOR_METRES = 300  # a table whose places all lie below this, with no unit, may be in kilometres


@dataclass(frozen=True)
class Row:
    place: str  # the file and line, for messages
    values: dict[str, Any]


def kinds_of(row_type: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or key: _kind(field.annotation) for key, field in row_type.model_fields.items()}


def find_table(
    path: Path, keys: Collection[str], options: TableOptions, purpose: str | None = None
) -> Sheet | None:
    """The table whose header has most of these keys."""

    def score(cells: list[str]) -> float:
        known = len({column.key for cell in cells[:200] if (column := column_of(cell, keys))})
        return known and known + known / len(cells)

    def is_all_known(cells: list[str]) -> bool:
        return all(column_of(cell, keys) or is_for_people(cell) for cell in cells)

    return read_sheet(path, options, score, purpose, is_all_known)


def read_rows(
    path: Path,
    row_type: type[BaseModel],
    options: TableOptions = PLAIN,
    others: Others | None = None,
    purpose: str | None = None,
) -> list[Row]:
    """The rows of a table whose columns are the keys of `row_type`. Empty cells are left out.

    `purpose` names the list of a scenario that the table is for, by which a workbook's sheet is found.
    """
    kinds = kinds_of(row_type)
    sheet = find_table(path, kinds, options, purpose)
    if sheet is None:
        file, name = split_sheet(path)
        raise InputError(
            f"{file}{f', sheet {name!r}' * bool(name)}: has no header line. Start with the column names: "
            f"{', '.join(sorted(kinds))}."
        )
    columns = columns_of(sheet.origin, sheet.lines[0][1], list(kinds), others)
    return rows_under_header(sheet, columns, kinds, options)


def rows_under_header(
    sheet: Sheet, columns: list[Column | None], kinds: dict[str, Any], options: TableOptions
) -> list[Row]:
    # A header may be merged over two rows, or be repeated on each printed page.
    lines = [line for line in sheet.lines[1:] if line[1] != sheet.lines[0][1]]
    if lines:
        headings = sheet.lines[0][1] + [""] * len(lines[0][1])
        below = [
            "" if cell == heading else cell for cell, heading in zip(lines[0][1], headings, strict=False)
        ]
        if stated := with_units(columns, below):
            columns, lines = stated, lines[1:]
    if not (rows := rows_of(sheet, lines, columns, kinds, options)):
        raise InputError(f"{sheet.origin}: has a header but no rows. Add a row.")
    return rows


def rows_of(
    sheet: Sheet,
    lines: list[Line],
    columns: list[Column | None],
    kinds: dict[str, Any],
    options: TableOptions,
) -> list[Row]:
    """Convert lines to rows.

    In `columns`, None means no heading, and an empty key means an ignored column.
    """
    columns = with_units_from_above(columns, sheet.above)
    cells = [(sheet.place(line), _by_key(sheet.place(line), columns, texts)) for line, texts in lines]
    numeric = [column for column in columns if column and kinds.get(column.key, float) in (float, list)]
    texts = {column.key: [row[column.key] for _, row in cells if column.key in row] for column in numeric}
    mark = options.decimal or decimal_mark(
        (text for each in texts.values() for text in each), sheet.delimiter
    )
    measures = {}
    for column in numeric:
        with blamed_on(next((f"{place}, {column.key}" for place, row in cells if column.key in row), "")):
            measures[column.key] = Measure(column, texts[column.key], mark, options)
    _check_no_other_unit(sheet, measures)
    _note_short_places(sheet, measures)
    rows = []
    for place, row in cells:
        values = {}
        for key, text in row.items():
            try:
                values[key] = _convert(key, text, kinds.get(key, float), measures.get(key))
            except InputError as error:
                raise InputError(f"{place}, {key}: {error}") from None
        rows.append(Row(place, values))
    return rows[:-1] if rows and _is_total(rows[-1].values, [row.values for row in rows[:-1]]) else rows


def _check_no_other_unit(sheet: Sheet, measures: dict[str, Measure]) -> None:
    """Refuse to read bare numbers as metres if a title or a column of units names another unit."""
    bare = [key for key, each in measures.items() if each.largest_without_unit]
    units = {text: unit_named_in(text) for text in sheet.above}
    for index, heading in enumerate(sheet.lines[0][1]):
        if re.fullmatch(r"(\w+_)?units?|uom", folded(heading)):
            units |= {each: folded(each) for _, cells in sheet.lines[1:] for each in cells[index : index + 1]}
    stated = {each.unit for each in measures.values()}
    for text, unit in units.items() if bare else ():
        if METRES.get(unit or "", 1) != 1 and unit not in stated:
            raise InputError(
                f"{sheet.origin}: says {text!r}, but no heading gives the unit of "
                f"{listed([key.removesuffix('_m') for key in bare])}. Put the unit in the heading, as "
                f"({unit}) or (m)."
            )


def _note_short_places(sheet: Sheet, measures: dict[str, Measure]) -> None:
    largest = {
        key: each.largest_without_unit
        for key, each in measures.items()
        if each.largest_without_unit and _ALONG_THE_TRACK.fullmatch(key)
    }
    if largest and max(largest.values()) < _SHORT_FOR_METRES:
        warn(
            f"{sheet.origin}: no unit is given for {listed([key.removesuffix('_m') for key in largest])}, so "
            "the numbers were read as metres. If they are not, put the unit in the heading, as (km)."
        )


def _kind(annotation: Any) -> Any:
    """What a cell holds: str, float, bool, list, or Literal for a keyword."""
    origin = get_origin(annotation) or annotation
    if origin is int:
        return float
    if origin is dict or (origin is list and _kind(get_args(annotation)[0]) is str):
        return str  # the schema splits the text itself
    if origin in (str, float, bool, list, Literal):
        return origin
    return _kind(get_args(annotation)[0]) if get_args(annotation) else str


def _by_key(place: str, columns: list[Column | None], texts: list[str]) -> dict[str, str]:
    row = {}
    for index, text in enumerate(texts):
        column = columns[index] if index < len(columns) else None
        if text and column is None:
            raise InputError(
                f"{place}: {text!r} is in column {index + 1}, which has no heading. "
                "Remove it, or put quotation marks around a value that contains the separator."
            )
        if text and column and column.key:
            if isinstance(text, Unreadable):
                raise InputError(f"{place}, {column.key}: {text}")
            row[column.key] = text
    return row


def _convert(key: str, text: str, kind: Any, measure: Measure | None) -> Any:
    if key == "azimuth_deg" and (pair := re.fullmatch(r"(\d+),(\d{2,3})", text)):
        raise InputError(
            f"{text!r} could be one angle or two. Write two as {pair[1]}/{pair[2]}, or one as "
            f"{pair[1]}.{pair[2]}."
        )
    if measure is not None:
        return (
            measure.read(text) if kind is float else [measure.read(word) for word in re.split(r",?\s+", text)]
        )
    if kind is str:
        return unguarded(text)
    if kind is bool:
        return read_tunnel_flag(text) if key == "tunnel" else read_truth(text)
    return text.casefold()


def _is_total(last: dict[str, Any], above: list[dict[str, Any]]) -> bool:
    """Whether the last row is labelled as a total, and holds nothing but sums of the rows above."""
    numbers = {key: value for key, value in last.items() if isinstance(value, float)}
    labels = {folded(str(value)) for key, value in last.items() if key not in numbers}
    if not (numbers and above and len(labels) == 1 and labels <= set(_TOTALS)):
        return False
    return all(
        math.isclose(value, sum(row[key] for row in above if isinstance(row.get(key), float)), rel_tol=1e-3)
        for key, value in numbers.items()
    )
