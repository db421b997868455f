"""Text and TOML files, as editors save them."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from apdeploy.errors import InputError

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or an archive, not text. Save it as CSV UTF-8.")
    encoding = next((name for mark, name in _MARKED_ENCODINGS if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: is not {encoding.upper()}, and its encoding cannot be told for sure. "
            "Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: is binary, or UTF-16 without a byte-order mark. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. {_toml_advice(text, str(error))}") from None


def _toml_advice(text: str, complaint: str) -> str:
    if "\\" in complaint or "hex value" in complaint:
        return "Write paths with / or in 'single quotes'."
    if "overwrite" in complaint or "twice" in complaint:
        return "A key or table appears twice: remove one."
    if any(character in text for character in "\u201c\u201d\u00a0\u2212"):
        return "Replace typographic quotes, minus signs and no-break spaces with plain ones."
    return 'Write key = value, with text in "quotes", a decimal point, and no unit after a number.'
