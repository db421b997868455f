"""Numbers, with either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable

from apdeploy.support.errors import InputError
from apdeploy.tables.cells import Stored
from apdeploy.tables.options import option

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", re.ASCII)
    for mark, group in ((".", ","), (",", "."))
}


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    return re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}\b)", "", text)


def _reading(text: str, mark: str) -> float | None:
    """Parse a number with `mark` as its decimal mark, or return None. The other mark may group thousands."""
    group = "," if mark == "." else "."
    if group in text and not _GROUPED[mark].fullmatch(text):
        return None
    plain = text.replace(group, "").replace(mark, ".")
    return float(plain) if _NUMBER.fullmatch(plain) else None


def is_number(text: str) -> bool:
    return any(_reading(_plain(text), mark) is not None for mark in ".,")


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark that the file's numbers imply, or None if they leave it open."""
    words = {
        word
        for text in texts
        if not isinstance(text, Stored)
        for word in re.findall(r"[\d.,]+", _plain(text))
    }
    shown = {
        mark
        for mark, other in ((".", ","), (",", "."))
        for word in words
        if _reading(word, mark) is not None and _reading(word, other) is None
    }
    if len(shown) == 1:
        return shown.pop()
    return "." if delimiter == "," and not any("," in word for word in words) else None


def read_number(text: str, mark: str | None) -> float | None:
    if isinstance(text, Stored):
        return float(text)
    plain = _plain(text)
    readings = {each: value for each in ".," if (value := _reading(plain, each)) is not None}
    if mark in readings:
        return readings[mark]
    if len(set(readings.values())) > 1:
        low, high = sorted(readings.values())
        raise InputError(
            f"{text!r} could be {low:g} or {high:g}. State the decimal mark, as {option('decimal', ',')}."
        )
    return next(iter(readings.values()), None)
