"""Reading height rasters, cropping them to the railway, and packing them for storage in a scenario."""

import base64
import math
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from apdeploy.scenario.mainline.rasters import metres_per_unit, open_raster, raster_files
from apdeploy.scenario.mainline.schema import Heights
from apdeploy.scenario.mainline.voids import without_voids
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import check_time
from apdeploy.support.errors import InputError, missing_extra
from apdeploy.support.wording import listed
from apdeploy.track.plane import LON_LAT, convert, parse_crs
from apdeploy.track.terrain import Terrain

COARSE_CELL_M = 200.0

_BORDER_M = 3500.0  # wide enough for the areas over which ruggedness and roughness are measured
_LEAST_CELL_M = 10.0
_MOST_CELLS = 25_000_000
_HEIGHT_RANGE_M = (-500.0, 9000.0)  # a value outside this range must be an undeclared code for no data
_HIGHEST_CLUTTER_M = 100.0


def pack(corner_m: Sequence[float], cell_m: float, grid_m: Floats) -> Heights:
    """Round the heights to whole metres, and compress them into text."""
    packed = base64.b64encode(zlib.compress(grid_m.round().astype("<i2").tobytes(), 3)).decode()
    return Heights(corner_m=list(corner_m), cell_m=cell_m, columns=grid_m.shape[1], packed=packed)


def _grid_m(heights: Heights) -> Floats:
    try:
        values = np.frombuffer(zlib.decompress(base64.b64decode(heights.packed)), "<i2")
        return values.reshape(-1, heights.columns).astype(np.float32)
    except (ValueError, zlib.error):
        raise InputError("is damaged. Remove it, and name the raster with terrain.") from None


def unpack(heights: Heights, clutter: Heights | None = None) -> Terrain:
    grid_m, clutter_m = _grid_m(heights), None if clutter is None else _grid_m(clutter)
    if clutter_m is not None and clutter_m.shape != grid_m.shape:
        raise InputError(
            "is not on the grid of the clutter's heights. Name the clutter's raster again with clutter."
        )
    return Terrain((heights.corner_m[0], heights.corner_m[1]), heights.cell_m, grid_m, clutter_m)


@contextmanager
def _opened(paths: Sequence[Path]) -> Iterator[list[Any]]:
    try:
        import rasterio
    except ImportError:
        raise missing_extra("terrain", "rasterio", "geo") from None
    try:
        with warnings.catch_warnings(action="ignore"), ExitStack() as stack:
            yield [stack.enter_context(open_raster(path)) for path in raster_files(paths)]
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{_named(paths)} cannot be read as a raster ({error}). Save it as GeoTIFF."
        ) from None


def _named(paths: Sequence[Path]) -> str:
    return (
        listed([str(path) for path in paths]) if len(paths) < 4 else f"{paths[0]} with {len(paths) - 1} more"
    )


def read_heights(
    paths: Sequence[Path], plane: str, places_m: Floats, unit: str | None
) -> tuple[Heights, list[str]]:
    """Merge raster files and folders of tiles into one terrain that covers the places. Also return notes."""
    with _opened(paths) as rasters:
        _check_covers(rasters, _named(paths), convert(places_m, plane, LON_LAT))
        pixel_m = _pixel_m(min(rasters, key=lambda each: _pixel_m(each, plane, places_m)), plane, places_m)
        corner_m, cell_m, shape = _grid_for(rasters[0], plane, places_m, pixel_m)
        grid_m, notes = _resampled(rasters, plane, places_m, Terrain(corner_m, cell_m, np.empty(shape)), unit)
    is_missing = ~((grid_m >= _HEIGHT_RANGE_M[0]) & (grid_m <= _HEIGHT_RANGE_M[1]))

    def share_of_track(marked: Any) -> float:
        return float(np.mean(Terrain(corner_m, cell_m, marked).height_m(places_m) > 0.5))

    if (share := share_of_track(is_missing)) > 0.5:
        raise InputError(
            f"{_named(paths)} has no data under {share:.0%} of the track. Use a raster that covers it."
        )
    grid_m, is_sea = without_voids(grid_m, is_missing, cell_m, pixel_m)
    name = paths[0].name if len(paths) == 1 else "The terrain"
    for marked, outcome in (
        (is_sea, "taken as sea level"),
        (is_missing & ~is_sea, "filled in from the heights around it"),
    ):
        if marked.any():
            notes.append(
                f"{name} has no data under {share_of_track(marked):.1%} of the track and {marked.mean():.1%} "
                f"of the area around it. That is {outcome}."
            )
    if cell_m > 1.05 * pixel_m:
        notes.append(
            f"{name} has cells of {pixel_m:.3g} m, which are averaged to {cell_m:g} m to limit the size of "
            "the grid."
        )
    heights = pack(corner_m, cell_m, grid_m)
    return heights.model_copy(update={"source_cell_m": round(pixel_m, 1)}), notes


def coarseness_notes(heights: Heights) -> list[str]:
    cell_m = max(heights.cell_m, heights.source_cell_m or 0)
    return [
        f"WARNING: the terrain has cells of {cell_m:,.0f} m. Beyond {COARSE_CELL_M:g} m they miss hills that "
        "block a path, and losses over them are less accurate. Use finer heights, or plan a smaller area."
    ] * (cell_m > COARSE_CELL_M + 1)


