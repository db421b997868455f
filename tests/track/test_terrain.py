import sys

import numpy as np
import pytest

import apdeploy
from apdeploy.scenario.loading import from_dict
from apdeploy.track.plane import LON_LAT, convert
from tests.networks import CRS, HANDOVER, ORIGIN_M, line, railway, real_file, surveyed_cambrian

rasterio = pytest.importorskip("rasterio")

LINES = [line([(0, 0), (8000, 0)])]


def write_raster(height_m, east_m=0, crs=CRS):
    """20 km square, in cells of 50 m, around the line."""
    x_m, y_m = np.meshgrid(np.arange(-6000, 14_000, 50) + 25, np.arange(10_000, -10_000, -50) - 25)
    transform = rasterio.Affine(50, 0, ORIGIN_M[0] - 6000 + east_m, 0, -50, ORIGIN_M[1] + 10_000)
    profile = {"width": 400, "height": 400, "count": 1, "dtype": "float32", "nodata": -9999}
    with rasterio.open("heights.tif", "w", crs=crs, transform=transform, **profile) as raster:
        raster.write(height_m(x_m, y_m).astype("float32"), 1)
    return {"track.terrain": "heights.tif", "track.environment": None}


@pytest.mark.parametrize(("slope", "environment"), [(0.06, "plain"), (0.07, "mountain")])
def test_an_even_slope_has_its_ruggedness_and_its_environment(slope, environment):
    case = railway(LINES, write_raster(lambda x, y: 1000 + slope * y))
    # Six neighbours differ by the rise over 1 km.
    assert case.conditions.terrain.ruggedness_m(case.corridor.xy_m) == pytest.approx(
        1000 * slope * 6**0.5, abs=1.5
    )
    assert list(case.conditions.environments) == [environment]


def test_the_cambrian_ruggedness_classes():
    shares = surveyed_cambrian(
        {"track.terrain": real_file("mid_wales_srtm_30s.tif")}
    ).conditions.ruggedness_shares
    assert list(shares.values())[:5] == pytest.approx([0.33, 0.13, 0.22, 0.23, 0.09], abs=0.03)


def test_shadowing_rises_through_its_range_with_the_roughness_along_the_track():
    def shadowing_db(slope):
        keys = write_raster(lambda x, y: 3000 + slope * x) | {"track.environment": "mountain"}
        return railway(LINES, keys | {"track.shadowing_from_terrain": True}).corridor.shadowing_db.mean()

    # Over a sector of radius R, the distance from the apex has a deviation of R / sqrt(18).
    assert [shadowing_db(each) for each in (0, 0.07, 0.3)] == pytest.approx(
        [3.3, 3.3 + 0.9 * 0.49, 4.2], abs=0.02
    )


def test_a_mast_does_not_serve_through_a_mountain_and_the_run_needs_no_raster():
    keys = write_raster(lambda x, y: 150.0 * (abs(x - 5000) < 60)) | {"track.environment": "mountain"}
    clear, blocked = (
        railway(LINES, keys | {"track.diffraction": each}, handover=HANDOVER) for each in (False, True)
    )
    loss_db = (
        apdeploy.evaluate(clear, [3000]).found.best_dbm - apdeploy.evaluate(blocked, [3000]).found.best_dbm
    )
    assert loss_db[25] == 0
    assert loss_db[-1] == pytest.approx(32.3, abs=0.7)  # an edge 130 m above the sight line: nu = 9.2
    front = apdeploy.solve(blocked, objectives="count")
    assert front.proven
    assert front.choose().feasible
    alone = from_dict(blocked.to_dict(), "run.json", "run")
    assert np.array_equal(alone.conditions.terrain.heights_m, blocked.conditions.terrain.heights_m)


def test_no_data_is_sea_level_and_is_reported():
    case = railway(LINES, write_raster(lambda x, y: np.where(x < 2000, -9999, 40)))
    assert "no data under 2" in case.notes[0]
    assert case.conditions.terrain.height_m(case.corridor.samples.xy_m[[0, -1]]).tolist() == [0, 40]


@pytest.mark.parametrize(
    ("raster", "message"),
    [
        ({"east_m": 10_000}, r"misses (4|5)\d"),
        ({"crs": None}, "no coordinate system"),
        ({"height_m": lambda x, y: np.full(x.shape, np.nan)}, "no data under 100%"),
    ],
)
def test_a_raster_that_will_not_do_names_the_cause(raster, message):
    with pytest.raises(apdeploy.InputError, match=rf"track\.terrain: heights\.tif .*{message}"):
        railway(LINES, write_raster(**{"height_m": np.hypot} | raster))


def test_a_raster_shows_up_a_swapped_track():
    swapped = convert(np.array(LINES[0]["points"]), CRS, LON_LAT)[:, ::-1].tolist()
    with pytest.raises(apdeploy.InputError, match="swapped"):
        railway([{"points": swapped}], write_raster(np.hypot) | {"track.crs": None})


def test_the_missing_extra_is_named(monkeypatch):
    keys = write_raster(np.hypot)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(apdeploy.InputError, match=r"apdeploy\[geo\]"):
        railway(LINES, keys)
