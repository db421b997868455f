"""From a heading to a key and a unit, and from a cell to a value in the key's own unit."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from apdeploy.support.errors import InputError
from apdeploy.tables.numbers import is_number, read_number
from apdeploy.tables.options import TableOptions, option

MILE_M, CHAIN_M, YARD_M = 1609.344, 20.1168, 0.9144
_METRES = {
    **dict.fromkeys(("m", "metres", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0),
    **dict.fromkeys(("mi", "mile", "miles", "miles_chains", "miles_yards"), MILE_M),
    **dict.fromkeys(("ch", "chains"), CHAIN_M),
    **dict.fromkeys(("yd", "yards"), YARD_M),
    **dict.fromkeys(("ft", "feet"), 0.3048),
}
# By the unit in a key's name, the units that it may be given in.
_FACTORS = {
    "m": _METRES,
    "kmh": {"kmh": 1.0, "km_h": 1.0, "kph": 1.0, "mph": MILE_M / 1000},
    "dbm": {"dbm": 1.0},
    "db": {"db": 1.0},
    "deg": {"deg": 1.0, "degrees": 1.0},
}
_OTHER_NAMES = {
    "lon": ("longitude", "lng", "long"),
    "lat": ("latitude",),
    "x": ("easting", "x_m", "easting_m"),
    "y": ("northing", "y_m", "northing_m"),
    "name": ("station", "section", "station_name", "section_name"),
    "line": ("elr", "route", "line_name", "line_ref"),
    "curve_radius": ("radius",),
    "start_chainage": ("start", "from_chainage", "chainage_start"),
    "end_chainage": ("end", "to_chainage", "chainage_end"),
    "chainage": ("mileage", "centre_chainage", "center_chainage"),
    "length": ("platform_length",),
    "site": ("ap", "access_point", "mast", "site_name", "site_id"),
    "level": ("rssi", "rxlev", "signal"),
    "azimuth": ("azimuths", "bearing"),
    "tilt": ("downtilt",),
    "height": ("mast_height", "antenna_height"),
    "loss": ("path_loss", "pathloss"),
}
_BELOW_THIS_MAY_BE_KM = 1000


def folded(heading: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


@dataclass(frozen=True)
class Column:
    key: str
    unit: str | None = None  # as the heading states it

    @property
    def factors(self) -> dict[str, float]:
        return _FACTORS.get(self.key.rpartition("_")[2], {})


def column_of(heading: str, keys: Collection[str]) -> Column | None:
    """A key's own name outranks another name for it."""
    name = folded(heading)
    for uses_other_names in (False, True):
        for key in keys:
            factors = Column(key).factors
            stem = key.rpartition("_")[0] if factors else key
            for each in _OTHER_NAMES.get(stem, ()) if uses_other_names else (stem,):
                unit = name.removeprefix(f"{each}_").removeprefix("in_")
                if name == each or (name.startswith(f"{each}_") and unit in factors):
                    return Column(key, None if name == each else unit)
    return None


def with_units(columns: list[Column | None], cells: list[str]) -> list[Column | None] | None:
    """The columns with the units that a row under the header gives them, or None if it is no such row."""
    units = [folded(cell) for cell in cells] + [""] * len(columns)
    stated = [
        (column, unit)
        for column, unit in zip(columns, units, strict=False)
        if unit not in ("", "deg", "degrees")
    ]
    if not any(units) or not all(column and unit in column.factors for column, unit in stated):
        return None
    return [column and Column(column.key, dict(stated).get(column, column.unit)) for column in columns]


def _degrees(text: str, hemispheres: str) -> float | str:
    """From degrees, minutes and seconds with a letter before or after, or else the text as it is."""
    plain = re.sub(r"[°º'\"\u2032\u2033\u2019\u201d:]", " ", text.upper()).replace(",", ".")
    match = re.fullmatch(
        r"\s*([NSEW-]?)\s*(\d{1,3})\s+(\d\d?(?:\.\d+)?)(?:\s+(\d\d?(?:\.\d+)?))?\s*([NSEW]?)\s*", plain
    )
    if not match or len(sign := match[1] + match[5]) > 1 or max(float(match[3]), float(match[4] or 0)) >= 60:
        return str(text)
    if sign not in ("", "-", *hemispheres):
        raise InputError(
            f"{text!r} is not {' or '.join(hemispheres)}. Longitude and latitude may be swapped."
        )
    value = int(match[2]) + float(match[3]) / 60 + float(match[4] or 0) / 3600
    return -value if sign in ("-", "S", "W") else value


class Measure:
    """Reads the numbers of one column. Text that is no number is left for the schema to accept or refuse."""

    def __init__(self, column: Column, cells: Iterable[str], mark: str | None, options: TableOptions) -> None:
        self._factors, self._mark, self._unit = column.factors, mark, column.unit
        self._hemispheres = {"lon": "EW", "lat": "NS"}.get(column.key, "")
        is_chainage = "chainage" in column.key or column.key in ("start_m", "end_m")
        if is_chainage and options.chainage and column.unit in (None, "mi", "mile", "miles"):
            self._unit = options.chainage.replace(".", "_")
            return
        numbers = [text for text in cells if is_number(text)]
        parted = next((text for text in numbers if re.search(r"[.,]\d*[1-9]", text)), None)
        if parted is None or self._factors is not _METRES:
            return
        if is_chainage and column.unit in ("mi", "mile", "miles"):
            raise InputError(
                f"{parted!r} could be decimal miles, or miles with chains or yards. Say which, "
                f"as {option('chainage', 'miles.yards')}."
            )
        most = _BELOW_THIS_MAY_BE_KM if is_chainage else 10 * (column.key == "length_m")
        if column.unit is None and all(abs(read_number(text, mark) or 0) < most for text in numbers):
            advice = f", or give {option('chainage', 'km')}" * is_chainage
            raise InputError(
                f"{parted!r} could be metres, kilometres or miles. Put the unit in the heading, "
                f"as (km){advice}."
            )

    def read(self, text: str) -> float | str:
        unit, number = self._unit, text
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
                    "as the part after the point comes to a mile or more."
                )
            return round(int(parts[1]) * MILE_M + rest_m, 6)
        value = read_number(number, self._mark)
        if value is None:
            return _degrees(text, self._hemispheres) if self._hemispheres else str(text)
        factor = self._factors.get(unit or "", 1.0)
        return value if factor == 1 else round(value * factor, 6)
