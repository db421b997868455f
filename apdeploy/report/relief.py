"""The terrain in a report: a shaded relief for the map, and packed heights for the path profiles."""

import base64
import io
import math
import zlib

import numpy as np

from apdeploy.propagation.ground import Ground
from apdeploy.report.style import Spec
from apdeploy.support.arrays import Floats

_MOST_PIXELS = 1400  # across
_MOST_CELLS_IN_A_PAGE = 4_000_000
_SUN = np.array([-0.5, 0.5, math.sqrt(0.5)])  # in the north-west, as on any map


def relief_image(ground: Ground, origin_m: list[float]) -> Spec:
    """An image for plotly's layout, in km from the map's origin."""
    from PIL import Image

    step = math.ceil(max(ground.heights_m.shape) / _MOST_PIXELS)
    heights_m, cell_m = ground.heights_m[::step, ::step], ground.cell_m * step
    north, east = (
        np.gradient(2 * heights_m, cell_m) if min(heights_m.shape) > 1 else np.zeros((2, *heights_m.shape))
    )
    light = (_SUN[2] - _SUN[0] * east - _SUN[1] * north) / np.sqrt(1 + east**2 + north**2)
    grey = np.clip(238 + 130 * (light - _SUN[2]), 120, 255).astype(np.uint8)
    Image.fromarray(grey[::-1]).save(file := io.BytesIO(), "JPEG", quality=80)
    rows, columns = heights_m.shape
    return {
        "source": f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}",
        "xref": "x",
        "yref": "y",
        "x": (ground.corner_m[0] - cell_m / 2 - origin_m[0]) / 1000,
        "y": (ground.corner_m[1] + (rows - 0.5) * cell_m - origin_m[1]) / 1000,
        "sizex": columns * cell_m / 1000,
        "sizey": rows * cell_m / 1000,
        "sizing": "stretch",
        "layer": "below",
    }


def packed_ground(ground: Ground, origin_m: list[float]) -> Spec:
    """Pack the heights for the page.

    Each is stored as the difference from the last, which compresses well.
    """
    step = math.ceil(math.sqrt(ground.heights_m.size / _MOST_CELLS_IN_A_PAGE))

    def packed(grid_m: Floats) -> str:
        rises = np.diff(grid_m[::step, ::step].round().ravel(), prepend=0).astype("<i2")
        return base64.b64encode(zlib.compress(rises.tobytes(), 4)).decode()

    return {
        "corner": [corner_m - each for corner_m, each in zip(ground.corner_m, origin_m, strict=True)],
        "cell": ground.cell_m * step,
        "columns": math.ceil(ground.heights_m.shape[1] / step),
        "heights": packed(ground.heights_m),
        "clutter": None if ground.clutter_m is None else packed(ground.clutter_m),
    }
