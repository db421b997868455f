"""The cells of a CSV, TSV or XLSX file."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from apdeploy.support.errors import InputError, suggest
from apdeploy.tables.limits import MOST_TABLE_MB, check_size, open_archive
from apdeploy.tables.options import TableOptions, option
from apdeploy.tables.text import read_text

_DELIMITERS = ",;\t|"
_LINES_ABOVE_A_HEADER = 30
_MOST_ROWS, _MOST_COLUMNS = 2_000_000, 16_384

Lines = Iterator[tuple[int, list[str]]]  # those that are not empty, each with its number
Score = Callable[[list[str]], float]  # how much a line looks like the header; 0 for not at all


class Stored(str):
    """A number that a workbook holds as a number, so its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Sheet:
    place: str  # for messages, to be followed by a line's number
    delimiter: str
    lines: list[tuple[int, list[str]]]  # from the header on


def read_sheet(path: Path, options: TableOptions, score: Score) -> Sheet | None:
    """By the delimiter, or from the worksheet, whose early lines hold the likeliest header."""
    check_size(path, MOST_TABLE_MB)
    with path.open("rb") as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
    readings = (
        _worksheets(path, options) if is_workbook else _delimited(path, read_text(path, options.encoding))
    )
    best = {}
    for name, lines in readings.items():
        scores = [score(cells) for _, cells in islice(lines(), _LINES_ABOVE_A_HEADER)]
        best[name] = (max(scores), scores.index(max(scores))) if scores else (0.0, 0)
    # Spaces part the cells only where nothing else does.
    name = max(best, key=lambda each: min(best[each][0], 0.5) if each == " " else best[each][0], default="")
    if not name or best[name][0] <= 0:
        return None
    if is_workbook and len(tied := [each for each in best if best[each][0] == best[name][0]]) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(map(repr, tied))} fit equally. Name one, "
            f"as {option('sheet', name)}."
        )
    place = f"{path}, sheet {name!r}, row" if is_workbook else f"{path}, line"
    return Sheet(place, "" if is_workbook else name, list(islice(readings[name](), best[name][1], None)))


def _delimited(path: Path, text: str) -> dict[str, Callable[[], Lines]]:
    def lines(delimiter: str) -> Lines:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for record in reader:
                if any(cells := [cell.strip() for cell in record]):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotation marks.") from None

    return {delimiter: lambda delimiter=delimiter: lines(delimiter) for delimiter in _DELIMITERS + " "}  # type: ignore[misc]


def _worksheets(path: Path, options: TableOptions) -> dict[str, Callable[[], Lines]]:
    import openpyxl  # it parses through defusedxml, which refuses entities

    open_archive(path, MOST_TABLE_MB * 2).close()

    def unreadable(error: Exception) -> InputError:
        return InputError(
            f"{path}: cannot be read as an XLSX workbook ({type(error).__name__}). Save it again, "
            "or as CSV UTF-8."
        )

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(path.read_bytes()), read_only=True, data_only=True, keep_links=False
            )
    except Exception as error:
        raise unreadable(error) from None
    sheets = {
        sheet.title: sheet
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" or sheet.title == options.sheet
    }
    if options.sheet is not None and options.sheet not in sheets:
        raise InputError(f"{path}: has no sheet {options.sheet!r}. {suggest(options.sheet, sheets)}")

    def lines(name: str) -> Lines:
        sheets[name].reset_dimensions()  # the stated ones may be wrong, or vast
        try:
            for number, row in enumerate(islice(sheets[name].iter_rows(), _MOST_ROWS), start=1):
                if any(cells := [_text(cell) for cell in row[:_MOST_COLUMNS]]):
                    yield number, cells
        except Exception as error:
            raise unreadable(error) from None

    return {name: lambda name=name: lines(name) for name in sheets if options.sheet in (None, name)}  # type: ignore[misc]


def _text(cell: Any) -> str:
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value).strip()
    padded = re.fullmatch("0+", cell.number_format or "")  # as a station that is shown as 007
    return Stored(str(cell.value).removesuffix(".0").zfill(len(padded[0]) if padded else 0))