def read_clutter(
    paths: Sequence[Path], plane: str, terrain: Terrain, unit: str | None
) -> tuple[Heights, list[str]]:
    """Read the clutter's heights above the ground onto the terrain's grid. Missing data means no clutter."""
    with _opened(paths) as rasters:
        grid_m, notes = _resampled(rasters, plane, np.array([terrain.corner_m]), terrain, unit)
    is_known = (grid_m >= -1) & (grid_m <= _HEIGHT_RANGE_M[1])
    if not is_known.any():
        raise InputError(f"{_named(paths)} has no data around the track. Use a raster that covers it.")
    is_surface = np.mean(abs(grid_m - terrain.heights_m)[is_known]) < 0.5 * np.mean(grid_m[is_known])
    if is_surface or np.quantile(grid_m[is_known], 0.9) > _HIGHEST_CLUTTER_M:
        raise InputError(
            f"{_named(paths)} looks like heights above the sea. Give the heights of trees and buildings "
            "above the ground, which are a surface model less the terrain."
        )
    if not is_known.all():
        notes.append(f"The clutter has no data for {1 - is_known.mean():.0%} of the area, taken as bare.")
    return pack(terrain.corner_m, terrain.cell_m, np.where(is_known, grid_m, 0).clip(0)), notes


def _check_covers(rasters: list[Any], name: str, lon_lat: Floats) -> None:
    def inside(points: Floats) -> float:
        found = np.zeros(len(points), bool)
        for raster in rasters:
            with np.errstate(invalid="ignore"):
                column, row = ~raster.transform * tuple(convert(points, LON_LAT, raster.crs.to_wkt()).T)
            found |= (column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)
        return float(found.mean())

    if (share := inside(lon_lat)) < 1:
        if inside(lon_lat[:, ::-1]) > max(share, 0.5):
            raise InputError(
                f"{name} lies under the track only if its latitude and longitude are swapped. "
                "Put longitude first."
            )
        (west, south), (east, north) = lon_lat.min(axis=0), lon_lat.max(axis=0)
        raise InputError(
            f"{name} misses {1 - share:.1%} of the track. Use a raster that covers "
            f"longitude {west:.3f} to {east:.3f} and latitude {south:.3f} to {north:.3f}."
        )


def _pixel_m(raster: Any, plane: str, places_m: Floats) -> float:
    system = raster.crs.to_wkt()
    centre = convert(places_m[:1], plane, system)
    return float(np.hypot(*(convert(centre + np.diag(raster.res), system, plane) - places_m[0]).T).min())


def _grid_for(
    raster: Any, plane: str, places_m: Floats, pixel_m: float
) -> tuple[tuple[float, float], float, tuple[int, int]]:
    """Choose the grid's corner, cell size and shape. A raster in the same projection keeps its own cells."""
    low_m, high_m = np.floor(places_m.min(axis=0) - _BORDER_M), places_m.max(axis=0) + _BORDER_M
    fitting_m = math.sqrt(np.prod(high_m - low_m) / _MOST_CELLS)
    own_m = pixel_m if pixel_m <= COARSE_CELL_M else max(100.0, pixel_m / 4)
    cell_m = float(max(_LEAST_CELL_M, math.ceil(fitting_m), round(own_m)))
    if parse_crs(plane).equals(raster.crs.to_wkt(), ignore_axis_order=True) and abs(cell_m - pixel_m) < 1e-6:
        low_m -= (low_m - raster.transform * (0.5, 0.5)) % cell_m
    columns, rows = np.ceil((high_m - low_m) / cell_m).astype(int) + 1
    return (float(low_m[0]), float(low_m[1])), cell_m, (rows, columns)


def _resampled(
    rasters: list[Any], plane: str, places_m: Floats, like: Terrain, unit: str | None
) -> tuple[Floats, list[str]]:
    """Resample onto the grid of `like`, with NaN for missing data.

    Where tiles overlap, the finest is used.
    """
    from rasterio import Affine, band
    from rasterio.warp import Resampling, reproject

    (west_m, south_m), cell_m, shape = like.corner_m, like.cell_m, like.heights_m.shape
    north_up = Affine(cell_m, 0, west_m - cell_m / 2, 0, -cell_m, south_m + (shape[0] - 0.5) * cell_m)
    grid_m, notes = np.full(shape, np.nan, np.float32), []
    for pixel_m, raster in sorted(
        ((_pixel_m(each, plane, places_m), each) for each in rasters), key=lambda each: round(each[0])
    ):
        check_time()
        # An unmarked code for no data must not be blended into its neighbours.
        lowest = raster.read(1, out_shape=(min(raster.height, 4000), min(raster.width, 4000))).min()
        no_data = lowest if raster.nodata is None and lowest <= -9999 else raster.nodata
        # Linear interpolation would flatten the crests, and those are what block a path.
        method = "average" if pixel_m < cell_m / 2 else "cubic" if pixel_m <= COARSE_CELL_M else "nearest"
        tile = np.full(shape, np.nan, np.float32)
        reproject(
            band(raster, 1),
            tile,
            src_nodata=no_data,
            dst_transform=north_up,
            dst_crs=plane,
            dst_nodata=np.nan,
            resampling=Resampling[method],
        )
        factor, note = metres_per_unit(raster, unit)
        np.copyto(grid_m, factor * (tile * raster.scales[0] + raster.offsets[0]), where=np.isnan(grid_m))
        notes += [note] * bool(note and note not in notes)
    return grid_m[::-1], notes
