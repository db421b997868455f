"""Detecting a file's text encoding."""

import codecs
import re
import warnings
from pathlib import Path

from apdeploy.support.errors import InputError, InputWarning
from apdeploy.tables.options import option

_MARKED = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = set(
    "àáâãäåæçèéêëíîïñóôõöøùúûüßÀÁÂÄÅÆÇÈÉÍÎÑÓÖØÚÜ°µ²€£§\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u2026".encode(
        "cp1252"
    )
)
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xdf\xa8]?[\xe0-\xff\xb8]*|[\xc0-\xdf\xa8]+")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes) -> str | None:
    """Return cp1252 or gbk if the bytes clearly fit exactly one of them, and otherwise None."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    high = b"".join(runs)
    if (
        re.search(rb"[\xc2-\xdf][\x80-\x9f]|\xc3[\xa0-\xbf]", data)
        and len(data.decode("utf-8", "ignore").encode()) > len(data) - len(high) / 2
    ):
        return None  # UTF-8 with some damage
    is_western = max(map(len, runs)) <= 3 and set(high) <= _WESTERN
    could_be_korean = all(0xB0 <= lead <= 0xC8 for lead in high[::2])
    is_chinese = (
        _decodes(data, "gb2312") and not could_be_korean and not all(map(_CYRILLIC_WORD.fullmatch, runs))
    )
    return None if is_western == is_chinese else "cp1252" if is_western else "gbk"


def decode(path: Path, data: bytes, stated: str | None) -> str:
    """Decode a file. A byte-order mark or valid UTF-8 takes precedence over the `stated` encoding."""
    encoding = next((name for mark, name in _MARKED if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    if encoding is None and not _decodes(data, "utf-8"):
        encoding = stated or _code_page(data)
        if encoding and not stated:
            message = (
                f"{path} is not UTF-8, and was read as {encoding}. If its names look wrong, save it as UTF-8."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError as error:
        example = "gbk" if _decodes(data, "gb2312") else "cp1251"
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: is not {(encoding or 'utf-8').upper()}, "
            "and its encoding could not be detected. "
            f"Save the file as UTF-8. For a table you can also state it, as {option('encoding', example)}."
        ) from None
