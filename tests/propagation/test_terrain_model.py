import csv
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.propagation import Paths, bulk, get_model
from apdeploy.propagation.diffraction import Wave, delta_bullington_db
from apdeploy.scenario.loading import load_scenario
from tests import plain_terrain, plain_train
from tests.networks import HANDOVER, existing_cambrian_masts, real_file, surveyed_cambrian


def diffraction_db(d_km, ground_m, clutter_m, antennas_m, wave):
    arrays = (np.array([ground_m], float), np.array([clutter_m], float), np.array(d_km[-1:]))
    return delta_bullington_db(
        np.divide(d_km, d_km[-1]), *arrays, np.array(antennas_m, float)[:, None], wave
    )[0]


def test_the_median_loss_in_every_log_of_the_recommendation():
    folder, checked = Path(real_file("p1812/LICENSE")).parent, 0
    for log in sorted(folder.glob("results/*_log.csv")):
        logged = {
            row[0].split(" ")[0]: row[3] for row in csv.reader(log.read_text().splitlines()) if len(row) > 3
        }
        text = (folder / "profiles" / f"{log.stem.rsplit('_', 2)[0]}.csv").read_text(errors="replace")
        rows = csv.reader(
            text.partition("{Begin of Profile}")[2].partition("{End of Profile}")[0].splitlines()
        )
        d_km, ground_m, _, clutter_m = np.array(
            [row[:4] for row in rows if row and row[0][:1].isdigit()], float
        ).T
        f, dn, sea, polarisation, *antennas_m = (
            float(logged[key]) for key in ("f", "DN", "w", "pol", "htg", "hrg")
        )
        wave = Wave(f, 6371 * 157 / (157 - dn), sea, polarisation == 2)
        assert diffraction_db(d_km, ground_m, clutter_m, antennas_m, wave) == pytest.approx(
            float(logged["Ld50"]), abs=1e-6
        )
        checked += 1
    assert checked == 63


@pytest.mark.parametrize("seed", range(60))
def test_made_up_profiles_lose_what_a_plain_version_gives(seed):
    """They run from open plains past the horizon to mountains, with uneven points."""
    random = np.random.default_rng(seed)
    d_km = np.append(0, np.cumsum(random.uniform(0.2, 1, random.integers(3, 90)))) * 10 ** random.uniform(
        -1.5, 0.3
    )
    ground_m = 300 + np.cumsum(random.normal(0, random.choice([0, 1, 30]), len(d_km)))
    clutter_m, f, antennas_m = (
        random.choice([0, 12]),
        random.choice([0.15, 0.9, 1.9]),
        random.uniform(1, [60, 6]),
    )
    expected_db = plain_terrain.diffraction_db(d_km, ground_m, clutter_m, *antennas_m, f)
    assert diffraction_db(d_km, ground_m, [clutter_m] * len(d_km), antennas_m, Wave(f)) == pytest.approx(
        expected_db
    )


def test_the_earths_radius_is_four_thirds_of_its_own():
    d_km, flat_m = np.linspace(0, 60, 301), np.zeros(301)
    ours_db = diffraction_db(d_km, flat_m, flat_m, (30, 4), Wave(0.9))
    assert ours_db == pytest.approx(plain_terrain.sphere(60, 30, 4, 0.9))
    assert abs(ours_db - diffraction_db(d_km, flat_m, flat_m, (30, 4), Wave(0.9, 8495 * 1.01))) > 0.1


def test_paths_over_a_grid_lose_what_a_plain_version_gives():
    terrain, random = load_scenario("valley").conditions.terrain, np.random.default_rng(1)
    from_m, to_m = terrain.corner_m + random.uniform(0, [38_000, 15_000], (2, 150, 2))
    heights_m = random.uniform(10, 50, 150)
    paths = Paths(1900, np.hypot(*(to_m - from_m).T), heights_m, 4, from_m, to_m, terrain)
    expected_db = [
        plain_terrain.loss_db(terrain, *each, f=1.9) for each in zip(from_m, to_m, heights_m, strict=True)
    ]
    assert get_model("terrain").loss_db(paths) == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize("overrides", [{}, {"handover": None}, {"requirements.redundancy": "interleaved"}])
