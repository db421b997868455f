"""Where masts may stand, and where those of a given plan do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from apdeploy.scenario.mainline.corridor import check_spacing
from apdeploy.scenario.mainline.geometry import Geometry, check_coordinates
from apdeploy.scenario.mainline.schema import MainlineFile, MastRow, SiteRow
from apdeploy.scenario.mainline.stretches import (
    Stretch,
    Tunnel,
    branch_number,
    checked_chainage_m,
    stretch_of,
    within,
)
from apdeploy.scenario.messages import Path, Source
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.errors import InputError, blamed_on
from apdeploy.track.plane import LON_LAT, convert
from apdeploy.track.points import resample

SAME_MAST_M = 2.0  # five decimals of a degree come to about a metre
_FURTHEST_FROM_TRACK_M = 50_000.0
_ROUNDING_M = 0.02
_AGREEMENT_M = 25.0


@dataclass(frozen=True, eq=False)
class Masts:
    """A value per mast. One beside the track has the chainage of the nearest track."""

    xy_m: Floats
    branch: Ints
    chainage_m: Floats
    tx_power_dbm: Floats
    height_m: Floats
    price: Floats  # NaN where it has none
    fixed: Bools
    forbidden: Bools
    label: Any  # None where it has none

    def __len__(self) -> int:
        return len(self.branch)

    def __getitem__(self, index: Ints | Bools) -> "Masts":
        return Masts(*(getattr(self, each.name)[index] for each in fields(self)))

    def __add__(self, other: "Masts") -> "Masts":
        return Masts(
            *(np.concatenate([getattr(self, each.name), getattr(other, each.name)]) for each in fields(self))
        )

    def in_order(self) -> "Masts":
        return self[np.lexsort((self.chainage_m.round(3), self.branch))]

    def matches(self, xy_m: Floats) -> tuple[Ints, Ints]:
        """The points that are at one of these masts, and which."""
        distances_m, nearest = KDTree(self.xy_m).query(xy_m)
        return np.flatnonzero(distances_m <= SAME_MAST_M), nearest[distances_m <= SAME_MAST_M]


class SiteRules:
    def __init__(self, file: MainlineFile, geometry: Geometry, tunnels: list[Tunnel], source: Source) -> None:
        self._file, self._geometry = file, geometry
        self._in_tunnel = [
            Stretch(each.branch, each.start_m + 1e-3 * (each.start_m > 0), each.end_m - 1e-3)
            for tunnel in tunnels
            for each in tunnel.stretches
        ]
        rows: list[tuple[Path, SiteRow]] = [(("sites", index), row) for index, row in enumerate(file.sites)]
        self._stretches = [
            (stretch_of(row, geometry.network, path, source), row) for path, row in rows if not row.is_placed
        ]
        rows = [(path, row) for path, row in rows if row.is_placed]
        self.listed = self._unlisted(self.positions_m([(path, row, source) for path, row in rows]))
        for index, (_, row) in enumerate(rows):
            self.listed.fixed[index] = row.status in ("existing", "fixed")
            self.listed.forbidden[index] = row.status == "forbidden"
            self.listed.label[index] = row.site
            _set(
                self.listed,
                index,
                0.0 if row.status == "existing" and row.price is None else row.price,
                row,
            )

    def positions_m(self, rows: Sequence[tuple[Path, MastRow, Source]]) -> Floats:
        xy_m = np.array([self._position_m(*row) for row in rows]).reshape(-1, 2)
        for first, second in sorted(KDTree(xy_m).query_pairs(SAME_MAST_M)):
            other = rows[first][2].place(*rows[first][0])
            raise rows[second][2].error(
                rows[second][0], f"is at the same place as {other}. Remove or move one."
            )
        return xy_m

    def _position_m(self, path: Path, row: MastRow, source: Source) -> Floats:
        network, by_chainage_m = self._geometry.network, None
        if row.chainage_m is not None:
            number = branch_number(row.branch, network, path, source)
            chainage_m = checked_chainage_m(row.chainage_m, network, number, (*path, "chainage_m"), source)
            by_chainage_m = network.branches[number].points_at(np.array([chainage_m]))[0]
        if row.lon is None and row.x is None:
            if by_chainage_m is None:
                raise source.error(path, "has no place. Give lon and lat, x and y, or branch and chainage_m.")
            return by_chainage_m
        point, crs = (
            ([row.x, row.y], self._geometry.crs) if row.lon is None else ([row.lon, row.lat], LON_LAT)
        )
        with blamed_on(source.place(*path)):
            xy_m, offset_m = self._near_the_track_m(np.array([point]), crs)
        if by_chainage_m is not None and math.dist(xy_m, by_chainage_m) > offset_m + _AGREEMENT_M:
            raise source.error(
                path, "its coordinates and its chainage_m are different places. Correct one, or empty it."
            )
        return xy_m

    def _near_the_track_m(self, point: Floats, crs: str) -> tuple[Floats, float]:
        check_coordinates(point, crs)
        both_m = convert(np.vstack([point, point[:, ::-1]]), crs, self._geometry.plane)
        offset_m, if_swapped_m = self._geometry.network.locate(np.nan_to_num(both_m, posinf=1e9))[2]
        if offset_m > _FURTHEST_FROM_TRACK_M:
            cause = (
                "Check its coordinates."
                if if_swapped_m > _FURTHEST_FROM_TRACK_M
                else "Its coordinates or the track's are swapped: put longitude, or east, first."
            )
            raise InputError(f"is {offset_m / 1000:,.0f} km from the track. {cause}")
        return both_m[0], offset_m

    def _unlisted(self, xy_m: Floats, at: tuple[Ints, Floats] | None = None) -> Masts:
        """Masts under the rules for their stretches."""
        branch, chainage_m, offset_m = (*at, 0.0) if at else self._geometry.network.locate(xy_m)
        price = math.nan if self._file.priced else 1.0
        masts = Masts(
            xy_m,
            branch,
            chainage_m,
            np.full(len(xy_m), self._file.radio.tx_power_dbm),
            np.full(len(xy_m), self._file.radio.mast_height_m),
            np.full(len(xy_m), price if self._file.grid.site_price is None else self._file.grid.site_price),
            np.zeros(len(xy_m), bool),
            within(self._in_tunnel, branch, chainage_m) & (offset_m <= SAME_MAST_M),
            np.full(len(xy_m), None, object),
        )
        for stretch, row in self._stretches:
            inside = stretch.holds(branch, chainage_m)
            masts.forbidden[inside] |= row.status == "forbidden"
            _set(masts, inside, row.price, row)
        return masts

    def candidates(self, source: Source) -> Masts:
        masts = self.listed
        if not self._file.grid.listed_sites_only:
            check_spacing(self._geometry, "site_spacing_m", self._file.grid.site_spacing_m, source)
            grid = resample(self._geometry.network, self._file.grid.site_spacing_m)
            on_grid = self._unlisted(grid.xy_m, (grid.branch, grid.chainage_m))
            masts += on_grid[np.delete(np.arange(len(grid)), self.listed.matches(grid.xy_m)[0])]
        if len(masts) == 0:
            raise source.error(
                ("grid", "listed_sites_only"), "is true, but no site is listed. Add [[sites]] with places."
            )
        for index in np.flatnonzero(np.isnan(masts.price) & ~masts.forbidden):
            place = self._geometry.network.place(masts.branch[index], masts.chainage_m[index])
            raise source.error(
                ("grid", "site_price"),
                f"is missing, and the site at {place} has no price of its own. Add one.",
            )
        masts.price[np.isnan(masts.price)] = 0.0
        return masts.in_order()

    def masts_at(self, xy_m: Floats, candidates: Masts) -> Masts:
        """A mast at a candidate site has that site's chainage, power, height, price and status."""
        masts = self._unlisted(xy_m.copy())
        given, known = candidates.matches(xy_m)
        for name in (each.name for each in fields(Masts) if each.name != "xy_m"):
            getattr(masts, name)[given] = getattr(candidates, name)[known]
        # A trip through longitude and latitude moves a mast by a hair, which must not change a verdict.
        is_same = np.hypot(*(xy_m[given] - candidates.xy_m[known]).T) < _ROUNDING_M
        masts.xy_m[given[is_same]] = candidates.xy_m[known[is_same]]
        return masts

    def given_masts(self, rows: Sequence[tuple[Path, MastRow, Source]], candidates: Masts) -> Masts:
        masts = self.masts_at(self.positions_m(rows), candidates)
        for index, (_, row, _) in enumerate(rows):
            _set(masts, index, None, row)
            masts.label[index] = row.site or masts.label[index]
        return masts


def _set(masts: Masts, where: int | Bools, price: float | None, row: MastRow) -> None:
    for values, value in (
        (masts.price, price),
        (masts.tx_power_dbm, row.tx_power_dbm),
        (masts.height_m, row.height_m),
    ):
        if value is not None:
            values[where] = value
