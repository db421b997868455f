"""The rows of a survey: which column holds the signal, which rows count, and what the values mean."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.errors import InputError, suggest, warn
from apdeploy.support.wording import listed
from apdeploy.tables.headings import Column, column_of, folded, unit_named_in, with_units
from apdeploy.tables.numbers import is_number
from apdeploy.tables.options import PLAIN, TableOptions
from apdeploy.tables.rows import Row, find_table, rows_of, rows_under_header
from apdeploy.tables.sheets import Sheet, read_sheet

SIGNALS = ("level_dbm", "loss_db")
CELL = re.compile(
    r"((serving|physical|lte|nr|gsm)_)*"
    r"(cell|[en]?ci|cid|e?cgi|pci|bssid|site|ap|mast|tx|transmitter)(_?id|_name)?"
)
# These tell transmitters apart, but do not name one.
_CHANNEL = re.compile(r"((serving|lte|nr|gsm)_)*((e|nr_?)?arfcn|bcch|bsic|sector|[eg]nb|enodeb)(_?id)?")
_LEVEL = re.compile(r"((serving|cell|lte|nr|gsm|ss)_?)*(rsrp|rx_?lev|rssi)(_?(sub|full|dbm))*")
_OTHER_LEVEL_UNIT = re.compile(r"(?:^|_)(dbw|db_?[uμ]v(?:_m)?|mw|asu)$")
_NO_LEVEL_DBM = 200  # loggers write -999 or the like for no reading
_LOST = ("", "lost", "nan", "na", "n/a", "-", "--", "none", "no signal")
# Modems report whole steps: the level of step 0, and the highest step (3GPP TS 45.008 and TS 36.133).
_STEPS = {"rxlev": (-110.0, 63), "rsrp": (-140.0, 97)}


@dataclass(frozen=True)
class Selection:
    """Which of a survey's columns and rows to read."""

    column: str | None = None  # the signal's column, by heading or by number
    where: Mapping[str, str] = field(default_factory=dict)
    distance_unit: str | None = None
    options: TableOptions = PLAIN


@dataclass(frozen=True, eq=False)
class SignalTable:
    rows: list[Row]
    key: str  # one of SIGNALS
    heading: str  # the heading of the signal's column
    # The headings of the columns that tell transmitters apart, by their keys in the rows.
    cell_headings: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_rsrp(self) -> bool:
        return "rsrp" in folded(self.heading)

    def values(self) -> tuple[Floats, Bools]:
        """Return each row's level or loss, and whether it is missing.

        Loggers write 0 for a missing reading.
        """
        written = [row.values.get(self.key, "") for row in self.rows]
        is_missing = np.array([str(each).casefold() in _LOST or each == 0 for each in written])
        values = np.full(len(written), np.nan)
        values[~is_missing] = numbers([self.rows[each] for each in np.flatnonzero(~is_missing)], self.key)
        if self.key == "level_dbm":
            is_missing |= abs(values) >= _NO_LEVEL_DBM
            values[is_missing] = np.nan
        heard, name = values[~is_missing], folded(self.heading).replace("_", "")
        for word, (zero_dbm, highest) in _STEPS.items():
            if word in name and "dbm" not in name and len(heard) and heard.min() > 0:
                if (wrong := np.flatnonzero(values > highest)).size:
                    raise InputError(
                        f"{self.rows[wrong[0]].place}: {self.heading} is {values[wrong[0]]:g}, but its steps "
                        f"run from 0 to {highest}. Give it in dBm, with the minus sign."
                    )
                warn(f"{self.heading} is in steps, and step n was read as n - {-zero_dbm:g} dBm.")
                values += zero_dbm
        return values, is_missing


def numbers(rows: list[Row], key: str) -> Floats:
    for row in rows:
        if not isinstance(row.values.get(key), float) or not np.isfinite(row.values[key]):
            raise InputError(f"{row.place}, {key}: is {row.values.get(key, 'missing')!r}. Make it a number.")
    return np.array([row.values[key] for row in rows])


def _index_of(name: str, headings: list[str], option: str, origin: str) -> int:
    found = [
        index
        for index, each in enumerate(headings)
        if folded(each).replace("_", "") == folded(name).replace("_", "")
    ]
    found = found or [
        index for index, each in enumerate(headings) if folded(each).startswith(f"{folded(name)}_")
    ]
    if len(found) != 1:
        raise InputError(
            f"{origin}: {option}: {name!r} does not match exactly one column. "
            f"{suggest(name, filter(None, headings))}"
        )
    return found[0]


def same_text(cell: str, wanted: str) -> bool:
    """Compare two cells, ignoring case, leading zeros and a trailing .0, which exports often change."""
    first, second = (re.sub(r"^0*(\d+)(\.0)?$", r"\1", each.casefold()) for each in (cell, wanted))
    return first == second


