"""Text and TOML files, as editors save them."""

import tomllib
from pathlib import Path
from typing import Any

from apdeploy.support.errors import InputError
from apdeploy.tables.encodings import decode
from apdeploy.tables.limits import MOST_TEXT_MB, check_size


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    check_size(path, MOST_TEXT_MB)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path}: is a workbook or an archive that cannot be read here. Save it as text, "
            "or a table as XLSX."
        )
    text = decode(path, data, encoding)
    if "\0" in text:
        raise InputError(f"{path}: is binary. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}. {_toml_advice(text, str(error))}") from None


def _toml_advice(text: str, complaint: str) -> str:
    if "\\" in complaint or "hex value" in complaint:
        return "Write paths with / or in 'single quotes'."
    if "overwrite" in complaint or "twice" in complaint:
        return "A key or table appears twice: remove one."
    if any(character in text for character in "\u201c\u201d\u00a0\u2212"):
        return "Replace typographic quotes, minus signs and no-break spaces with plain ones."
    return 'Write key = value, with text in "quotes", a decimal point, and no unit after a number.'
