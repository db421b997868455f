"""Writes the made-up hills of valley and frmcs anew: python benchmarks/make_valley.py"""

import tomllib
from pathlib import Path

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from apdeploy.scenario.mainline.heights import pack

PATH = Path(__file__).parents[1] / "problems" / "valley.toml"
CELL_M, BORDER_M, MARK = 150.0, 2500.0, "\n[track.heights]"

text = PATH.read_text(encoding="utf-8").partition(MARK)[0]
track = shapely.MultiLineString([line["points"] for line in tomllib.loads(text)["track"]["lines"]])
west_m, south_m, east_m, north_m = np.add(track.bounds, [-BORDER_M, -BORDER_M, BORDER_M, BORDER_M])
x_m, y_m = np.meshgrid(np.arange(west_m, east_m, CELL_M), np.arange(south_m, north_m, CELL_M))
random = np.random.default_rng(7)
hills = sum(
    height_m * (noise := gaussian_filter(random.normal(size=x_m.shape), width_m / CELL_M)) / noise.std()
    for height_m, width_m in ((70, 1800), (25, 600))
)
knolls = gaussian_filter(random.normal(size=x_m.shape), 450 / CELL_M)
floor_m = 60 + 0.004 * (x_m - west_m) + 11 * knolls / knolls.std()
slope = 1 - np.exp(-((shapely.distance(track, shapely.points(x_m, y_m)) / 1500) ** 2))
heights = pack((west_m, south_m), CELL_M, floor_m + slope * np.maximum(240 + hills, 20))
lines = [heights.packed[start : start + 108] for start in range(0, len(heights.packed), 108)]
keys = f"corner_m = {list(map(float, heights.corner_m))}\ncell_m = {CELL_M}\ncolumns = {heights.columns}"
for path in (PATH, PATH.with_name("frmcs.toml")):
    text = path.read_text(encoding="utf-8").partition(MARK)[0]
    path.write_text(f'{text}{MARK}\n{keys}\npacked = """\n' + "\n".join(lines) + '"""\n', encoding="utf-8")
