"""A table's rows, by the keys of a schema."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from apdeploy.support.errors import InputError, blamed_on, suggest
from apdeploy.tables.columns import Column, Measure, column_of, folded, with_units
from apdeploy.tables.numbers import decimal_mark
from apdeploy.tables.options import PLAIN, TableOptions
from apdeploy.tables.sheets import Sheet, read_sheet
from apdeploy.tables.writing import unguarded

_REMARKS = re.compile(r"(note|remark|comment|description)s?(_.*)?|备注")  # for people, and not read
_NUMBERINGS = ("no", "nr", "sn", "s_n", "s_no", "item", "row", "序号")
_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "合计", "总计")
_TRUTHS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


@dataclass(frozen=True)
class Row:
    place: str  # the file and line, for messages
    values: dict[str, Any]


# For a heading that is no key: the key under which to read it as numbers, or None to pass it over.
Others = Callable[[str], str | None]


def read_rows(
    path: Path, row_type: type[BaseModel], options: TableOptions = PLAIN, others: Others | None = None
) -> list[Row]:
    """The rows of a table whose columns are the keys of `row_type`. Empty cells are left out."""
    kinds = {field.alias or key: _kind(field.annotation) for key, field in row_type.model_fields.items()}

    def score(cells: list[str]) -> float:
        known = sum(column_of(cell, kinds) is not None for cell in cells[:200])
        return known and known + known / len(cells)

    sheet = read_sheet(path, options, score)
    if sheet is None:
        raise InputError(
            f"{path}: has no header line. Start with the column names: {', '.join(sorted(kinds))}."
        )
    columns, lines = _columns(path, sheet.lines[0][1], list(kinds), others), sheet.lines[1:]
    if lines and (stated := with_units(columns, lines[0][1])):
        columns, lines = stated, lines[1:]
    if not lines:
        raise InputError(f"{path}: has a header but no rows. Add a row.")
    return rows_of(sheet, lines, columns, kinds, options)


def rows_of(
    sheet: Sheet,
    lines: list[tuple[int, list[str]]],
    columns: list[Column | None],
    kinds: dict[str, Any],
    options: TableOptions,
) -> list[Row]:
    """A column of None has no heading, and one with an empty key is passed over."""
    cells = [
        (f"{sheet.place} {line}", _by_key(f"{sheet.place} {line}", columns, texts)) for line, texts in lines
    ]
    numeric = [column for column in columns if column and kinds.get(column.key, float) in (float, list)]
    texts = {column.key: [row[column.key] for _, row in cells if column.key in row] for column in numeric}
    mark = options.decimal or decimal_mark(
        (text for each in texts.values() for text in each), sheet.delimiter
    )
    measures = {}
    for column in numeric:
        with blamed_on(next((f"{place}, {column.key}" for place, row in cells if column.key in row), "")):
            measures[column.key] = Measure(column, texts[column.key], mark, options)
    rows = []
    for place, row in cells:
        values = {}
        for key, text in row.items():
            try:
                values[key] = _convert(text, kinds.get(key, float), measures.get(key))
            except InputError as error:
                raise InputError(f"{place}, {key}: {error}") from None
        rows.append(Row(place, values))
    return rows[:-1] if _is_total(rows[-1].values, [row.values for row in rows[:-1]]) else rows


def _kind(annotation: Any) -> Any:
    """What a cell holds: str, float, bool, list, or Literal for a keyword."""
    origin = get_origin(annotation) or annotation
    if origin is int:
        return float
    if origin is dict or (origin is list and _kind(get_args(annotation)[0]) is str):
        return str  # which the schema splits
    if origin in (str, float, bool, list, Literal):
        return origin
    return _kind(get_args(annotation)[0]) if get_args(annotation) else str


def _columns(path: Path, headings: list[str], keys: list[str], others: Others | None) -> list[Column | None]:
    columns: list[Column | None] = []
    unknown = []
    for heading in headings:
        column, name = column_of(heading, keys), folded(heading)
        if column is None and name:
            if others is None and not _REMARKS.fullmatch(name) and name not in _NUMBERINGS:
                unknown.append(name)
            column = Column("" if others is None or _REMARKS.fullmatch(name) else others(heading) or "")
        if column and column.key and any(each and each.key == column.key for each in columns):
            raise InputError(f"{path}: has the column {column.key!r} twice. Remove one.")
        columns.append(column)
    if unknown:
        name, more = unknown[0], f" The same goes for {', '.join(unknown[1:10])}." * (len(unknown) > 1)
        raise InputError(
            f"{path}: has an unknown column {name!r}. {suggest(name, keys)} To keep it unread, "
            f"call it notes_{name}.{more}"
        )
    return columns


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
            row[column.key] = text
    return row


def _convert(text: str, kind: Any, measure: Measure | None) -> Any:
    if measure is not None:
        return (
            measure.read(text) if kind is float else [measure.read(word) for word in re.split(r",?\s+", text)]
        )
    if kind is str:
        return unguarded(text)
    return _TRUTHS.get(text.casefold(), str(text)) if kind is bool else text.casefold()


def _is_total(last: dict[str, Any], above: list[dict[str, Any]]) -> bool:
    """Whether the last row is labelled as a total, and holds nothing but sums of the rows above."""
    numbers = {key: value for key, value in last.items() if isinstance(value, float)}
    labels = [folded(str(value)) for key, value in last.items() if key not in numbers]
    if not (numbers and above and len(labels) == 1 and labels[0] in _TOTALS):
        return False
    return all(
        math.isclose(value, sum(row[key] for row in above if isinstance(row.get(key), float)), rel_tol=1e-3)
        for key, value in numbers.items()
    )
