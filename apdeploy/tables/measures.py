"""From a cell to a number in its key's own unit."""

import re
import unicodedata
from collections.abc import Sequence

from apdeploy.support.errors import InputError
from apdeploy.tables.cells import Stored
from apdeploy.tables.headings import CHAIN_M, FOOT_M, METRES, MILE_M, YARD_M, Column, folded
from apdeploy.tables.numbers import is_number, read_number
from apdeploy.tables.options import TableOptions, option

_BELOW_THIS_MAY_BE_KM = 1000
# With no unit, a column whose values all lie below this is more likely in kilometres than in metres.
_TOO_SHORT_FOR_METRES = {"length_m": 10, "distance_m": 100, "curve_radius_m": 10}
_STATIONING = re.compile(r"(?:STA\.?)?\s*(-?)(\d{1,6})\s*\+\s*(\d+)([.,]\d+)?\s*('|FT|FEET)?")


def _degrees(text: str, hemispheres: str) -> float | str:
    """Parse an angle in degrees, with optional minutes, seconds and hemisphere.

    Other text is returned as is.
    """
    plain = re.sub(r"(\d)\s*d\s*(\d+)\s*m(?:\s*([\d.,]+)\s*s)?", r"\1 \2 \3", text).upper()
    plain = re.sub(r"[°º'\"\u2032\u2033\u2019\u201d:]|(?<=\d)-(?=\d)", " ", plain).replace(",", ".")
    match = re.fullmatch(
        r"\s*([NSEW-]?)\s*(\d{1,3}(?:\.\d+)?)(?:\s+(\d\d?(?:\.\d+)?))?(?:\s+(\d\d?(?:\.\d+)?))?\s*([NSEW]?)\s*",
        plain,
    )
    if not match or len(sign := match[1] + match[5]) > 1:
        return str(text)
    parts = [each for each in match.groups()[1:4] if each]
    if any("." in each for each in parts[:-1]) or any(float(each) >= 60 for each in parts[1:]):
        return str(text)
    if sign not in ("", "-", *hemispheres):
        raise InputError(
            f"{text!r} is not {' or '.join(hemispheres)}. Longitude and latitude may be swapped."
        )
    value = sum(float(each) / 60**place for place, each in enumerate(parts))
    return -value if sign in ("-", "S", "W") else value


def _unit_shown(text: str) -> str | None:
    """The unit of length that a workbook shows after a number."""
    match = re.search(r"[0#]\s*([a-z]+)\s*$", text.shown_as.casefold()) if isinstance(text, Stored) else None
    return match[1] if match and match[1] in METRES else None