def test_a_train_over_a_terrain_plan_never_falls_below_the_required_level(overrides):
    plan = apdeploy.solve("valley", objectives="count", overrides=overrides).choose()
    terrain, masts_m = plan.scenario.conditions.terrain, plan.found.masts.xy_m
    assert plain_train.faults(plan, step_m=2, slack_db=0.3) == []
    assert apdeploy.evaluate(plan.scenario, plan, overrides={"grid.sample_spacing_m": 10}).feasible
    for place_m in plan.scenario.corridor.xy_m:
        near_m = masts_m[np.argsort(np.hypot(*(masts_m - place_m).T))]
        assert any(
            46 - plain_terrain.loss_db(terrain, each, place_m) >= -95 + 1.645 * 8 - 0.01 for each in near_m
        )


@pytest.mark.parametrize("redundancy", ["none", "interleaved"])
@pytest.mark.parametrize("seed", range(6))
def test_exact_equals_brute_force_on_patchy_levels(seed, redundancy):
    random = np.random.default_rng(seed)
    places = [
        (name, at_m) for name in ("Lower valley", "Upper valley") for at_m in np.linspace(2000, 17_000, 5)
    ] + [
        ("Upper valley", 21_000),
        ("Quarry branch", 4000),
        ("Quarry branch", 8000),
    ]
    sites = [
        {
            "branch": branch,
            "chainage_m": float(at_m + random.uniform(-900, 900)),
            "height_m": float(random.choice([20, 30, 45])),
        }
        for branch, at_m in places
    ]
    power_dbm = float(random.uniform(33, 42)) + 28 * (redundancy == "interleaved")
    keys = {"sites": sites, "grid.listed_sites_only": True, "radio.tx_power_dbm": power_dbm}
    case = load_scenario(
        "valley",
        overrides=keys
        | {"requirements.redundancy": redundancy}
        | ({"handover": None} if seed % 3 == 0 else {}),
    )
    exact, brute = (apdeploy.solve(case, name) for name in ("exact", "bfs"))
    assert (exact.proven, brute.proven, exact.feasible) == (True, True, True)
    found = [
        each.to_frame().assign(margin_db=lambda rows: np.floor(10 * rows.margin_db))
        for each in (exact, brute)
    ]
    assert found[0][["count", "margin_db"]].equals(found[1][["count", "margin_db"]])


def test_masts_take_their_own_heights_and_clutter_adds_to_the_ground():
    def level_dbm(mast, **overrides):
        plan = apdeploy.evaluate(
            "valley", [{"branch": "Lower valley", "chainage_m": 0} | mast], overrides=overrides
        )
        return plan.found.best_dbm[70], plan

    zones = [{"branch": "Lower valley", "start_m": 6000, "end_m": 8000, "clutter_height_m": 15}]
    for mast, overrides, plain in (
        ({}, {}, {}),
        ({"height_m": 60}, {}, {"mast_m": 60}),
        ({}, {"track.clutter_height_m": 15}, {"clutter": 15}),
    ):
        found_dbm, plan = level_dbm(mast, **overrides)
        ends_m = plan.found.masts.xy_m[0], plan.scenario.corridor.xy_m[70]
        assert found_dbm == pytest.approx(
            46 - plain_terrain.loss_db(plan.scenario.conditions.terrain, *ends_m, **plain), abs=0.01
        )
    zoned = level_dbm({}, zones=zones)[1]
    assert zoned.found.best_dbm[zoned.scenario.corridor.samples.is_even][70] == pytest.approx(found_dbm)
    assert zoned.found.best_dbm[30] == level_dbm({})[1].found.best_dbm[30]


def test_a_plans_heights_are_saved_and_follow_an_override(run):
    keys = ("valley", "--set", "objectives=['count']")
    solved = run("solve", *keys, "--out", "run", "--json").json
    assert Path("run/plan.csv").read_text().splitlines()[0].endswith(",height_m")
    assert run("evaluate", *keys, "--plan", "run", "--json").json == solved["plan"]
    assert run("evaluate", *keys, "--plan", "run", "--set", "radio.mast_height_m=5").status == 1


def test_there_is_no_signal_from_beyond_the_range():
    def mean_dbm(range_m):
        keys = {"environments.terrain.range_m": range_m}
        return apdeploy.evaluate(
            "valley", [{"branch": "Lower valley", "chainage_m": 0}], overrides=keys
        ).found.best_dbm[40]

    assert (mean_dbm(3000), mean_dbm(5000) > -120) == (-200, True)


