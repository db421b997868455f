"""The cells of an XLSX workbook, with merged cells filled in and formulas checked for a saved value."""

import io
import re
import warnings
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, repeat
from pathlib import Path
from typing import Any, NamedTuple

from apdeploy.support.errors import InputError
from apdeploy.tables.cells import Stored, Unreadable
from apdeploy.tables.limits import MOST_TABLE_MB, open_archive

_MOST_ROWS, _MOST_COLUMNS = 2_000_000, 16_384
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row\s(?=[^>]*\bhidden=[\"'](?:1|true))[^>]*?\br=[\"'](\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


class _Merge(NamedTuple):
    """A range of merged cells, counted from 1."""

    left: int
    top: int
    right: int
    bottom: int


class Workbook:
    def __init__(self, path: Path) -> None:
        self._path = path
        with open_archive(path, MOST_TABLE_MB * 2) as archive:
            try:
                settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
            except Exception as error:
                raise self._unreadable(error) from None
        # Some programs save 0 for every formula, and ask the spreadsheet to work them out on opening.
        self._zero_is_unsaved = bool(re.search(rb"fullCalcOnLoad=[\"'](1|true)", settings))
        self._values = self._load(data_only=True)
        self._layouts: dict[str, tuple[list[_Merge], bool]] = {}
        self.hidden_rows: dict[str, set[int]] = {}  # of each sheet that has been read
        self.names = [sheet.title for sheet in self._values.worksheets]
        self.visible = [sheet.title for sheet in self._values.worksheets if sheet.sheet_state == "visible"]

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(
            f"{self._path}: cannot be read as an XLSX workbook ({type(error).__name__}). Save it again, "
            "or save it as CSV UTF-8."
        )

    def _load(self, data_only: bool) -> Any:
        import openpyxl  # it parses through defusedxml, which refuses entities

        try:
            with warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(
                    io.BytesIO(self._path.read_bytes()), read_only=True, data_only=data_only, keep_links=False
                )
        except Exception as error:
            raise self._unreadable(error) from None

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def _layout(self, name: str) -> tuple[list[_Merge], bool]:
        """A sheet's merged ranges, and whether it has formulas. openpyxl's streaming mode gives neither."""
        from openpyxl.utils import range_boundaries

        if name not in self._layouts:
            with self._values[name]._get_source() as source:
                content = source.read()
            merges = [_Merge(*range_boundaries(each.decode())) for each in _MERGE.findall(content)]
            self.hidden_rows[name] = set(map(int, _HIDDEN_ROW.findall(content)))
            self._layouts[name] = merges, bool(_FORMULA.search(content))
        return self._layouts[name]

    def lines(self, name: str, header: tuple[int, list[str]] | None) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the cells of each row that is not empty.

        A merged cell's value is repeated in every row that it spans. Below `header`, it is also repeated in
        the spanned columns that have a heading. That is not done above the header, where it would make a
        title look like one.
        """
        try:
            merges, has_formulas = self._layout(name)
            starting: dict[int, list[_Merge]] = {}
            for merge in merges:
                starting.setdefault(merge.top, []).append(merge)
            formulas = _rows(self._formulas[name]) if has_formulas else repeat(())
            spanning: list[tuple[_Merge, str]] = []
            for number, (row, written) in enumerate(
                zip(_rows(self._values[name]), formulas, strict=False), 1
            ):
                cells = [_text(cell) for cell in row]
                for index, cell in enumerate(written):
                    if cell.data_type == "f" and self._is_unsaved(row[index]):
                        cells[index] = Unreadable(
                            f"cell {cell.coordinate} has a formula but no saved value. Open the workbook in "
                            "a spreadsheet program, let it calculate, and save it again."
                        )
                spanning = [each for each in spanning if each[0].bottom >= number] + [
                    (merge, cells[merge.left - 1])
                    for merge in starting.get(number, ())
                    if merge.left <= len(cells)
                ]
                headings = header[1] if header and number > header[0] else []
                for merge, text in spanning:
                    beside = range(merge.left, min(merge.right, len(headings)))
                    for index in (merge.left - 1, *(each for each in beside if headings[each])):
                        cells += [""] * (index + 1 - len(cells))
                        cells[index] = text
                if any(cells):
                    yield number, cells
        except InputError:
            raise
        except Exception as error:
            raise self._unreadable(error) from None

    def _is_unsaved(self, cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type != "str")  # "str" marks a formula whose saved result is empty text
        return self._zero_is_unsaved and cell.value == 0 and cell.data_type == "n"


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the stated ones may be wrong, or vast
    return (row[:_MOST_COLUMNS] for row in islice(sheet.iter_rows(), _MOST_ROWS))


def _text(cell: Any) -> str:
    if cell.data_type == "e":
        return Unreadable(f"cell {cell.coordinate} holds the error {cell.value}. Correct its formula.")
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value).strip()
    padded = re.fullmatch("0+", cell.number_format or "")  # such as a station code that is shown as 007
    number = Stored(str(cell.value).removesuffix(".0").zfill(len(padded[0]) if padded else 0))
    if cell.number_format not in (None, "General"):
        number.shown_as = re.sub(r'["\\]', "", cell.number_format.partition(";")[0])
    return number
