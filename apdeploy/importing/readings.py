"""Measured levels or losses, each with its distance from its transmitter."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from apdeploy.importing.signal_tables import (
    CELL,
    Selection,
    SignalTable,
    numbers,
    read_signal_table,
    same_text,
)
from apdeploy.scenario.fields import Decibels, Name, Table
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.errors import InputError, blamed_on, suggest, warn
from apdeploy.support.wording import counted, listed
from apdeploy.tables.headings import folded
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import Row, read_rows

_PLACES = dict.fromkeys(("distance_m", "lon", "lat", "x", "y"), float)
_FAR_M, _TOO_FAR_M = 5_000.0, 100_000.0  # from a transmitter to its nearest reading


class Transmitter(Table):
    site: Name
    lon: float | None = None
    lat: float | None = None
    x: float | None = None
    y: float | None = None
    budget_dbm: Decibels | None = None
    height_m: float | None = None


@dataclass(frozen=True, eq=False)
class Readings:
    """A survey's readings as losses.

    A level is stored as a loss from 0 dBm. A lost reading has the loss of the receiver's floor.
    """

    distance_m: Floats
    loss_db: Floats
    is_lost: Bools
    are_levels: bool
    points: Floats | None = None  # if known, the transmitters' coordinates and then the readings'
    are_degrees: bool = False
    site_height_m: Floats | None = None  # if a table of transmitters gives them


def read_transmitters(path: Path, options: TableOptions) -> list[Transmitter]:
    rows = read_rows(
        path, _NamedByCell, options, lambda heading: "cell" if CELL.fullmatch(folded(heading)) else None
    )
    found: list[Transmitter] = []
    for row in rows:
        name = row.values.pop("cell", row.values.get("site"))
        found.append(
            validate(Transmitter, row.values | ({"site": name} if name else {}), Source.at(row.place))
        )
        if None in (found[-1].lon, found[-1].lat) and (found[-1].lon, found[-1].lat) != (None, None):
            raise InputError(f"{row.place}: needs both lon and lat. Add the one that is missing.")
        if any(same_text(each.site, found[-1].site) for each in found[:-1]):
            raise InputError(f"{row.place}: {found[-1].site!r} is listed twice. Remove one row.")
        for key in ("budget_dbm", "height_m"):
            if (getattr(found[0], key) is None) != (getattr(found[-1], key) is None):
                raise InputError(
                    f"{row.place}: only some transmitters have a {key}. Give it for all, or for none."
                )
    return found


class _NamedByCell(Transmitter):
    cell: Name | None = None


def _own_transmitters(
    path: Path, table: SignalTable, transmitters: list[Transmitter]
) -> tuple[SignalTable, list[Transmitter]]:
    """Keep the readings of the listed transmitters, and return them with the transmitter of each."""
    keys = [key for key, heading in table.cell_headings.items() if CELL.fullmatch(folded(heading))]
    if not keys:
        if len(transmitters) > 1:
            raise InputError(
                f"{path}: does not say which transmitter sent each reading. Add a column called cell."
            )
        _note_pooled_cells(path, table)
        return table, transmitters * len(table.rows)
    columns = [[row.values.get(key, "") for row in table.rows] for key in keys]
    by_cell = {
        cell: next((each for each in transmitters if same_text(cell, each.site)), None)
        for cell in set().union(*columns)
    }
    cells = max(columns, key=lambda column: sum(by_cell[cell] is not None for cell in column))
    by_cell = {cell: by_cell[cell] for cell in cells}
    if not any(by_cell.values()):
        advice = suggest(cells[0], [each.site for each in transmitters])
        raise InputError(
            f"{path}: no reading comes from a transmitter that --sites lists. The first comes from "
            f"{cells[0]!r}. {advice}"
        )
    if unknown := sorted(repr(cell) for cell, found in by_cell.items() if found is None):
        count = sum(by_cell[cell] is None for cell in cells)
        warn(
            f"{path}: left out {counted(count, 'reading')} of {listed(unknown[:10])}, which --sites does not "
            "list."
        )
    rows = [row for row, cell in zip(table.rows, cells, strict=True) if by_cell[cell]]
    return replace(table, rows=rows), [found for cell in cells if (found := by_cell[cell])]


def _note_pooled_cells(path: Path, table: SignalTable) -> None:
    for key, heading in table.cell_headings.items():
        if len(cells := sorted({row.values[key] for row in table.rows if key in row.values})) > 1:
            warn(
                f"{path}: pools the readings of {len(cells)} cells ({', '.join(cells[:6])}) as if one "
                f'transmitter sent them all. Pick one with --where "{heading}={cells[0]}", or list them with '
                "--sites."
            )
            return


def _distances_m(points: Floats, are_degrees: bool) -> Floats:
    if not are_degrees:
        return np.hypot(*(points[1] - points[0]).T)
    from pyproj import Geod

    return np.array(Geod(ellps="WGS84").inv(*points[0].T.tolist(), *points[1].T.tolist())[2])


def _check_is_near(path: Path, points: Floats, are_degrees: bool, distance_m: Floats) -> None:
    sites, site = np.unique(points[0], axis=0, return_inverse=True)
    for number, place in enumerate(sites):
        own = np.flatnonzero(site.ravel() == number)
        nearest_m, spread_m = distance_m[own].min(), np.ptp(distance_m[own])
        if nearest_m > _TOO_FAR_M or (nearest_m > _FAR_M and nearest_m > spread_m):
            swapped_m = _distances_m(np.array([points[0, own, ::-1], points[1, own]]), are_degrees).min()
            advice = (
                "Its two coordinates look swapped."
                if swapped_m < nearest_m / 10
                else "Check its coordinates."
            )
            message = (
                f"{path}: the site at {place[0]:.10g},{place[1]:.10g} is {nearest_m / 1000:,.0f} km from the "
                f"readings. {advice}"
            )
            if nearest_m > _TOO_FAR_M:
                raise InputError(message)
            warn(message)


def _places(
    path: Path, rows: list[Row], sites: list[Transmitter] | None
) -> tuple[Floats, Floats | None, bool]:
    """The distances, the points if there are any, and whether those are in degrees."""
    pairs = [pair for pair in (("lon", "lat"), ("x", "y")) if any(pair[0] in row.values for row in rows)]
    shared = [
        pair
        for pair in pairs
        if sites and all(getattr(each, axis) is not None for each in sites for axis in pair)
    ]
    if not pairs and sites and sites[0].lon is not None:
        warn(f"{path}: has no coordinates, so those of the transmitter are not used.")
    if not pairs or (not shared and any("distance_m" in row.values for row in rows)):
        return numbers(rows, "distance_m"), None, False
    if not shared or not sites:
        raise InputError(
            f"{path}: has coordinates, not distances. Give the transmitter's, as --site "
            f"{','.join(pairs[0]).upper()}, or give each transmitter's {' and '.join(pairs[0])} in --sites."
        )
    axes, are_degrees = shared[0], shared[0][0] == "lon"
    points = np.array(
        [
            [[getattr(each, axis) for axis in axes] for each in sites],
            np.column_stack([numbers(rows, axis) for axis in axes]),
        ]
    )
    if are_degrees:
        from apdeploy.scenario.mainline.geometry import check_coordinates

        with blamed_on(str(path)):
            check_coordinates(points.reshape(-1, 2), "EPSG:4326")
    distance_m = _distances_m(points, are_degrees)
    _check_is_near(path, points, are_degrees, distance_m)
    if distance_m.max() > 5 * _TOO_FAR_M:  # a receiver with no fix logs 0, 0
        raise InputError(
            f"{rows[distance_m.argmax()].place}: is {distance_m.max() / 1000:,.0f} km from the transmitter. "
            "Correct its coordinates, or remove the row."
        )
    return distance_m, points, are_degrees


def carrier_offset_db(table: SignalTable, resource_blocks: int | None) -> float:
    """Return the offset from RSRP to the whole carrier's level, or 0 if `resource_blocks` is None.

    RSRP is the level of one subcarrier, and each resource block has 12 subcarriers.
    """
    if resource_blocks is not None and resource_blocks < 1:
        raise InputError(f"--resource-blocks is {resource_blocks}. Make it the carrier's number, such as 25.")
    if table.is_rsrp and resource_blocks is None:
        warn(
            f"{table.heading} is the level of one subcarrier, so it is compared with the power of one "
            "subcarrier. To compare it with the whole carrier's power, give --resource-blocks."
        )
    return 10 * math.log10(12 * resource_blocks) if resource_blocks else 0.0


def read_readings(
    path: Path,
    selection: Selection,
    *,
    transmitters: list[Transmitter] | tuple[float, float] | None,
    floor: float | None,
    drop_missing: bool,
    resource_blocks: int | None = None,
) -> Readings:
    """Read a survey. `floor` is the lowest level that the receiver hears, or the highest loss."""
    table, sites = read_signal_table(path, selection, _PLACES), None
    if isinstance(transmitters, list):
        table, sites = _own_transmitters(path, table, transmitters)
    else:
        _note_pooled_cells(path, table)
    if isinstance(transmitters, tuple):
        first, second = transmitters
        sites = [Transmitter(site="site", lon=first, lat=second, x=first, y=second)] * len(table.rows)
    (values, is_missing), rows, sign = table.values(), table.rows, 1 if table.key == "loss_db" else -1
    if is_missing.any() and floor is None and not drop_missing:
        raise InputError(
            f"{rows[is_missing.argmax()].place}: has no reading (rows without one: {is_missing.sum()}). "
            "If they were too weak to hear, give the receiver's --floor. If they were not taken, "
            "give --drop-missing."
        )
    if not (kept := np.flatnonzero(~(is_missing & drop_missing)).tolist()):
        raise InputError(
            f"{path}: has no reading in the column {table.heading!r}. Name another with --column."
        )
    rows, sites = [rows[each] for each in kept], sites and [sites[each] for each in kept]
    distance_m, points, are_degrees = _places(path, rows, sites)
    for row in np.flatnonzero(distance_m <= 0):
        raise InputError(
            f"{rows[row].place}: is {distance_m[row]:g} m from the transmitter. Remove it, "
            "or give a distance above 0."
        )
    loss_db, most_db = (
        np.where(is_missing, np.inf, sign * values)[kept],
        np.inf if floor is None else sign * floor,
    )
    if floor is not None and np.all(loss_db >= most_db):
        raise InputError(
            f"{path}: no reading is stronger than --floor {floor:g}. Check its sign, as in --floor=-95."
        )
    is_lost, loss_db, are_levels = loss_db >= most_db, np.minimum(loss_db, most_db), sign < 0
    if are_levels:
        loss_db = loss_db - carrier_offset_db(table, resource_blocks)
    if sites and are_levels and sites[0].budget_dbm is not None:
        loss_db, are_levels = loss_db + [each.budget_dbm for each in sites], False
    heights_m = (
        np.array([each.height_m for each in sites]) if sites and sites[0].height_m is not None else None
    )
    return Readings(distance_m, loss_db, is_lost, are_levels, points, are_degrees, heights_m)
