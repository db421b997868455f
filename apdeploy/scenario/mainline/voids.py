"""Filling the voids in a height raster, which are the cells with no data."""

import numpy as np
from scipy import ndimage

from apdeploy.support.arrays import Bools, Floats

_SMALL_VOID_M2 = 1e6
_HIGHEST_SHORE_M = 50.0
_FILL_CELLS = 60  # cells further inside a void than this take the nearest known height


def without_voids(grid_m: Floats, is_missing: Bools, cell_m: float, pixel_m: float) -> tuple[Floats, Bools]:
    """Return the heights with every void filled, and a mask of the cells that were taken to be sea.

    A void counts as sea if it is large and the land around it is low somewhere. Other voids are interpolated
    from their edges.
    """
    from rasterio.fill import fillnodata

    if not is_missing.any():
        return grid_m, is_missing
    voids, count = ndimage.label(is_missing)
    is_rim = ndimage.binary_dilation(is_missing) & ~is_missing
    lowest_m = np.full(count + 1, np.inf)
    np.minimum.at(lowest_m, ndimage.maximum_filter(voids, 3)[is_rim], grid_m[is_rim])
    is_large = np.bincount(voids.ravel()) * cell_m**2 > max(_SMALL_VOID_M2, 2 * pixel_m**2)
    is_sea = (is_large & (lowest_m <= _HIGHEST_SHORE_M))[voids] & is_missing
    filled_m = np.where(is_sea, 0.0, np.where(is_missing, np.nan, grid_m)).astype(np.float32)
    if np.isnan(filled_m).any():
        filled_m = fillnodata(filled_m, ~np.isnan(filled_m), _FILL_CELLS)
    if np.isnan(filled_m).any():
        nearest = ndimage.distance_transform_edt(
            np.isnan(filled_m), return_distances=False, return_indices=True
        )
        filled_m = filled_m[tuple(nearest)]
    return filled_m, is_sea
