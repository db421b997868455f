"""Chainage as railways write it."""

import math
import re

from apdeploy.errors import InputError

_KILOMETRES_PLUS_METRES = re.compile(r"(?:[A-Z]{0,2}K)?(\d+)K?\+(\d{1,3}(?:[.,]\d+)?)")


def parse_chainage_m(text: str) -> float:
    """Metres from `K25+737.8`, `25K+737`, `25+737` or a plain number of metres."""
    match = _KILOMETRES_PLUS_METRES.fullmatch("".join(text.split()).upper())
    if match:
        return 1000 * int(match[1]) + float(match[2].replace(",", "."))
    try:
        metres = float(text)
    except ValueError:
        metres = math.nan
    if not math.isfinite(metres):
        raise InputError(f"{text!r} is not a chainage. Write metres, as 25737, or kilometres, as K25+737.")
    return metres


def format_chainage(chainage_m: float) -> str:
    """To the nearest metre, as `K25+737`."""
    kilometres, metres = divmod(abs(round(chainage_m)), 1000)
    return f"{'-' if round(chainage_m) < 0 else ''}K{kilometres}+{metres:03d}"
