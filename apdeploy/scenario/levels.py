"""Predicted or measured levels, in place of a path-loss model."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import model_validator

from apdeploy.scenario.fields import Chainage, Name, Table, clean_name
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError
from apdeploy.tables.headings import column_of
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import read_rows
from apdeploy.tables.writing import unguarded

NO_SIGNAL_DBM = -200.0
MOST_LEVELS = 60_000_000
LEVELS_NOTE = (
    "Where levels come from a table, the transmit power, the gains and the path loss are not used. "
    "The shadowing and radio.system_loss_db are."
)
_HIGHEST_DBM = 60.0
_SITE = "site "  # a prefix that keeps a site's name from clashing with the other columns


class PlaceRow(Table):
    branch: Name | None = None
    position_m: float | None = None
    chainage_m: Chainage | None = None


class Levels(Table):
    """A table of levels in the form that a loaded scenario stores: for each site, a level at each place."""

    places: list[PlaceRow]
    by_site: dict[str, list[float]]

    @model_validator(mode="after")
    def _is_a_rectangle(self) -> Self:
        if not self.by_site or any(len(each) != len(self.places) for each in self.by_site.values()):
            raise ValueError("needs a level for each site at each place. Give the path of a table instead.")
        return self


def read_levels(path: Path, options: TableOptions) -> Levels:
    """Read a table with a row for each place and a column for each site. An empty cell means no signal."""
    names: list[str] = []

    def site_of(heading: str) -> str:
        names.append(clean_name(unguarded(heading)))
        return _SITE + names[-1]

    try:
        rows = read_rows(path, PlaceRow, options, site_of, "levels")
    except ValueError as error:
        raise (error if isinstance(error, InputError) else InputError(f"{path}: a heading {error}")) from None
    if not names:
        raise InputError(f"{path}: has no site. Add a column of levels for each.")
    places = []
    for row in rows:
        keys = {key: value for key, value in row.values.items() if not key.startswith(_SITE)}
        places.append(validate(PlaceRow, keys, Source.at(row.place)))
        if (places[-1].position_m is None) == (places[-1].chainage_m is None):
            raise InputError(f"{row.place}: needs one of position_m and chainage_m. Give one.")
        for key, value in row.values.items():
            if key.startswith(_SITE) and not (isinstance(value, float) and -400 <= value <= _HIGHEST_DBM):
                if column_of(key.removeprefix(_SITE), ("site",)):
                    raise InputError(f"{path}: lists its sites in rows. Pivot it, to have a column for each.")
                raise InputError(
                    f"{row.place}, {key}: {value!r} is not a level in dBm. Give a level, not a loss, "
                    "or leave it empty."
                )
    return Levels(
        places=places,
        by_site={name: [row.values.get(_SITE + name, NO_SIGNAL_DBM) for row in rows] for name in names},
    )


def interpolated(places_m: Floats, levels_dbm: Floats, wanted_m: Floats, what: str) -> Floats:
    """Interpolate each site's row of levels at `wanted_m`.

    The table must reach both ends of that range, to within the median spacing of its places.
    """
    order = np.argsort(places_m)
    places_m, gaps_m = places_m[order], np.diff(places_m[order])
    if np.any(gaps_m == 0):
        raise InputError(f"has two rows at {places_m[gaps_m.argmin()]:.10g} m of {what}. Remove one.")
    if len(gaps_m) == 0 or max(places_m[0] - wanted_m.min(), wanted_m.max() - places_m[-1]) > np.median(
        gaps_m
    ):
        raise InputError(
            f"does not span {what}, from {wanted_m.min():.10g} to {wanted_m.max():.10g} m. "
            "Add rows up to both ends."
        )
    return np.array([np.interp(wanted_m, places_m, row[order]) for row in levels_dbm])
