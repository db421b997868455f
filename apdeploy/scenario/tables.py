"""CSV tables: read as spreadsheets save them, and written so that spreadsheets keep text as text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from apdeploy.errors import InputError, suggest
from apdeploy.scenario.fields import Table
from apdeploy.scenario.text import read_text

_DELIMITERS = ",;\t|"
_REMARKS = re.compile(r"(note|remark|comment|description)s?(_.*)?")  # columns for people, which are not read
_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "合计", "总计")
_TRUTHS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_OTHER_HEADINGS = {"longitude": "lon", "lng": "lon", "latitude": "lat", "easting": "x", "northing": "y"}
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", re.ASCII)
    for mark, group in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Row:
    place: str  # the file and line, for messages
    values: dict[str, Any]


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula. `read_rows` takes the apostrophe off again.
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, tuple):
        return " ".join(map(cell_text, value))
    return "" if value is None else str(value).removesuffix(".0")


def unguarded(text: str) -> str:
    """Text as it was before `cell_text`."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """A table with numbers at full precision, and tuples as space-separated values."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([cell_text(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def read_rows(path: Path, row_type: type[Table]) -> list[Row]:
    """The rows of a table whose columns are the keys of `row_type`. Empty cells are left out."""
    kinds = {field.alias or key: _kind(field.annotation) for key, field in row_type.model_fields.items()}
    delimiter, header, lines = _split(path, read_text(path), set(kinds))
    _check_header(path, header, list(kinds))
    cells = [(f"{path}, line {line}", _by_column(path, line, header, row)) for line, row in lines]
    for _, row in cells:
        row |= {key: _without_unit(key, text) for key, text in row.items() if kinds[key] is float}
    numeric = [text for _, row in cells for key, text in row.items() if kinds[key] in (float, list)]
    mark = _decimal_mark([word for text in numeric for word in text.split()], delimiter)
    rows = []
    for place, row in cells:
        values = {}
        for key, text in row.items():
            try:
                values[key] = _convert(text, kinds[key], mark)
            except InputError as error:
                raise InputError(f"{place}, {key}: {error}") from None
        rows.append(Row(place, values))
    return rows[:-1] if _is_total(rows[-1].values, [row.values for row in rows[:-1]]) else rows


def _is_total(last: dict[str, Any], above: list[dict[str, Any]]) -> bool:
    """Whether the last row is labelled as a total, and holds nothing but sums of the rows above."""
    numbers = {key: value for key, value in last.items() if isinstance(value, float)}
    labels = [_key(str(value)) for key, value in last.items() if key not in numbers]
    if not (numbers and len(labels) == 1 and labels[0] in _TOTALS):
        return False
    return all(
        math.isclose(value, sum(row[key] for row in above if isinstance(row.get(key), float)), rel_tol=1e-3)
        for key, value in numbers.items()
    )


def _kind(annotation: Any) -> Any:
    """What a cell holds: str, float, bool, list, or Literal for a keyword."""
    origin = get_origin(annotation) or annotation
    if origin in (str, float, bool, list, Literal):
        return origin
    return _kind(get_args(annotation)[0])


def _key(heading: str) -> str:
    key = "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))
    return _OTHER_HEADINGS.get(key, key)


def _records(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotation marks.") from None


def _split(path: Path, text: str, keys: set[str]) -> tuple[str, list[str], list[tuple[int, list[str]]]]:
    """The delimiter, header and rows. The header is the early line that names the most columns."""
    best = (0, ",", 0)
    for delimiter in _DELIMITERS:
        for index, (_, cells) in zip(range(20), _records(path, text, delimiter), strict=False):
            known = len(keys.intersection(map(_key, cells)))
            if known > best[0]:
                best = (known, delimiter, index)
    known, delimiter, index = best
    if not known:
        raise InputError(
            f"{path}: has no header line. Start with the column names: {', '.join(sorted(keys))}."
        )
    (_, cells), *lines = list(_records(path, text, delimiter))[index:]
    if not lines:
        raise InputError(f"{path}: has a header but no rows. Add a row.")
    return delimiter, [_key(cell) for cell in cells], lines


def _check_header(path: Path, header: list[str], keys: list[str]) -> None:
    for key in filter(None, header):
        if key not in keys and not _REMARKS.fullmatch(key):
            raise InputError(
                f"{path}: has an unknown column {key!r}. {suggest(key, keys)} "
                f"To keep it unread, call it notes_{key}."
            )
        if header.count(key) > 1:
            raise InputError(f"{path}: has the column {key!r} twice. Remove one.")


def _by_column(path: Path, line: int, header: list[str], cells: list[str]) -> dict[str, str]:
    row = {}
    for index, text in enumerate(cells):
        if text and (index >= len(header) or not header[index]):
            raise InputError(
                f"{path}, line {line}: {text!r} is in column {index + 1}, which has no heading. "
                "Remove it, or put quotation marks around a value that contains the separator."
            )
        if text and not _REMARKS.fullmatch(header[index]):
            row[header[index]] = text
    return row


def _without_unit(key: str, text: str) -> str:
    """Plain digits, less the unit if it is the column's own."""
    return re.sub(rf"(?<=\d)\s*{key.rpartition('_')[2]}$", "", unicodedata.normalize("NFKC", text))


def _decimal_mark(numbers: list[str], delimiter: str) -> str | None:
    """The mark that the file's own numbers show to be decimal, if they do."""
    shown = {
        mark
        for mark, other in ((".", ","), (",", "."))
        for number in numbers
        if _reading(number, mark) is not None and _reading(number, other) is None
    }
    if len(shown) == 1:
        return shown.pop()
    return "." if delimiter == "," and not any("," in number for number in numbers) else None


def _reading(text: str, mark: str) -> float | None:
    """The number, if `mark` is the decimal mark and the other one can only group thousands."""
    group = "," if mark == "." else "."
    if group in text and not _GROUPED[mark].fullmatch(text):
        return None
    plain = text.replace(group, "").replace(mark, ".")
    return float(plain) if _NUMBER.fullmatch(plain) else None


def _number(text: str, mark: str | None) -> float | str:
    """A number, or else the text, for the schema to accept or refuse."""
    plain = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}\b)", "", text).replace("\u2212", "-")
    readings = {each: value for each in ".," if (value := _reading(plain, each)) is not None}
    if mark in readings:
        return readings[mark]
    if len(set(readings.values())) > 1:
        low, high = sorted(readings.values())
        raise InputError(
            f"{text!r} could be {low:g} or {high:g}. Write {high:g}, or add a decimal place, as in {text}0."
        )
    return next(iter(readings.values()), text)


def _convert(text: str, kind: Any, mark: str | None) -> Any:
    converters: dict[Any, Callable[[], Any]] = {
        str: lambda: unguarded(text),
        Literal: text.casefold,
        bool: lambda: _TRUTHS.get(text.casefold(), text),
        float: lambda: _number(text, mark),
        list: lambda: [_number(word, mark) for word in re.split(r",?\s+", text)],
    }
    return converters[kind]()