def test_losses_are_kept_on_disk_by_their_content(monkeypatch):
    asked, work_out = [], bulk.compute_losses_db
    monkeypatch.setattr(bulk, "compute_losses_db", lambda *given: asked.append(1) or work_out(*given))

    def solved(**overrides):
        asked.clear()
        return apdeploy.solve("valley", objectives="count", overrides=overrides).to_frame(), len(asked)

    first, _ = solved()
    assert solved(**{"radio.tx_power_dbm": 36, "radio.sensitivity_dbm": -93})[1] == 0
    assert [solved(**{key: 20})[1] for key in ("radio.mast_height_m", "track.clutter_height_m")] == [1, 1]
    for path in bulk.cache_folder().iterdir():
        path.write_bytes(path.read_bytes()[:1000])
    again, count = solved()
    assert (again.equals(first), count) == (True, 1)


def test_an_empirical_plan_is_checked_again_over_the_terrain(run):
    flat = ("valley", "--set", "track.environment=plain", "--objectives", "count")
    ran = run("solve", *flat, "--out", "run")
    assert (ran.status, "WARNING: under the terrain model" in ran.out, "on Lower valley" in ran.out) == (
        0,
        True,
        True,
    )
    assert "under the terrain model" in Path("run/report.html").read_text(encoding="utf-8")
    opinion = run("evaluate", *flat[:3], "--plan", "run", "--json").json["terrain_check"]
    assert opinion["short"] == run("evaluate", "valley", "--plan", "run", "--json").json["uncovered"] != []
    assert run("solve", *flat, "--strict").status == 1
    assert "counts the hills twice" in run("solve", *flat, "--set", "track.diffraction=true").out


def cambrian(frequency_mhz=900, environment="terrain", **top):
    keys = {"track.terrain": real_file("cambrian_os_terrain50.tif"), "track.environment": environment}
    grid = {"site_spacing_m": 200, "sample_spacing_m": 100}
    return surveyed_cambrian(
        keys | {"radio.frequency_mhz": frequency_mhz, "grid": grid, "objectives": ["count"]}, **top
    )


@pytest.mark.parametrize(
    ("frequency_mhz", "levels_dbm", "share", "added", "fewest"),
    [(900, (-52.8, -95.1), 0.027, 6, 22), (1900, (-59.2, -104.9), 0.083, 14, 28)],
)
@pytest.mark.slow
def test_the_surveyed_cambrian_line_over_its_terrain(frequency_mhz, levels_dbm, share, added, fewest):
    """The reference counts may differ by one with the sampling."""
    case, masts = cambrian(frequency_mhz), existing_cambrian_masts()
    plan = apdeploy.evaluate(case, masts)
    assert (plan.mean_level_dbm, plan.min_level_dbm) == pytest.approx(levels_dbm, abs=0.3)
    assert np.mean(plan.found.best_dbm < case.corridor.required_dbm) == pytest.approx(share, abs=0.003)
    kept = cambrian(frequency_mhz, sites=[each | {"status": "existing"} for each in masts])
    assert [apdeploy.solve(each).choose().count for each in (kept, case)] == pytest.approx(
        [32 + added, fewest], abs=1
    )


@pytest.mark.slow
def test_the_cambrian_count_with_handover_depends_on_seeing_every_cell(monkeypatch):
    """The reference of 29 looks every 100 m. The heights are 50 m apart, and that plan fails between."""
    assert apdeploy.solve(case := cambrian(handover=HANDOVER)).choose().count == 31
    with monkeypatch.context() as patch:
        patch.setattr("apdeploy.scenario.mainline.terrain_losses._CLOSEST_KNOTS_M", 100.0)
        coarse = apdeploy.solve(cambrian(handover=HANDOVER)).choose()
    assert (coarse.count, apdeploy.evaluate(case, coarse).feasible) == (29, False)


def test_the_flat_cambrian_plan_leaves_an_eighth_of_the_line_short_or_more():
    """Many plans of 19 masts are optimal. The reference took one that leaves 13 %."""
    flat = apdeploy.solve(
        cambrian(environment="mountain", handover=HANDOVER, front={"extra_sites": 0}),
        objectives="count,margin_db",
    )
    plan = flat.choose()
    assert (plan.count, plan.terrain_check.short_share) == (19, pytest.approx(0.13, abs=0.05))
