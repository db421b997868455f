"""The flat map, in metres, on which a network is planned."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError

from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError

LON_LAT = "EPSG:4326"
LOCAL = "local"  # x and y in metres, on a plane that is not tied to the earth
_MOST_SCALE_ERROR = 0.002


def is_local(crs: str) -> bool:
    return crs.casefold() == LOCAL


@lru_cache(maxsize=32)
def parse_crs(text: str) -> CRS:
    try:
        crs = CRS.from_user_input("+proj=aeqd +units=m" if is_local(text) else text).to_2d()
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f'{text!r} is not a map\'s coordinate system. Write its code, as "EPSG:27700", or "local".'
        )
    return crs


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)


def convert(points: Floats, source: str, target: str) -> Floats:
    """Convert points between systems. Each row is one point, with east before north in every system."""
    if source == target or len(points) == 0:
        return points
    if is_local(source) != is_local(target):
        raise InputError(
            "the track is on a local plane, which has no longitudes and latitudes. Give places as x and y, "
            "or name the track's real coordinate system."
        )
    # Pass lists, because pyproj treats an array of length one as a scalar.
    return np.column_stack(
        _transformer(source, target).transform(points[:, 0].tolist(), points[:, 1].tolist())
    )


def plane_for(points: Floats, crs: str) -> str:
    """Return the points' own system if it gives true metres there, or else a projection centred on them."""
    if is_local(crs):
        return crs
    longitudes, latitudes = np.radians(convert(points, crs, LON_LAT)).T
    lon = round(float(np.degrees(np.angle(np.exp(1j * longitudes).mean()))), 2)  # also across the date line
    lat = round(float(np.degrees(latitudes.mean())), 2)
    system = parse_crs(crs)
    if system.is_projected and system.axis_info[0].unit_conversion_factor == 1:
        factors = Proj(system).get_factors(lon, lat)
        if max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1)) < _MOST_SCALE_ERROR:
            return crs
    return f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m"