class Measure:
    """Reads the numbers of one column. Other text is passed on, for the schema to accept or refuse."""

    def __init__(self, column: Column, cells: Sequence[str], mark: str | None, options: TableOptions) -> None:
        self._factors, self._mark, self._unit = column.factors, mark, column.unit
        self._hemispheres = {"lon": "EW", "lat": "NS"}.get(column.key, "")
        self._is_chainage = "chainage" in column.key or column.key in ("start_m", "end_m")
        self.largest_without_unit = 0.0
        if self._is_chainage and options.chainage and column.unit in (None, "mi", "mile", "miles"):
            self._unit = options.chainage.replace(".", "_")
        elif self._factors is METRES:
            self._check_unit(column, cells)

    @property
    def unit(self) -> str | None:
        return self._unit

    def _check_unit(self, column: Column, cells: Sequence[str]) -> None:
        """Refuse a column of lengths whose unit is ambiguous."""
        numbers = [text for text in cells if is_number(text) and (column.unit or not _unit_shown(text))]
        parted = next((text for text in numbers if re.search(r"[.,]\d*[1-9]", text)), None)
        if parted and self._is_chainage and column.unit in ("mi", "mile", "miles"):
            raise InputError(
                f"{parted!r} could be decimal miles, or miles with chains or yards. Say which, "
                f"as {option('chainage', 'miles.yards')}."
            )
        if column.unit is not None:
            return
        if any(isinstance(text, Stored) and re.search(r"0\+00(?!0)", text.shown_as) for text in numbers):
            raise InputError(
                "is shown as stationing in hundreds, which could be feet or metres. Put the unit in the "
                "heading, as (ft) or (m)."
            )
        stations = [match for text in cells if (match := _STATIONING.fullmatch(text.upper()))]
        if stations and all(len(each[3]) == 2 and not each[5] for each in stations):
            raise InputError(
                f"{stations[0][0]!r} could be hundreds of feet, or kilometres and metres. Put the unit in "
                f"the heading, as (ft) or (km), or give {option('chainage', 'ft')}."
            )
        sizes = [abs(read_number(text, self._mark) or 0) for text in numbers]
        largest = max(sizes, default=0.0)
        limit = _BELOW_THIS_MAY_BE_KM * bool(parted) if self._is_chainage else 0
        # If other cells have units such as "1.2 km", a single bare number that is too small makes the column
        # ambiguous.
        has_others = any(re.search(r"\d\s*(km|mi|miles?)$", text.casefold()) for text in cells)
        suspect = min(filter(None, sizes), default=0.0) if has_others else largest
        if 0 < suspect < _TOO_SHORT_FOR_METRES.get(column.key, limit):
            advice = f", or give {option('chainage', 'km')}" * self._is_chainage
            advice += ", or give --distance-unit" * (column.key == "distance_m")
            raise InputError(
                f"{parted or numbers[0]!r} could be metres, kilometres or miles. Put the unit in the "
                f"heading, as (m) or (km){advice}."
            )
        self.largest_without_unit = largest

    def _stationing(self, text: str) -> str:
        """Rewrite stationing, such as 12+50 ft, in kilometres and metres, to be read as a chainage."""
        match = _STATIONING.fullmatch(unicodedata.normalize("NFKC", text).upper())
        if match is None or not self._is_chainage:
            return str(text)
        factor = FOOT_M if match[5] else METRES[self._unit or "m"]
        if factor == 1000:
            return f"{match[1]}K{match[2]}+{match[3]}{match[4] or ''}"
        if factor == 1:
            return str(text)
        if factor != FOOT_M or len(match[3]) != 2:
            raise InputError(
                f"{text!r} does not fit the column's unit. Stationing in feet has two digits after the plus "
                "sign, as in 12+50, and stationing in metres has three."
            )
        feet = 100 * int(match[2]) + float(match[3] + (match[4] or "").replace(",", "."))
        kilometres, metres = divmod(round(feet * FOOT_M, 6), 1000)
        return f"{match[1]}K{kilometres:.0f}+{metres:010.6f}"

    def read(self, text: str) -> float | str:
        unit, number = self._unit or _unit_shown(text), text
        if "+" in text[1:] and not is_number(text):
            return self._stationing(text)
        suffixed = re.fullmatch(r"(.*\d)\s*([a-z/]+)", unicodedata.normalize("NFKC", text).casefold())
        if suffixed and folded(suffixed[2]) in self._factors:
            number, unit = suffixed[1], folded(suffixed[2])
        if unit in ("miles_chains", "miles_yards") and (
            parts := re.fullmatch(r"(\d{1,6})(?:[.,](\d{1,4}))?", number)
        ):
            # Spreadsheets drop trailing zeros: 78.132 is 78 miles and 1,320 yards.
            digits, each_m = (2, CHAIN_M) if unit == "miles_chains" else (4, YARD_M)
            rest_m = int((parts[2] or "").ljust(digits, "0")) * each_m
            if rest_m >= MILE_M - 1e-6:
                raise InputError(
                    f"{text!r} is not {unit.replace('_', ' and ')}, "
                    "as the part after the point comes to a mile or more. Correct it, or check the column's "
                    "unit."
                )
            return round(int(parts[1]) * MILE_M + rest_m, 6)
        value = read_number(number, self._mark)
        if value is None:
            return _degrees(text, self._hemispheres) if self._hemispheres else str(text)
        factor = self._factors.get(unit or "", 1.0)
        return value if factor == 1 else round(value * factor, 6)
