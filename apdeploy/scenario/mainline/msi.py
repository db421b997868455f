"""Antenna files in the MSI format, which is also called Planet."""

import re
from pathlib import Path

from apdeploy.scenario.mainline.hardware import Pattern
from apdeploy.support.errors import InputError
from apdeploy.tables.numbers import read_number
from apdeploy.tables.text import read_text

_DIPOLE_DBI = 2.15
_PLANES = ("HORIZONTAL", "VERTICAL")
_MOST_GAIN_DBI, _MOST_LOSS_DB, _ROUNDING_DB = 60, 200, 0.05

Line = tuple[int, list[str]]  # its number, and its words


def _number(word: str) -> float | None:
    return read_number(word, "," if "," in word else ".")


def _text(path: Path) -> str:
    try:
        return read_text(path)
    except InputError:  # only comments can have non-ASCII text, and they are ignored
        return read_text(path, "latin-1")


def read_msi(path: Path) -> Pattern:
    lines = [
        (number, text.split()) for number, text in enumerate(_text(path).split("\n"), start=1) if text.strip()
    ]
    keyed: dict[str, int] = {}
    for index, (number, words) in enumerate(lines):
        key = words[0].upper()
        if key in keyed and key in (*_PLANES, "GAIN"):
            raise InputError(
                f"{path} line {number}: has {key} a second time. Give each pattern its own file."
            )
        keyed.setdefault(key, index)
    for key in ("GAIN", *_PLANES):
        if key not in keyed:
            raise InputError(
                f"{path} line {lines[-1][0] if lines else 1}: the file ends with no {key} line. It is cut "
                "off, or is not an MSI file. Get the whole file from the antenna's maker."
            )
    horizontal, vertical = (_plane(path, lines, keyed[key]) for key in _PLANES)
    stated = lines[keyed["FREQUENCY"]][1][1:] if "FREQUENCY" in keyed else []
    frequency_mhz = _number(stated[0]) if stated and "GHZ" not in "".join(stated).upper() else None
    return Pattern(
        gain_dbi=_gain_dbi(path, lines[keyed["GAIN"]]),
        horizontal=horizontal,
        vertical=vertical,
        frequency_mhz=frequency_mhz if frequency_mhz and 30 <= frequency_mhz <= 1e5 else None,
    )


def _gain_dbi(path: Path, line: Line) -> float:
    """Read the gain in dBi. A gain with no unit is in dBd, which is relative to a dipole."""
    match = re.fullmatch(r"([-+\d.,]+)\(?(dbi|dbd)?\)?", "".join(line[1][1:]).casefold())
    if not match or (gain := _number(match[1])) is None or abs(gain) > _MOST_GAIN_DBI:
        raise InputError(
            f"{path} line {line[0]}: {' '.join(line[1])!r} is not a gain. Write it as GAIN 17 dBi."
        )
    return round(gain + _DIPOLE_DBI * (match[2] != "dbi"), 9)


def _plane(path: Path, lines: list[Line], start: int) -> list[list[float]]:
    (number, (key, *rest)), rows = lines[start], list[list[float]]()
    if len(rest) != 1 or not rest[0].isdecimal() or int(rest[0]) < 4:
        raise InputError(f"{path} line {number}: does not say how many rows follow. Write {key} 360.")
    count = int(rest[0])
    for number, words in lines[start + 1 :]:
        if words[0].upper() in _PLANES or (len(rows) == count and _number(words[0]) is None):
            break
        row = [each for each in map(_number, words) if each is not None]
        if len(words) != 2 or len(row) != 2:
            raise InputError(
                f"{path} line {number}: {' '.join(words)!r} is not an angle and a loss. Correct it."
            )
        if not -_ROUNDING_DB <= row[1] <= _MOST_LOSS_DB:
            raise InputError(
                f"{path} line {number}: {words[1]} is not a valid loss. Give the dB below the peak gain, "
                f"from 0 to {_MOST_LOSS_DB}."
            )
        if rows and not rows[-1][0] < row[0] <= rows[0][0] + 360:
            raise InputError(f"{path} line {number}: the angle {words[0]} is out of order. Correct it.")
        rows.append([row[0], max(row[1], 0.0)])
    if len(rows) < count or rows[-1][0] - rows[0][0] < 270:
        raise InputError(
            f"{path} line {number}: the {key.lower()} plane ends after {len(rows)} of its {count} rows, "
            "short of a full circle. The file is cut off, so get the whole of it from the antenna's maker."
        )
    return rows
