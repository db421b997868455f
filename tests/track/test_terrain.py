import json
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.importing.drive_test import paths_of
from apdeploy.importing.readings import read_readings
from apdeploy.importing.signal_tables import Selection
from apdeploy.propagation import get_model
from apdeploy.propagation.knife_edge import KnifeEdge
from apdeploy.scenario.loading import from_dict
from apdeploy.track.plane import LON_LAT, convert
from tests import plain_terrain
from tests.networks import CRS, HANDOVER, ORIGIN_M, line, railway, real_file, surveyed_cambrian

rasterio = pytest.importorskip("rasterio")

LINES = [line([(0, 0), (8000, 0)])]


def write_raster(height_m, east_m=0, crs=CRS, step_m=50):
    """20 km square, around the line."""
    x_m, y_m = np.meshgrid(
        np.arange(-6000, 14_000, step_m) + step_m / 2, np.arange(10_000, -10_000, -step_m) - step_m / 2
    )
    transform = rasterio.Affine(step_m, 0, ORIGIN_M[0] - 6000 + east_m, 0, -step_m, ORIGIN_M[1] + 10_000)
    profile = {"width": len(x_m), "height": len(x_m), "count": 1, "dtype": "float32", "nodata": -9999}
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
    assert [each.name for each in case.conditions.environments] == [environment]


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
    loss_db = np.subtract(
        *(
            apdeploy.evaluate(each, [3000]).found.best_dbm[each.corridor.samples.is_even]
            for each in (clear, blocked)
        )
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


def heights_along(overrides):
    case = railway(LINES, overrides)
    return case.conditions.terrain.height_m(case.corridor.xy_m), " ".join(case.notes)


def test_tiles_or_their_folder_make_one_terrain():
    whole_m, _ = heights_along(write_raster(lambda x, y: 100 + x / 50 + y / 100))
    Path("tiles/east").mkdir(parents=True)
    with rasterio.open("heights.tif") as raster:
        for name, first in (("tiles/west.tif", 0), ("tiles/east/east.TIF", 200)):
            window = rasterio.windows.Window(first, 0, 200, 400)
            profile = raster.profile | {"width": 200, "transform": raster.window_transform(window)}
            with rasterio.open(name, "w", **profile) as tile:
                tile.write(raster.read(window=window))
    for terrain in ("tiles", ["tiles/west.tif", "tiles/east/east.TIF"]):
        assert heights_along({"track.terrain": terrain})[0].tolist() == whole_m.tolist()
    with pytest.raises(apdeploy.InputError, match="misses"):
        heights_along({"track.terrain": "tiles/east"})


def test_heights_in_feet_are_converted():
    keys = write_raster(lambda x, y: 1000 + 0 * x)
    assert set(heights_along(keys | {"track.height_unit": "ft"})[0]) == {305}
    with rasterio.open("heights.tif", "r+") as raster:
        raster.units = ["US survey foot"]
    heights_m, notes = heights_along(keys)
    assert (set(heights_m), "in feet" in notes) == ({305}, True)


@pytest.mark.parametrize("code", [-9999, -32768, np.nan])
@pytest.mark.parametrize("half_width_m", [100, 1500])
def test_a_void_in_high_ground_is_filled_and_not_sunk_to_the_sea(code, half_width_m):
    keys = write_raster(lambda x, y: np.where(np.hypot(x - 4000, y) < half_width_m, code, 400))
    heights_m, notes = heights_along(keys)
    assert (set(heights_m), "filled in" in notes, "sea level" in notes) == ({400}, True, False)


def test_a_colour_image_is_refused():
    write_raster(np.hypot)
    with rasterio.open("heights.tif") as raster:
        profile = raster.profile | {"count": 3, "dtype": "uint8", "nodata": None}
    with rasterio.open("map.tif", "w", **profile) as image:
        image.write(np.full((3, 400, 400), 120, np.uint8))
    with pytest.raises(apdeploy.InputError, match=r"map\.tif is a colour image"):
        heights_along({"track.terrain": "map.tif"})


def test_coarse_cells_get_a_warning():
    assert "WARNING" not in heights_along(write_raster(np.hypot, step_m=200))[1]
    assert "WARNING: the terrain has cells of 500 m" in heights_along(write_raster(np.hypot, step_m=500))[1]


def test_a_thin_ridge_is_seen_from_far_away():
    keys = write_raster(lambda x, y: 150.0 * (abs(x - 4025) < 20)) | {"track.environment": "terrain"}
    levels_dbm = apdeploy.evaluate(railway(LINES, keys), [0]).found.best_dbm
    assert levels_dbm[-60:].max() < 46 - 105 - 30  # free space, and the shadow


def test_clutter_from_a_raster_counts_like_a_stated_height():
    write_raster(lambda x, y: 12 + 0 * x)
    Path("heights.tif").rename("trees.tif")
    keys = write_raster(lambda x, y: 200 + 20 * np.sin(x / 700)) | {"track.environment": "terrain"}
    bare, stated, mapped = (
        apdeploy.evaluate(railway(LINES, keys | more), [1000])
        for more in ({}, {"track.clutter_height_m": 12}, {"track.clutter": "trees.tif"})
    )
    assert mapped.mean_level_dbm == pytest.approx(stated.mean_level_dbm)
    assert stated.mean_level_dbm < bare.mean_level_dbm - 10
    assert (
        apdeploy.evaluate(from_dict(mapped.scenario.to_dict(), "run.json", "run"), [1000]).margin_db
        == mapped.margin_db
    )
    with pytest.raises(apdeploy.InputError, match="looks like heights above the sea"):
        railway(LINES, keys | {"track.clutter": "heights.tif"})


def test_import_writes_a_terrain_scenario_that_solves_from_its_own_folder(run):
    write_raster(lambda x, y: 100 + abs(y) / 10)
    points = convert(np.array(LINES[0]["points"]), CRS, LON_LAT).tolist()
    Path("line.geojson").write_text(json.dumps({"type": "LineString", "coordinates": points}))
    assert run("import", "line.geojson", "--terrain", "heights.tif", "--out", "plans/line.toml").status == 0
    assert 'environment = "terrain"\nterrain = "../heights.tif"' in Path("plans/line.toml").read_text()
    assert run("solve", "plans/line.toml", "--objectives", "count").status == 0
    write_raster(np.hypot, east_m=10_000)
    assert "misses" in run("import", "line.geojson", "--terrain", "heights.tif").err


def test_calibrate_finds_the_model_its_offset_and_its_spread_despite_lost_readings(run):
    keys = write_raster(lambda x, y: 200 + 80 * np.sin(x / 900) * np.cos(y / 1300))
    terrain, random = railway(LINES, keys).conditions.terrain, np.random.default_rng(1)
    points_m = ORIGIN_M + random.uniform([500, -3000], [8000, 3000], (600, 2))
    levels_dbm = (
        40 - 5 - np.array([plain_terrain.loss_db(terrain, ORIGIN_M, each, 20, 2) for each in points_m])
    )
    rows = np.column_stack([points_m, levels_dbm + random.normal(0, 6, 600)])
    np.savetxt("survey.csv", rows, "%.2f", ",", header="x,y,level_dbm", comments="")
    survey = (
        "calibrate",
        "survey.csv",
        "--site",
        "500000,5400000",
        "--floor=-100",
        "--budget-dbm",
        40,
        "--frequency-mhz",
        900,
    )
    heights = ("--site-height-m", 20, "--receiver-height-m", 2)
    found = run(*survey, *heights, "--terrain", "heights.tif", "--crs", CRS, "--json").json
    block = tomllib.loads(found["block"])["environments"]["measured"]
    assert found["censored"] > 150
    assert block == {
        "model": "terrain",
        "excess_loss_db": pytest.approx(5, abs=0.7),
        "shadowing_db": pytest.approx(6, abs=0.6),
    }
    assert (
        railway(
            LINES, keys | {"track.environment": "measured"}, environments={"measured": block}
        ).corridor.shadowing_db[0]
        == block["shadowing_db"]
    )
    assert [each["model"] for each in run(*survey, "--kind", "mainline", "--json").json["models"]] in (
        ["plain", "mountain"],
        ["mountain", "plain"],
    )
    assert "--site-height-m" in run(*survey, "--model", "rma-los").err
    assert "--crs" in run(*survey, *heights, "--terrain", "heights.tif").err


def test_the_models_errors_against_the_scar_hill_drive_test(run):
    survey, terrain = real_file("scarhill915_sample.csv"), real_file("scarhill_os_terrain50.tif")
    radio = (
        "--budget-dbm",
        46.9,
        "--frequency-mhz",
        915.95,
        "--site-height-m",
        17,
        "--receiver-height-m",
        1.5,
    )
    found = run(
        "calibrate", survey, "--site=-2.8547,57.1887", "--floor=-118", *radio, "--terrain", terrain, "--json"
    ).json
    errors_db = {each["model"]: (each["heard_bias_db"], each["heard_rms_db"]) for each in found["models"]}
    for name, expected_db in {"terrain": (-1.6, 8.0), "mountain": (1.3, 11.7), "plain": (-2.1, 11.6)}.items():
        assert errors_db[name] == pytest.approx(expected_db, abs=0.1)
    readings = read_readings(
        Path(survey), Selection(), transmitters=(-2.8547, 57.1887), floor=-118, drop_missing=False
    )
    paths = paths_of(readings, 915.95, (17, 1.5), [Path(terrain)], None)[0]
    twice_db = (get_model("mountain").loss_db(paths) + KnifeEdge().loss_db(paths) - readings.loss_db - 46.9)[
        ~readings.is_lost
    ]
    assert (len(twice_db), twice_db.mean(), np.mean(twice_db**2) ** 0.5) == pytest.approx(
        (91, 19.6, 22.9), abs=0.8
    )
