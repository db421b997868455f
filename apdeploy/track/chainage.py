"""Chainage as railways write it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from apdeploy.support.errors import InputError, warn
from apdeploy.tables.headings import CHAIN_M, FOOT_M, MILE_M, YARD_M
from apdeploy.tables.numbers import read_number

_KILOMETRES_PLUS_METRES = re.compile(
    r"(-?)(?:[A-Z]{0,2}K|KM|STA\.?|CH\.?)?(\d{1,6})(?:KM?)?\+(\d{1,3}(?:[.,]\d+)?)M?", re.ASCII
)
_MILES_AND_MORE = re.compile(
    r"(-?)(\d{1,5})(?:M|MI|MILES?)(\d{1,4}(?:[.,]\d+)?)(C|CHS?|CHAINS?|Y|YDS?|YARDS?)", re.ASCII
)
_HUNDREDS_OF_FEET = re.compile(r"(?:STA\.?)?(-?)(\d{1,6})\+(\d\d(?:\.\d+)?)(FT|FEET|')?", re.ASCII)
_WITH_A_UNIT = re.compile(r"(.{1,30}?)(KM|MI|MILES?|M|FT)?")
_MOST_M = 1e8


def parse_chainage_m(text: str) -> float:
    """Convert `K25+737.8`, `25K+737`, `25+737`, `25.7 km`, `12m 34ch`, `12+50 ft` or a number to metres."""
    plain = "".join(unicodedata.normalize("NFKC", text).split()).upper().replace("\u2212", "-")
    if match := _HUNDREDS_OF_FEET.fullmatch(plain):
        if match[4]:
            return (-1 if match[1] else 1) * round((100 * int(match[2]) + float(match[3])) * FOOT_M, 6)
        warn(
            "A chainage with two digits after the plus sign was read as kilometres and metres. If it is "
            'stationing in feet, write the unit after it, as in "12+50 ft".'
        )
    if match := _KILOMETRES_PLUS_METRES.fullmatch(plain):
        return (-1 if match[1] else 1) * (1000 * int(match[2]) + float(match[3].replace(",", ".")))
    if match := _MILES_AND_MORE.fullmatch(plain):
        rest_m = float(match[3].replace(",", ".")) * (CHAIN_M if match[4].startswith("C") else YARD_M)
        if rest_m < MILE_M - 1e-6:
            return (-1 if match[1] else 1) * round(int(match[2]) * MILE_M + rest_m, 6)
    elif (match := _WITH_A_UNIT.fullmatch(plain)) and (
        number := read_number(match[1], None if "," in plain else ".")
    ) is not None:
        metres = number * {None: 1.0, "M": 1.0, "KM": 1000.0, "FT": FOOT_M}.get(match[2], MILE_M)
        if abs(metres) <= _MOST_M:
            return round(metres, 9)
    raise InputError(f"{text!r} is not a chainage. Write it as 25737, K25+737, 25.737 km or 15m 79ch.")


def is_written_in_miles(written: Any) -> bool:
    return isinstance(written, str) and bool(re.search(r"\d\s*(mi|ch|y|c$)", written.strip().casefold()))


def format_chainage(chainage_m: float) -> str:
    """Write a chainage to the nearest metre, as in `K25+737`."""
    kilometres, metres = divmod(abs(round(chainage_m)), 1000)
    return f"{'-' if round(chainage_m) < 0 else ''}K{kilometres}+{metres:03d}"


@dataclass(frozen=True)
class Mileage:
    """A branch's own chainage, which is a linear function of the distance from its first node."""

    start_m: float = 0.0
    scale: float = 1.0  # negative if the chainage falls along the branch
    is_in_miles: bool = False

    def own_m(self, along_m: float) -> float:
        return self.start_m + self.scale * along_m

    def along_m(self, own_m: Any) -> Any:
        return (own_m - self.start_m) / self.scale

    def written(self, along_m: float) -> str:
        """Write a place as its chainage, to the nearest metre, or to the nearest chain if it is in miles."""
        own_m = self.own_m(along_m)
        if not self.is_in_miles:
            return format_chainage(own_m)
        miles, chains = divmod(abs(round(own_m / CHAIN_M)), 80)
        return f"{'-' * (round(own_m / CHAIN_M) < 0)}{miles}m {chains:02d}ch"
