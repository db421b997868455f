"""From a table's headings to the keys of a schema and their units."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from difflib import SequenceMatcher

from apdeploy.support.errors import InputError, warn
from apdeploy.support.wording import listed
from apdeploy.tables.cells import Unreadable

MILE_M, CHAIN_M, YARD_M, FOOT_M = 1609.344, 20.1168, 0.9144, 0.3048
METRES = {
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("km", "kilometre", "kilometer", "kilometres", "kilometers"), 1000.0),
    **dict.fromkeys(("mi", "mile", "miles", "miles_chains", "miles_yards"), MILE_M),
    **dict.fromkeys(("ch", "chains"), CHAIN_M),
    **dict.fromkeys(("yd", "yards"), YARD_M),
    **dict.fromkeys(("ft", "foot", "feet"), FOOT_M),
}
# By the unit in a key's name, the units that it may be given in.
_FACTORS = {
    "m": METRES,
    "kmh": {"kmh": 1.0, "km_h": 1.0, "kph": 1.0, "mph": MILE_M / 1000},
    "dbm": {"dbm": 1.0},
    "db": {"db": 1.0},
    "deg": {"deg": 1.0, "degrees": 1.0},
}
_OTHER_UNITS = re.compile(
    r"(in_)?(mm|cm|in|inch|inches|k?w|mw|watts?|dbw|dbi|dbuv|rad|mrad|gon|m_s|ms|kn|kt)"
)
_STARTS = ("from", "from_chainage", "chainage_from", "begin", "start_sta", "begin_sta", "von")
_ENDS = ("to", "to_chainage", "chainage_to", "end_sta", "bis")
_OTHER_NAMES = {
    "lon": ("longitude", "lng", "long", "stop_lon"),
    "lat": ("latitude", "stop_lat"),
    "x": ("easting", "x_m", "easting_m"),
    "y": ("northing", "y_m", "northing_m"),
    "name": ("station", "section", "station_name", "section_name", "stop_name"),
    "line": ("elr", "route", "line_name", "line_ref", "code_ligne"),
    "curve_radius": ("radius", "min_radius", "minimum_radius"),
    "start_chainage": ("start", "chainage_start", "platform_start", *_STARTS),
    "end_chainage": ("end", "chainage_end", "platform_end", *_ENDS),
    "start": ("start_chainage", *_STARTS),
    "end": ("end_chainage", *_ENDS),
    "chainage": (
        "mileage",
        "centre_chainage",
        "center_chainage",
        "platform_centre",
        "platform_center",
        "centre",
        "center",
    ),
    "length": ("platform_length",),
    "site": ("ap", "access_point", "mast", "site_name", "site_id", "mast_id", "mast_name"),
    "level": ("rssi", "rxlev", "rx_lev", "rsrp", "ss_rsrp", "signal", "signal_strength", "rx_level"),
    "azimuth": ("azimuths", "bearing"),
    "tilt": ("downtilt",),
    "height": ("mast_height", "antenna_height"),
    "loss": ("path_loss", "pathloss"),
    "speed": ("line_speed", "speed_limit", "max_speed", "maxspeed", "v_max", "vmax"),
    "tunnel": ("is_tunnel", "in_tunnel"),
    "tx_power": ("power",),
    "budget": ("eirp",),
    "distance": ("dist", "range"),
}
# What may follow the name of a key that has no unit of its own.
_ASIDES = ("y_n", "yes_no", "deg", "degrees", "dms", "wgs84", "wgs_84")
_REMARKS = re.compile(r"(note|remark|comment|description)s?(_.*)?|备注")  # for people, and not read
_NUMBERINGS = ("no", "nr", "sn", "s_n", "s_no", "item", "row", "序号")
# The words of a heading that spans several columns, each with the keys that it is about.
_GROUPS = {"chainage|station|stationing|mileage|position|location": "chainage|start|end|position"}
_GROUPS |= {"length": "length", "radius|radii": "radius", "distance": "distance"}
_ALIKE = 0.8  # a name at least this similar to a key is treated as a misspelling of it

# For a heading that is no key: the key under which to read it, or None if it is unknown.
Others = Callable[[str], str | None]


def folded(heading: str) -> str:
    """Normalise a heading to lower-case words joined by underscores."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


@dataclass(frozen=True)
class Column:
    key: str  # empty if the column is passed over
    unit: str | None = None  # as the heading states it

    @property
    def factors(self) -> dict[str, float]:
        return _FACTORS.get(self.key.rpartition("_")[2], {})

    @property
    def stem(self) -> str:
        return self.key.rpartition("_")[0] if self.factors else self.key


def _matches(heading: str, keys: Collection[str]) -> list[Column]:
    """Return the keys that a heading can stand for. Matches of a key's own name come before its synonyms."""
    name, found = folded(heading), []
    for uses_other_names in (False, True):
        # Where a table has both, "from chainage" is a chainage and not a distance into a section.
        for column in map(Column, sorted(keys, key=lambda key: uses_other_names and "chainage" not in key)):
            for each in _OTHER_NAMES.get(column.stem, ()) if uses_other_names else (column.stem,):
                unit = name.removeprefix(f"{each}_").removeprefix("in_")
                if name == each or (name.startswith(f"{each}_") and unit in (column.factors or _ASIDES)):
                    found.append(Column(column.key, unit if name != each and column.factors else None))
                elif name == f"km_{each}" and column.factors is METRES:
                    found.append(Column(column.key, "km"))
    return found


def column_of(heading: str, keys: Collection[str]) -> Column | None:
    return next(iter(_matches(heading, keys)), None)


