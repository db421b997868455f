"""Opening raster files safely, and finding the unit of their heights."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from apdeploy.support.errors import InputError
from apdeploy.tables.limits import MOST_GEODATA_MB, check_size
from apdeploy.track.plane import parse_crs

_DRIVERS = ("GTiff", "SRTMHGT", "AAIGrid", "EHdr", "HFA", "DTED", "USGSDEM", "XYZ")
_SUFFIXES = (".tif", ".tiff", ".hgt", ".asc", ".bil", ".img", ".dt0", ".dt1", ".dt2", ".dem", ".xyz")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_METRES_PER_FOOT = 0.3048


def raster_files(paths: Sequence[Path]) -> list[Path]:
    """List the raster files, replacing each folder by the rasters in it and in its subfolders."""
    files = []
    for path in paths:
        inside = (
            sorted(each for each in path.rglob("[!.]*") if each.suffix.lower() in _SUFFIXES)
            if path.is_dir()
            else [path]
        )
        if not inside:
            raise InputError(f"{path} holds no raster. Put files such as .tif, .asc or .hgt in it, unzipped.")
        files += inside
    return files


def _opened(path: Path) -> Any:
    """Open a raster without risking network access.

    Other drivers than those in `_DRIVERS`, and sidecar files that are not TIFF, can refer to network
    addresses.
    """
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


def open_raster(path: Path) -> Any:
    raster = _opened(path)
    colours = {each.name for each in raster.colorinterp}
    problem = None
    if colours & {"red", "palette"} or (raster.count >= 3 and raster.dtypes[0] == "uint8"):
        problem = "is a colour image, and holds no heights. Use the elevation model that it was drawn from."
    elif raster.crs is None:
        problem = "has no coordinate system. Assign it one, as with `rio edit-info --crs`."
    if problem:
        raster.close()
        raise InputError(f"{path} {problem}")
    return raster


def metres_per_unit(raster: Any, unit: str | None) -> tuple[float, str]:
    """Return the factor from the raster's heights to metres, and a note, which may be empty.

    The scenario's `unit` takes priority over the unit that the raster declares.
    """
    axes = parse_crs(raster.crs.to_wkt()).axis_info
    stated = unit or raster.units[0] or next((each.unit_name for each in axes if each.direction == "up"), "")
    if re.search(r"f(oo|ee)?t", stated, re.IGNORECASE):
        return _METRES_PER_FOOT, "The raster's heights are in feet, and are converted to metres."
    if stated and not re.fullmatch(r"m|met(er|re)s?", stated.strip(), re.IGNORECASE):
        raise InputError(
            f"{Path(raster.name).name} gives its heights in {stated!r}. "
            'If that means metres or feet, set track.height_unit = "m" or "ft".'
        )
    if not stated and "foot" in axes[0].unit_name:
        return 1.0, (
            "WARNING: the raster's grid is in feet, but it gives no unit for its heights, which are taken as "
            'metres. Set track.height_unit = "ft" or "m".'
        )
    return 1.0, ""
