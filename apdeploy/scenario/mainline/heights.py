"""A height raster, cut to the railway and packed so that a resolved scenario can carry it."""

import base64
import math
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.schema import Heights
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError, missing_extra
from apdeploy.tables.limits import MOST_GEODATA_MB, check_size
from apdeploy.track.plane import LON_LAT, convert
from apdeploy.track.points import resample
from apdeploy.track.terrain import Terrain

_BORDER_M = 3500.0  # takes in the ruggedness cells and the roughness beam
_DRIVERS = ("GTiff", "SRTMHGT", "AAIGrid", "EHdr", "HFA", "DTED", "USGSDEM", "XYZ")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_LEAST_CELL_M = 30.0
_MOST_CELLS = 2_000_000
_HEIGHT_RANGE_M = (-500.0, 9000.0)  # anything else is an unmarked code for no data


def unpack(heights: Heights) -> Terrain:
    try:
        values = np.frombuffer(zlib.decompress(base64.b64decode(heights.packed)), "<i2").reshape(
            -1, heights.columns
        )
    except (ValueError, zlib.error):
        raise InputError("is damaged. Remove it, and name the raster with terrain.") from None
    return Terrain((heights.corner_m[0], heights.corner_m[1]), heights.cell_m, values.astype(np.float64))


def read_heights(path: Path, geometry: Geometry) -> tuple[Heights, list[str]]:
    """Heights to the metre. No data counts as sea level, and the notes say how much there is."""
    try:
        import rasterio
    except ImportError:
        raise missing_extra("terrain", "rasterio", "geo") from None
    track_m = resample(geometry.network, 200.0).xy_m
    try:
        with warnings.catch_warnings(action="ignore"), _open(path) as raster:
            if raster.crs is None:
                raise InputError(
                    f"{path} has no coordinate system. Assign it one, as with `rio edit-info --crs`."
                )
            _check_covers(raster, path, geometry.lon_lat(track_m))
            corner_m, cell_m, grid = _resampled(raster, geometry.plane, track_m)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} cannot be read as a raster ({error}). Save it as GeoTIFF.") from None
    missing = ~((grid >= _HEIGHT_RANGE_M[0]) & (grid <= _HEIGHT_RANGE_M[1]))
    share = np.mean(Terrain(corner_m, cell_m, missing.astype(float)).height_m(track_m) > 0.5)
    if share > 0.5:
        raise InputError(f"{path} has no data under {share:.0%} of the track. Use a raster that covers it.")
    notes = [
        f"{path.name} has no data under {share:.1%} of the track and {missing.mean():.0%} of the area "
        "around it. "
        "That is taken as sea level."
    ] * bool(missing.any())
    packed = base64.b64encode(
        zlib.compress(np.where(missing, 0, grid).round().astype("<i2").tobytes())
    ).decode()
    return Heights(corner_m=list(corner_m), cell_m=cell_m, columns=grid.shape[1], packed=packed), notes


def _open(path: Path) -> Any:
    """Other drivers than these, and sidecars that are not TIFF, can point to network addresses."""
    import rasterio

    check_size(path, MOST_GEODATA_MB)
    for sidecar in path.parent.iterdir():
        if sidecar.name.lower() in (f"{path.name.lower()}.ovr", f"{path.name.lower()}.msk"):
            with sidecar.open("rb") as file:
                if file.read(4) not in _TIFF_STARTS:
                    raise InputError(
                        f"{sidecar} is not a TIFF file, and would be read with the raster. Remove it."
                    )
    for driver in _DRIVERS:
        with suppress(rasterio.errors.RasterioIOError):
            return rasterio.open(path.absolute(), driver=driver)
    raise InputError(f"{path} cannot be read as a raster that holds its own heights. Save it as GeoTIFF.")


def _check_covers(raster: Any, path: Path, lon_lat: Floats) -> None:
    def inside(points: Floats) -> float:
        with np.errstate(invalid="ignore"):
            column, row = ~raster.transform * tuple(convert(points, LON_LAT, raster.crs.to_wkt()).T)
        return float(np.mean((column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)))

    if (share := inside(lon_lat)) < 1:
        if inside(lon_lat[:, ::-1]) > max(share, 0.5):
            raise InputError(
                f"{path} lies under the track only if its latitude and longitude are swapped. "
                "Put longitude first."
            )
        (west, south), (east, north) = lon_lat.min(axis=0), lon_lat.max(axis=0)
        raise InputError(
            f"{path} misses {1 - share:.1%} of the track. Use a raster that covers "
            f"longitude {west:.3f} to {east:.3f} and latitude {south:.3f} to {north:.3f}."
        )


def _resampled(raster: Any, plane: str, track_m: Floats) -> tuple[tuple[float, float], float, Floats]:
    from rasterio import Affine, band
    from rasterio.warp import Resampling, reproject

    system = raster.crs.to_wkt()
    centre = convert(track_m[:1], plane, system)
    pixel_m = np.hypot(*(convert(centre + np.diag(raster.res), system, plane) - track_m[0]).T).min()
    low_m, high_m = np.floor(track_m.min(axis=0) - _BORDER_M), track_m.max(axis=0) + _BORDER_M
    fitting_m = math.sqrt(np.prod(high_m - low_m) / _MOST_CELLS)
    cell_m = float(math.ceil(max(_LEAST_CELL_M, fitting_m, min(pixel_m, max(100.0, pixel_m / 4)))))
    columns, rows = np.ceil((high_m - low_m) / cell_m).astype(int) + 1
    grid = np.full((rows, columns), np.nan)
    north_up = Affine(cell_m, 0, low_m[0] - cell_m / 2, 0, -cell_m, low_m[1] + (rows - 0.5) * cell_m)
    method = Resampling.average if pixel_m < cell_m / 2 else Resampling.nearest
    reproject(
        band(raster, 1), grid, dst_transform=north_up, dst_crs=plane, dst_nodata=np.nan, resampling=method
    )
    return (float(low_m[0]), float(low_m[1])), cell_m, grid[::-1] * raster.scales[0] + raster.offsets[0]
