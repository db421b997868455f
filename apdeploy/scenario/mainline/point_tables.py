"""Track from a table of points."""

from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from apdeploy.scenario.fields import Name
from apdeploy.scenario.mainline.schema import Line, TrackAttributes
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.arrays import Floats, segment_lengths_m
from apdeploy.support.errors import InputError
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import read_rows
from apdeploy.track.ordering import order_of
from apdeploy.track.plane import LON_LAT

_DEGREE_M = 111_200.0


class PointRow(TrackAttributes):
    """A point on the track. Its attributes apply from this point to the next."""

    line: Name | None = None
    lon: float | None = None
    lat: float | None = None
    x: float | None = None
    y: float | None = None


Run = list[tuple[str, PointRow]]  # the rows of one line, each with its place in the file


def read_points(
    path: Path, options: TableOptions, purpose: str | None = None
) -> tuple[list[Line], str | None, list[str]]:
    """Return the lines, their coordinate system if the headings reveal it, and notes."""
    rows = [
        (row.place, validate(PointRow, row.values, Source.at(row.place)))
        for row in read_rows(path, PointRow, options, purpose=purpose)
    ]
    axes = (
        ("lon", "lat") if any(row.lon is not None or row.lat is not None for _, row in rows) else ("x", "y")
    )
    has_names = any(row.line for _, row in rows)
    for place, row in rows:
        if any(getattr(row, axis) is None for axis in axes):
            raise InputError(f"{place}: needs both {' and '.join(axes)}. Add them, or remove the row.")
    runs = [list(group) for _, group in groupby(rows, key=lambda entry: entry[1].line)]
    if any(len(run) < 2 for run in runs) and all(row.line for _, row in rows):  # the lines' rows are mixed
        names = dict.fromkeys(row.line for _, row in rows)
        runs = [[entry for entry in rows if entry[1].line == name] for name in names]
    lines, notes = [], list[str]()
    for run in runs:
        if len(run) < 2:
            advice = "Name its line in every row." if has_names else "Add more points."
            raise InputError(f"{run[0][0]}: is a line of one point. {advice}")
        run = _in_order(run, axes, path, notes)
        points = [[getattr(row, axis) for axis in axes] for _, row in run]
        start = 0
        for attributes, alike in groupby(_attributes(row) for _, row in run[:-1]):
            stop = start + len(list(alike))
            lines.append(Line(name=run[0][1].line, points=points[start : stop + 1], **attributes))
            start = stop
    return lines, LON_LAT if axes[0] == "lon" else None, notes


def _attributes(row: PointRow) -> dict[str, Any]:
    return {key: getattr(row, key) for key in TrackAttributes.model_fields}


def _roughly_in_metres(points: Floats) -> Floats:
    if not np.all(abs(points) <= (360, 90)):
        return points
    east = (points[:, 0] - points[0, 0] + 180) % 360 - 180
    return _DEGREE_M * np.column_stack([east * np.cos(np.radians(points[:, 1].mean())), points[:, 1]])


def _in_order(run: Run, axes: tuple[str, str], path: Path, notes: list[str]) -> Run:
    points_m = _roughly_in_metres(np.array([[getattr(row, axis) for axis in axes] for _, row in run]))
    order = order_of(points_m)
    if len(order.reversals) == 0:
        if order.chained is not None:
            notes.append(
                f"{run[-1][0]}: is one step short of the line's first point, so the ring was closed."
            )
        return run if order.chained is None else [*run, run[0]]
    place, name = run[order.reversals[0]][0], run[0][1].line
    # A row's attributes apply up to the next point, so rows can be reordered only if they all agree.
    is_uniform = all(_attributes(row) == _attributes(run[0][1]) for _, row in run[:-1])
    if order.is_unclear or (order.chained is not None and not is_uniform):
        raise InputError(
            f"{place}: the line turns back here, so the points are not in order, and the right order is not "
            "clear. Sort the rows along the track, and give each branch its own name in a column called line."
        )
    if order.chained is None:
        notes.append(f"{place}: the line turns back here, and was kept as it is. Check that point.")
        return run
    given_km, chained_km = (
        segment_lengths_m(each).sum() / 1000 for each in (points_m, points_m[order.chained])
    )
    notes.append(
        f"The points{f' of {name}' * bool(name)} in {path.name} were not in order, so each was chained to "
        f"its nearest neighbours{', which closes a ring' * bool(order.chained[0] == order.chained[-1])}. "
        f"That makes about {chained_km:,.1f} km, where the file's order makes {given_km:,.1f} km."
    )
    return [run[index] for index in order.chained]
