"""Reading tunnels, speeds and stations that are placed by distance along a line, as SNCF Réseau does."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from apdeploy.importing.alignments import ALIGNMENT
from apdeploy.importing.survey import Feature
from apdeploy.scenario.fields import Chainage, Name, Table
from apdeploy.scenario.mainline.attributes import speed_keys, speed_kmh_of
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, blamed_on, warn
from apdeploy.tables.cells import Unreadable
from apdeploy.tables.headings import METRES, folded
from apdeploy.tables.numbers import is_number, read_number
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import find_table, read_rows
from apdeploy.tables.sheets import read_sheet
from apdeploy.track.chainage import format_chainage, parse_chainage_m

_LINE_KEYS, _START_KEYS = ("code_ligne", "line", "elr"), ("pkd", "pk_debut", "pk_debut_r", "pk")
_END_KEYS, _LENGTH_KEYS = ("pkf", "pk_fin", "pk_fin_r"), ("longueur", "length")
_SHORTEST_M = 10.0  # a length below this with no unit may be in kilometres
_PAST_THE_END_M = 100.0

Tags = Mapping[str, str]


def _first(tags: Tags, keys: tuple[str, ...]) -> tuple[str, str]:
    """The value under the first of these keys that has one, and the unit that follows the key's name."""
    named = ((f"{key}_{unit}".rstrip("_"), unit) for key in keys for unit in ("", "m", "km", "ft"))
    return next(((tags[name], unit) for name, unit in named if tags.get(name)), ("", ""))


def _post_m(text: str, unit: str) -> float:
    """Convert a kilometre post, written as 12+345 or 12.345, to metres. 0-200 means 200 m before post 0."""
    if is_number(text):
        mark = None if unit in ("m", "ft") else "," if text.rfind(",") > text.rfind(".") else "."
        return METRES[unit or "km"] * (read_number(text, mark) or 0.0)
    before = re.fullmatch(r"(\d+)-(\d{3})", text)
    return 1000.0 * int(before[1]) - int(before[2]) if before else parse_chainage_m(text)


def _length_m(text: str, unit: str) -> float:
    if not is_number(text) or re.fullmatch(r"\d{1,3},\d{3}", text):
        raise InputError(f"the length {text!r} is not a clear number. Write it as 1500 or 1500.5.")
    length = read_number(text, None if "," in text else ".") or 0.0
    if not unit and 0 < length < _SHORTEST_M and length % 1:
        warn("A length below 10 with no unit was read as metres. If it is not, call its column longueur_km.")
    return length * METRES[unit or "m"]


def _code(tags: Tags) -> str:
    return _first(tags, _LINE_KEYS)[0].removesuffix(".0").lstrip("0")  # spreadsheets drop leading zeros


def range_m(tags: Tags) -> tuple[float, float] | None:
    """Return the first and last kilometre post in metres, or None unless both and a line code are given."""
    start, end, length = (_first(tags, keys) for keys in (_START_KEYS, _END_KEYS, _LENGTH_KEYS))
    if not (_code(tags) and start[0] and (end[0] or length[0])):
        return None
    start_m = _post_m(*start)
    return start_m, _post_m(*end) if end[0] else start_m + _length_m(*length)


def read_post_table(path: Path, options: TableOptions) -> list[dict[str, str]] | None:
    """The rows of a table that has a line and a kilometre post, or None if it is no such table."""

    def score(cells: list[str]) -> float:
        keys = dict.fromkeys(map(folded, cells[:200]), "?")
        return all(_first(keys, each)[0] for each in (_LINE_KEYS, _START_KEYS))

    if (sheet := read_sheet(path, options, score)) is None:
        return None
    keys = list(map(folded, sheet.lines[0][1]))
    for number, cells in sheet.lines[1:]:
        for cell in cells:
            if isinstance(cell, Unreadable):
                raise InputError(f"{sheet.place(number)}: {cell}")
    return [dict(zip(keys, cells, strict=False)) for _, cells in sheet.lines[1:]]


def stretches_by_post(rows: list[dict[str, str]], lines: list[Feature], path: Path) -> list[list[Feature]]:
    """For each row, the parts of the track between its posts. Each has the row's speed, if it gives one."""
    by_code: dict[str, list[tuple[Feature, tuple[float, float]]]] = {}
    for line in lines:
        if ends_m := range_m(line.tags):
            by_code.setdefault(_code(line.tags), []).append((line, ends_m))
    if not by_code:
        raise InputError(
            f"{path}: gives places by kilometre post, but no line of the track has the attributes "
            "code_ligne, pkd and pkf. Use a file in which each stretch is drawn as a line."
        )
    found, beyond = [], []
    for number, row in enumerate(rows, start=1):
        with blamed_on(f"{path}, entry {number}"):
            if (wanted_m := range_m(row)) is None:
                raise InputError("needs code_ligne and pkd, and either pkf or longueur. Add what is missing.")
        parts, covered_m = [], 0.0
        for line, (first_m, last_m) in by_code.get(_code(row), ()):
            low, high = sorted(
                min(max((each - first_m) / (last_m - first_m or 1), 0), 1) for each in wanted_m
            )
            if high > low:
                covered_m += (high - low) * abs(last_m - first_m)
                part = line.part(low * line.length_m, high * line.length_m)
                parts.append(replace(part, is_tunnel=None, speed_kmh=speed_kmh_of(row, speed_keys(row))))
        found.append(parts)
        if _code(row) in by_code and covered_m < abs(wanted_m[1] - wanted_m[0]) - _PAST_THE_END_M:
            beyond.append(f"entry {number}, from {' to '.join(map(format_chainage, wanted_m))}")
    if beyond:
        warn(
            f"{path}: {len(beyond):,} of its entries reach beyond the posts of their line, such as "
            f"{beyond[0]}. A plain number is read as kilometres, unless its heading has a unit."
        )
    return found


class _StationRow(Table):
    name: Name
    chainage_m: Chainage | None = None
    start_chainage_m: Chainage | None = None
    end_chainage_m: Chainage | None = None


def stations_by_chainage(path: Path, options: TableOptions, lines: list[Feature]) -> list[Feature] | None:
    """The stations of a table as points on an alignment, or None if the table has coordinates."""
    purpose = None if options.sheet else "stations"
    if find_table(path, ("lon", "x"), options, purpose):
        return None
    if len({each.tags.get(ALIGNMENT) for each in lines}) > 1:
        raise InputError(f"{path}: gives chainages, but there are several alignments. Pick one with --line.")
    found = []
    for row in read_rows(path, _StationRow, options, purpose=purpose):
        station = validate(_StationRow, row.values, Source.at(row.place))
        ends_m = [each for each in (station.start_chainage_m, station.end_chainage_m) if each is not None]
        if station.chainage_m is None and len(ends_m) < 2:
            raise InputError(f"{row.place}: needs a chainage, or a start and an end. Add what is missing.")
        at_m = float(np.mean(ends_m)) if station.chainage_m is None else station.chainage_m
        for line in lines:
            if line.chainage_m and line.chainage_m[0] <= at_m <= line.chainage_m[1]:
                along_m = float(np.interp(at_m, line.chainage_m, (0, line.length_m)))
                found.append(Feature(line.part(0, along_m).points[-1:], {"name": station.name}))
                break
        else:
            raise InputError(
                f"{row.place}: {format_chainage(at_m)} is not on the alignment. Correct or remove the row."
            )
    return found
