"""Tunnels and speeds that are given by line and kilometre post, as SNCF Réseau publishes them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from apdeploy.importing.survey import Feature
from apdeploy.scenario.mainline.attributes import speed_keys, speed_kmh_of
from apdeploy.support.errors import InputError, blamed_on
from apdeploy.tables.headings import folded
from apdeploy.tables.numbers import is_number, read_number
from apdeploy.tables.options import TableOptions
from apdeploy.tables.sheets import read_sheet
from apdeploy.track.chainage import parse_chainage_m

_LINE_KEYS, _START_KEYS = ("code_ligne", "line", "elr"), ("pkd", "pk_debut", "pk_debut_r", "pk")
_END_KEYS, _LENGTH_KEYS = ("pkf", "pk_fin", "pk_fin_r"), ("longueur", "length_m")

Tags = Mapping[str, str]


def _first(tags: Tags, keys: tuple[str, ...]) -> str | None:
    return next((tags[key] for key in keys if tags.get(key)), None)


def _post_m(text: str) -> float:
    """A kilometre post is written 12+345, or in kilometres as 12.345."""
    return 1000 * float(text.replace(",", ".")) if is_number(text) else parse_chainage_m(text)


def _code(tags: Tags) -> str:
    return (_first(tags, _LINE_KEYS) or "").removesuffix(".0").lstrip("0")  # spreadsheets drop leading zeros


def range_m(tags: Tags) -> tuple[float, float] | None:
    """From the first kilometre post to the last, or None if the attributes do not give both and a line."""
    start, end, length = (_first(tags, keys) for keys in (_START_KEYS, _END_KEYS, _LENGTH_KEYS))
    if not (_code(tags) and start and (end or length)):
        return None
    try:
        return _post_m(start), _post_m(end) if end else _post_m(start) + float(
            read_number(str(length), None) or ""
        )
    except ValueError:
        raise InputError(f"{start!r} to {end or length!r} is not a stretch. Write posts as 12+345.") from None


def read_post_table(path: Path, options: TableOptions) -> list[dict[str, str]] | None:
    """The rows of a table that has a line and a kilometre post, or None if it is no such table."""

    def score(cells: list[str]) -> float:
        keys = set(map(folded, cells[:200]))
        return bool(keys & set(_LINE_KEYS)) and bool(keys & set(_START_KEYS))

    if (sheet := read_sheet(path, options, score)) is None:
        return None
    keys = list(map(folded, sheet.lines[0][1]))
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
    found = []
    for number, row in enumerate(rows, start=1):
        with blamed_on(f"{path}, entry {number}"):
            if (wanted_m := range_m(row)) is None:
                raise InputError("needs code_ligne and pkd, and either pkf or longueur. Add what is missing.")
        parts = []
        for line, (first_m, last_m) in by_code.get(_code(row), ()):
            low, high = sorted(
                min(max((each - first_m) / (last_m - first_m or 1), 0), 1) for each in wanted_m
            )
            if high > low:
                part = line.part(low * line.length_m, high * line.length_m)
                parts.append(replace(part, is_tunnel=None, speed_kmh=speed_kmh_of(row, speed_keys(row))))
        found.append(parts)
    return found