def _filtered(sheet: Sheet, columns: list[Column | None], where: Mapping[str, str]) -> Sheet:
    has_units = len(sheet.lines) > 1 and with_units(columns, sheet.lines[1][1]) is not None
    header, lines = sheet.lines[0], sheet.lines[1 + has_units :]
    for key, wanted in where.items():
        index = _index_of(key, header[1], "--where", sheet.origin)
        cells = [each[index] if index < len(each) else "" for _, each in lines]
        if not (lines := [line for line, cell in zip(lines, cells, strict=True) if same_text(cell, wanted)]):
            raise InputError(
                f"{sheet.origin}: no row has {key} = {wanted!r}. {suggest(wanted, filter(None, cells))}"
            )
    return replace(sheet, lines=sheet.lines[: 1 + has_units] + lines)


def _signal_index(sheet: Sheet, asked: str | None) -> int:
    headings = sheet.lines[0][1]
    if asked is not None and asked.isdecimal() and asked not in headings:
        if not 1 <= int(asked) <= len(headings):
            raise InputError(f"{sheet.origin}: --column is {asked}. Make it from 1 to {len(headings)}.")
        return int(asked) - 1
    if asked is not None:
        return _index_of(asked, headings, "--column", sheet.origin)
    found = {index: column.key for index, each in enumerate(headings) if (column := column_of(each, SIGNALS))}
    indices = [index for index, key in found.items() if key == "loss_db"] or list(found)
    indices = indices or [index for index, each in enumerate(headings) if _LEVEL.fullmatch(folded(each))]
    if len(indices) != 1:
        choices = [repr(headings[each]) for each in indices or range(len(headings)) if headings[each]]
        problem = "has several columns of levels" if indices else "has no column that is known to hold levels"
        raise InputError(f"{sheet.origin}: {problem}. Name one with --column. It has {listed(choices)}.")
    return indices[0]


def _headerless(path: Path, selection: Selection) -> SignalTable:
    """Read a table with no known header. Column 1 is the distance, and by default column 2 is the level."""

    def score(cells: list[str]) -> float:
        return len(cells) > 1 and is_number(cells[0]) and 1 + all(map(is_number, filter(None, cells)))

    sheet = read_sheet(path, selection.options, score)
    if sheet is None:
        raise InputError(
            f"{path}: has no readings. Give it the columns distance_m, and level_dbm or loss_db."
        )
    width, wanted = max(len(cells) for _, cells in sheet.lines), selection.column or "2"
    if selection.where:
        raise InputError(f"{path}: has no header line, so --where cannot find its column. Add a header.")
    if not wanted.isdecimal() or not 2 <= int(wanted) <= width:
        raise InputError(
            f"{path}: has no recognised header, so --column must be a number, but it is {wanted}. Make it "
            f"from 2 to {width}."
        )
    # The header's words are not known, but its unit may be.
    unit = selection.distance_unit or (
        unit_named_in(sheet.above[-width]) if len(sheet.above) >= width else None
    )
    named = {1: Column("distance_m", unit), int(wanted): Column("level_dbm")}
    if sheet.above:
        warn(
            f"{path}: has no recognised heading for distances or coordinates, so column 1 was read as the "
            f"distance, and column {wanted} as the level in dBm."
        )
    columns: list[Column | None] = [named.get(number, Column("")) for number in range(1, width + 1)]
    return SignalTable(rows_of(sheet, sheet.lines, columns, {}, selection.options), "level_dbm", "level")


def read_signal_table(path: Path, selection: Selection, places: Mapping[str, type]) -> SignalTable:
    """Read a survey. `places` maps each key that may locate a reading to its type, float or str."""
    sheet = find_table(path, [*places, *SIGNALS], selection.options)
    if sheet is None or not any(column_of(each, places) for each in sheet.lines[0][1]):
        if "distance_m" not in places:
            raise InputError(
                f"{path}: does not say where its readings were taken. Give it some of: {', '.join(places)}."
            )
        return _headerless(path, selection)
    headings, signal = sheet.lines[0][1], _signal_index(sheet, selection.column)
    columns: list[Column | None] = [
        column_of(each, places) or Column("") if each else None for each in headings
    ]
    for index, column in enumerate(columns):
        if column and column.key and any(each and each.key == column.key for each in columns[:index]):
            raise InputError(f"{sheet.origin}: has the column {column.key!r} twice. Remove one.")
        if column == Column("distance_m"):
            columns[index] = Column("distance_m", selection.distance_unit)
    key = "loss_db" if "loss" in folded(headings[signal]) else "level_dbm"
    if _OTHER_LEVEL_UNIT.search(folded(headings[signal])):
        raise InputError(
            f"{sheet.origin}: the column {headings[signal]!r} is not in dBm. Convert it, and say so in its "
            "heading."
        )
    columns[signal], cells = Column(key), {}
    for index, heading in enumerate(headings):
        if index != signal and (CELL.fullmatch(folded(heading)) or _CHANNEL.fullmatch(folded(heading))):
            columns[index] = Column(f"cell{index}")
            cells[f"cell{index}"] = heading
    kinds = {**places, **dict.fromkeys(cells, str)}
    rows = rows_under_header(_filtered(sheet, columns, selection.where), columns, kinds, selection.options)
    return SignalTable(rows, key, headings[signal], cells)
