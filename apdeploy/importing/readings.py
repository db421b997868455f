"""Measured levels or losses, by distance or by coordinates."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from apdeploy.scenario.fields import Table
from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.errors import InputError, InputWarning, blamed_on
from apdeploy.tables.columns import Column, column_of
from apdeploy.tables.numbers import is_number
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import Row, read_rows, rows_of
from apdeploy.tables.sheets import read_sheet

_LOST = ("", "lost", "nan", "na", "n/a", "-", "--", "none", "no signal")


class ReadingRow(Table):
    distance_m: float | None = None
    lon: float | None = None
    lat: float | None = None
    x: float | None = None
    y: float | None = None
    level_dbm: float | None = None
    loss_db: float | None = None


@dataclass(frozen=True, eq=False)
class Readings:
    """Levels count as losses from 0 dBm. A lost reading has the loss at the floor."""

    distance_m: Floats
    loss_db: Floats
    is_lost: Bools
    are_levels: bool
    points: Floats | None = None  # the transmitter, and then each reading, if they have coordinates
    are_degrees: bool = False


def _rows(path: Path, options: TableOptions, column: int | None) -> list[Row]:
    """A table of numbers with no header has distances, and then levels in the column that is named."""
    keys = list(ReadingRow.model_fields)
    if (
        read_sheet(
            path, options, lambda cells: sum(column_of(cell, keys) is not None for cell in cells[:200]) > 1
        )
        and column is None
    ):
        return read_rows(path, ReadingRow, options, lambda heading: None)
    sheet = read_sheet(
        path,
        options,
        lambda cells: len(cells) > 1 and is_number(cells[0]) and 1 + all(map(is_number, filter(None, cells))),
    )
    if sheet is None:
        raise InputError(
            f"{path}: has no readings. Give it the columns distance_m, and level_dbm or loss_db."
        )
    width, wanted = max(len(cells) for _, cells in sheet.lines), 2 if column is None else column
    if not 2 <= wanted <= width:
        raise InputError(f"{path}: --column is {wanted}. Make it from 2 to {width}.")
    named = {1: Column("distance_m", "m"), wanted: Column("level_dbm")}
    return rows_of(
        sheet, sheet.lines, [named.get(number, Column("")) for number in range(1, width + 1)], {}, options
    )


def _numbers(rows: list[Row], key: str) -> Floats:
    for row in rows:
        if not isinstance(row.values.get(key), float) or not np.isfinite(row.values[key]):
            raise InputError(f"{row.place}, {key}: is {row.values.get(key, 'missing')!r}. Make it a number.")
    return np.array([row.values[key] for row in rows])


def _places(
    path: Path, rows: list[Row], site: tuple[float, float] | None
) -> tuple[Floats, Floats | None, bool]:
    """The distances, the points if there are any, and whether those are in degrees."""
    axes = next(
        (pair for pair in (("lon", "lat"), ("x", "y")) if any(pair[0] in row.values for row in rows)), None
    )
    if axes is None and site is not None:
        warnings.warn(f"{path}: has no coordinates, so --site is not used.", InputWarning, stacklevel=2)
    if axes is None or (site is None and any("distance_m" in row.values for row in rows)):
        return _numbers(rows, "distance_m"), None, False
    if site is None:
        raise InputError(
            f"{path}: has coordinates, not distances. Give the transmitter's, "
            f"as --site {','.join(axes).upper()}."
        )
    first, second = (_numbers(rows, axis) for axis in axes)
    points = np.vstack([site, np.column_stack([first, second])])
    if axes[0] == "x":
        return np.hypot(first - site[0], second - site[1]), points, False
    from pyproj import Geod

    from apdeploy.scenario.mainline.geometry import check_coordinates

    with blamed_on(str(path)):
        check_coordinates(points, "EPSG:4326")
    return (
        np.array(
            Geod(ellps="WGS84").inv(
                [site[0]] * len(rows), [site[1]] * len(rows), first.tolist(), second.tolist()
            )[2]
        ),
        points,
        True,
    )


def read_readings(
    path: Path,
    options: TableOptions,
    *,
    column: int | None,
    site: tuple[float, float] | None,
    floor: float | None,
    drop_missing: bool,
) -> Readings:
    """`floor` is the lowest level that the receiver hears, or the highest loss."""
    rows = _rows(path, options, column)
    key = "loss_db" if any("loss_db" in row.values for row in rows) else "level_dbm"
    sign = 1 if key == "loss_db" else -1
    # Loggers write 0 for a reading that never came.
    is_missing = np.array(
        [str(row.values.get(key, "")).casefold() in _LOST or row.values[key] == 0 for row in rows]
    )
    if is_missing.any() and floor is None and not drop_missing:
        raise InputError(
            f"{rows[is_missing.argmax()].place}: has no reading, like {is_missing.sum()} rows in all. "
            "If they were too weak to hear, give the receiver's --floor. If they were not taken, "
            "give --drop-missing."
        )
    if drop_missing:
        rows, is_missing = (
            [row for row, gone in zip(rows, is_missing, strict=True) if not gone],
            is_missing[~is_missing],
        )
    (distance_m, points, are_degrees), loss_db = _places(path, rows, site), np.full(len(rows), np.inf)
    loss_db[~is_missing] = sign * _numbers(
        [row for row, gone in zip(rows, is_missing, strict=True) if not gone], key
    )
    for row in np.flatnonzero(distance_m <= 0):
        raise InputError(
            f"{rows[row].place}: is {distance_m[row]:g} m from the transmitter. Remove it, "
            "or give a distance above 0."
        )
    most_db = np.inf if floor is None else sign * floor
    if floor is not None and np.all(loss_db >= most_db):
        raise InputError(
            f"{path}: every reading is past --floor {floor:g}. Check its sign, as in --floor=-95."
        )
    return Readings(
        distance_m, np.minimum(loss_db, most_db), loss_db >= most_db, sign < 0, points, are_degrees
    )
