"""The page that shows what an import kept and dropped. It is drawn as SVG, so that it stays small."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import shapely

from apdeploy.importing.account import Account
from apdeploy.importing.importer import Imported
from apdeploy.importing.survey import Feature, shapes_of
from apdeploy.report.page import render
from apdeploy.report.style import COLOURS, INK
from apdeploy.support.arrays import Floats
from apdeploy.support.wording import TextTable
from apdeploy.track.chainage import format_chainage

_WIDTH, _MARGIN = 1000.0, 70.0
_DETAIL = 0.05  # the tolerance for simplifying lines, in drawing units; it is small to allow zooming
_MOST_LABELS, _MOST_TUNNELS = 60, 300
_DROPPED_COLOURS = ("#9aa3ae", "#E69F00", "#CC79A7", "#56B4E9", "#b8a06a", "#7f9f7f")
_SPEED_COLOURS = ("#fdb863", "#e08214", "#5ab4ac", "#01665e", "#8073ac", "#2d004b")
_SPEED_BANDS_KMH = (60, 100, 140, 200, 250)


class _Sheet:
    """The transform from metres to drawing units, scaled so that the imported track fills the drawing."""

    def __init__(self, kept: list[Feature]) -> None:
        points_m = np.vstack([each.points for each in kept])
        low_m, high_m = points_m.min(axis=0), points_m.max(axis=0)
        self.scale = float(np.min(np.array([_WIDTH - 2 * _MARGIN, 560]) / np.maximum(high_m - low_m, 1)))
        self.height = max(240.0, self.scale * (high_m - low_m)[1] + 2 * _MARGIN)
        self._middle_m = (low_m + high_m) / 2
        # Labels slope across the track's general direction, so that it does not run through them.
        self.label_deg = 25 if np.cov(points_m.T)[0, 1] > 0 else -25

    def place(self, points_m: Floats) -> Floats:
        return (points_m - self._middle_m) * [self.scale, -self.scale] + [_WIDTH / 2, self.height / 2]

    def path(self, lines: list[Feature]) -> str:
        joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes_of(lines))))
        points_m, owner = shapely.get_coordinates(
            shapely.simplify(joined, _DETAIL / self.scale), return_index=True
        )
        moves = np.where(np.diff(owner, prepend=-1), "M", "L").tolist()
        return "".join(
            f"{move}{x:.2f} {y:.2f}"
            for move, (x, y) in zip(moves, self.place(points_m).tolist(), strict=True)
        )

    def layer(self, label: str, lines: list[Feature], colour: str, width: float) -> list[dict[str, Any]]:
        return [{"label": label, "path": self.path(lines), "colour": colour, "width": width}] if lines else []


def _speed_layers(sheet: _Sheet, kept: list[Feature]) -> list[dict[str, Any]]:
    bands = defaultdict(list)
    for line in kept:
        bands[int(np.searchsorted(_SPEED_BANDS_KMH, line.speed_kmh)) if line.speed_kmh else -1].append(line)
    layers = sheet.layer("no speed", bands.pop(-1, []), _DROPPED_COLOURS[0], 2)
    for band, lines in sorted(bands.items()):
        speeds_kmh = sorted(each.speed_kmh or 0 for each in lines)
        label = " to ".join(dict.fromkeys(f"{speeds_kmh[each]:g}" for each in (0, -1)))
        layers += sheet.layer(f"{label} km/h", lines, _SPEED_COLOURS[band], 4)
    return layers if bands else []


def _tables(account: Account) -> list[TextTable]:
    lengths_m = {"Read": account.read_m, "Kept": account.kept_m}
    lengths_m |= {f"Dropped: {reason}": metres for reason, metres in account.dropped_m.items()}
    by_speed, tunnels = Counter[float](), [each for each in account.kept + account.links if each.is_tunnel]
    for line in account.kept:
        by_speed[line.speed_kmh or 0] += line.length_m  # type: ignore[assignment]
    whole = (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes_of(tunnels)))) if tunnels else []
    )
    tunnels_m = sorted(shapely.length(whole).tolist(), reverse=True) if tunnels else []
    has_chainage = any(each.along_m for each in account.stations)
    tables = [
        TextTable(
            "Lengths", "", ["", "km"], [[key, f"{each / 1000:,.2f}"] for key, each in lengths_m.items()], "<>"
        ),
        TextTable(
            "Stations",
            "",
            ["station", "chainage", "from the track, m"],
            [
                [each.label, format_chainage(each.along_m) * has_chainage, f"{each.offset_m:.0f}"]
                for each in account.stations
            ],
            "<>>",
        ),
        TextTable(
            "Points that were passed over",
            "",
            ["name", "because"],
            [[each.name, reason] for reason, stations in account.passed_over.items() for each in stations],
            "<<",
        ),
        TextTable(
            "Tunnels",
            f"These are the longest {_MOST_TUNNELS} of {len(tunnels_m):,}."
            * (len(tunnels_m) > _MOST_TUNNELS),
            ["tunnel", "length, m"],
            [[str(number), f"{each:,.0f}"] for number, each in enumerate(tunnels_m[:_MOST_TUNNELS], start=1)],
            "<>",
        ),
        TextTable(
            "Line speeds",
            "",
            ["speed, km/h", "km"],
            [
                [f"{speed:g}" if speed else "none", f"{each / 1000:,.2f}"]
                for speed, each in sorted(by_speed.items())
                if any(by_speed)
            ],
            "<>",
        ),
        TextTable(
            "Curves",
            "",
            ["from", "to", "radius, m"],
            [[*map(format_chainage, curve[:2]), f"{curve.radius_m:,.10g}"] for curve, _ in account.curves],
            "<<>",
        ),
    ]
    return [each for each in tables if each.rows]


def import_page(imported: Imported) -> str:
    account = imported.account
    sheet, kept, layers = _Sheet(account.kept), account.kept + account.links, []
    for index, (reason, lines) in enumerate(each for each in account.dropped.items() if each[1]):
        layers += sheet.layer(
            f"dropped: {reason}", lines, _DROPPED_COLOURS[index % len(_DROPPED_COLOURS)], 1.5
        )
    layers += sheet.layer("curve", [Feature(points_m, {}) for _, points_m in account.curves], "#8fdcc3", 12)
    layers += sheet.layer("kept: open track", [each for each in kept if not each.is_tunnel], COLOURS[0], 2.5)
    layers += sheet.layer("kept: tunnel", [each for each in kept if each.is_tunnel], INK, 5)
    passed = [each for stations in account.passed_over.values() for each in stations]
    points = [
        {"name": each.label, "x": round(x, 2), "y": round(y, 2), "is_kept": is_kept}
        for is_kept, stations in ((False, passed), (True, account.stations))
        for each in stations
        for x, y in [sheet.place(each.point_m).tolist()]
    ]
    bar_m = 10 ** np.floor(np.log10(250 / sheet.scale))
    return render(
        "import.html",
        {},
        title=imported.description,
        imported=imported,
        size=(_WIDTH, round(sheet.height)),
        maps={"Track": layers, "Line speeds": _speed_layers(sheet, kept)},
        points=points,
        label_deg=sheet.label_deg,
        has_labels=len(account.stations) <= _MOST_LABELS,
        bar=(round(bar_m * sheet.scale, 2), f"{bar_m / 1000:g} km"),
        tables=_tables(account),
    )