def is_for_people(heading: str) -> bool:
    """Whether a column holds remarks or row numbers, which are passed over with no note."""
    return not (name := folded(heading)) or bool(_REMARKS.fullmatch(name)) or name in _NUMBERINGS


def _mistake(heading: str, keys: Collection[str]) -> str | None:
    """Return an error message if a heading looks like a misspelt key or has an unknown unit."""
    name, bare = folded(heading), folded(re.sub(r"[(\[].*", "", heading))
    alike: dict[str, float] = {}
    for column in map(Column, keys):
        for each in (column.stem, *_OTHER_NAMES.get(column.stem, ())):
            unit = name.removeprefix(f"{each}_")
            if name.startswith(f"{each}_") and (bare == each or _OTHER_UNITS.fullmatch(unit)):
                units = [one for one in ("m", "km", "ft", "kmh", "mph", "dbm", "db") if one in column.factors]
                advice = f"Give it in {' or '.join(units)}." if units else f"Call it {column.key}."
                if column.key in ("x", "y"):
                    advice = (
                        "Give coordinates in the unit of their coordinate system, which is metres if that is "
                        f"local, and call the column {column.key}."
                    )
                return f"the column {heading!r} has a unit that is not known. {advice}"
            for written, ours in ((bare, each), (name, column.key)):
                is_shuffled = len(ours) > 3 and sorted(written) == sorted(ours)
                ratio = 0.9 if is_shuffled else SequenceMatcher(None, written, ours).ratio()
                is_shortened = len(written) > 2 and column.stem.startswith(written) and "_" not in column.stem
                # A short word with another first letter is another word, as "owner" is to "power".
                is_comparable = len(ours) > 3 and (written[:1] == ours[0] or len(ours) > 6 or is_shuffled)
                ratio = max(ratio * is_comparable, _ALIKE * is_shortened)
                alike[column.key] = max(alike.get(column.key, 0.0), ratio)
    key = max(alike, key=lambda each: alike[each], default="")
    return f"has an unknown column {name!r}. Did you mean '{key}'?" if key and alike[key] >= _ALIKE else None


def columns_of(
    origin: str, headings: list[str], keys: list[str], others: Others | None
) -> list[Column | None]:
    """A column for each heading, or None where there is no heading."""
    for heading in headings:
        if isinstance(heading, Unreadable):
            raise InputError(f"{origin}: {heading}")
    columns = [column_of(heading, keys) for heading in headings]

    def has_its_own_name(index: int) -> bool:
        column = columns[index]
        return column is not None and folded(headings[index]).startswith(column.stem)

    for index, column in enumerate(columns):
        rivals = [at for at, each in enumerate(columns) if column and each and each.key == column.key]
        if column and len(rivals) > 1:
            if sum(map(has_its_own_name, rivals)) != 1 or column.factors:
                raise InputError(
                    f"{origin}: has the column {column.key!r} twice, as "
                    f"{listed([repr(headings[at]) for at in rivals])}. Remove or rename all but one."
                )
            columns[index] = column if has_its_own_name(index) else None
    missing = [key for key in keys if not any(each and each.key == key for each in columns)]
    unknown = []
    for index, heading in enumerate(headings):
        if columns[index] is not None or not heading:
            continue
        is_a_remark = bool(_REMARKS.fullmatch(folded(heading))) or not folded(heading)
        columns[index] = Column("" if others is None or is_a_remark else others(heading) or "")
        if columns[index] == Column("") and not is_for_people(heading):
            if mistake := _mistake(heading, missing):
                raise InputError(f"{origin}: {mistake} To keep it unread, call it notes_{folded(heading)}.")
            unknown.append(repr(heading))
    if unknown:
        warn(
            f"{origin}: passed over {listed(unknown)}, since no key has "
            f"{'that name' if len(unknown) == 1 else 'those names'}."
        )
    return columns


def unit_named_in(text: str) -> str | None:
    """The unit of length in words such as "Chainage (km)" or "All distances in feet"."""
    found = re.findall(r"(?:[(\[]\s*|\bin\s+|\bunits?\s*[:=]\s*|_)([a-z]+)(?![\w/])", text.casefold())
    return next((each for each in found if each in METRES), None)


def with_units_from_above(columns: list[Column | None], above: Collection[str]) -> list[Column | None]:
    """Apply the unit of a spanning heading, such as "Chainage (km)" above "Start" and "End"."""
    for text in above:
        for words, keys in _GROUPS.items():
            if (unit := unit_named_in(text)) and re.fullmatch(rf"({words})s?_(in_)?{unit}", folded(text)):
                columns = [
                    Column(each.key, unit)
                    if each and each.factors is METRES and not each.unit and re.search(keys, each.key)
                    else each
                    for each in columns
                ]
    return columns


def with_units(columns: list[Column | None], cells: list[str]) -> list[Column | None] | None:
    """The columns with the units that a row under the header gives them, or None if it is no such row."""
    units = [folded(cell) for cell in cells] + [""] * len(columns)
    stated = [
        (column, unit)
        for column, unit in zip(columns, units, strict=False)
        if unit not in ("", "deg", "degrees") and column != Column("")
    ]
    is_all_units = all(column and unit in column.factors for column, unit in stated)
    has_only_dashes = all(cell.strip("[]()") in ("", "-", "°") for cell in cells)
    if not is_all_units or not (stated or has_only_dashes or {"deg", "degrees"} & set(units)):
        return None
    return [column and Column(column.key, dict(stated).get(column, column.unit)) for column in columns]
