"""A user's own propagation model works wherever a built-in one does."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.propagation import Validity, get_model, register_model, registry
from apdeploy.propagation.free_space import free_space_db
from apdeploy.propagation.plug_in import PlugIn
from apdeploy.propagation.tunnel import STRAIGHT, Environment, curve_environment
from apdeploy.propagation.zoned_loss import ZonedLoss
from tests.cases import SMALL_TOML, same_front, scenario
from tests.networks import HANDOVER, railway


@pytest.fixture(autouse=True)
def _with_an_empty_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def model(loss_db, shadowing_db=4.2, **validity):
    members = {
        "loss_db": staticmethod(loss_db),
        "shadowing_db": shadowing_db,
        "validity": Validity(**validity),
    }
    return type("Own", (), members)


def like_a_mountain(paths):
    return np.maximum(
        -11.6 + 38.8 * np.log10(paths.distance_m), free_space_db(paths.distance_m, paths.frequency_mhz)
    )


def test_a_copy_of_a_built_in_model_gives_a_main_line_the_same_results():
    register_model("own", model(like_a_mountain))
    cases = [
        railway(overrides={"track.environment": name}, handover=HANDOVER, front={"extra_sites": 2})
        for name in ("mountain", "own")
    ]
    ours, own = map(apdeploy.solve, cases)
    assert own.to_frame()["margin_db"].tolist() == pytest.approx(ours.to_frame()["margin_db"].tolist())
    folder = apdeploy.save_run(own)
    assert apdeploy.load_run(folder).choose().to_dict() == own.choose().to_dict()
    trains = [
        apdeploy.simulate(each.scenario, {"plan": each.choose()}, seeds=1).to_frame() for each in (ours, own)
    ]
    assert trains[1]["mean_snir_db"][0] == pytest.approx(trains[0]["mean_snir_db"][0])
    registry._registered.clear()
    with pytest.raises(apdeploy.InputError, match=r"'own' is not an environment.*register_model"):
        apdeploy.load_run(folder)


def test_a_model_whose_loss_rises_and_falls_loses_no_far_site():
    register_model("own", model(lambda paths: np.where(abs(paths.distance_m - 25_000) < 5001, 100.0, 200.0)))
    case = railway(
        [{"points": [[500_000, 5_400_000], [505_000, 5_400_000]]}],
        {"track.environment": "own"},
        sites=[{"x": 478_000, "y": 5_400_000}],
    )
    assert apdeploy.solve(case, objectives="count").choose().count == 1


def test_a_model_can_use_the_ground():
    def loss_db(paths):
        assert paths.ground is not None
        return get_model("terrain").loss_db(paths)

    register_model("own", model(loss_db, 8.0, distance_m=(0, 20_000), needs_terrain=True))
    fronts = [
        apdeploy.solve("valley", objectives="count", overrides={"track.environment": name})
        for name in ("terrain", "own")
    ]
    assert fronts[0].to_frame().equals(fronts[1].to_frame())


def test_a_copy_of_a_curve_gives_a_tunnel_the_same_front_in_workers_too(monkeypatch):
    bend = Environment(5.47, 4.23, 105.8)
    register_model("own", model(bend.loss_db, 4.23))
    monkeypatch.setattr("apdeploy.algorithms.line._WORKER_START_S", -1e9)
    fronts = []
    for name in ("bend", "own"):
        sections = [{"name": "A", "length_m": 2182, "environment": name}, {"name": "B", "length_m": 1500}]
        zones = [{"section": "B", "start_m": 380, "end_m": 930, "environment": name}]
        front = apdeploy.solve(scenario(sections=sections, zones=zones), jobs=2)
        fronts.append(front.line_frame()[list(front.objectives)].to_numpy())
    assert same_front(*fronts)


@pytest.mark.parametrize("seed", range(20))
def test_a_models_zone_keeps_the_three_properties_of_a_tunnels_loss(seed):
    random = np.random.default_rng(seed)
    exponent, per_m_db = random.uniform(1, 3), random.uniform(0, 0.05)

    def loss_db(paths):
        return 40 + 10 * exponent * np.log10(paths.distance_m) + per_m_db * paths.distance_m

    plug_in = PlugIn("own", model(loss_db)(), 2400, (1, 1))
    own, others = (
        Environment(2, 4, plug_in=plug_in),
        [STRAIGHT, curve_environment(300, 8), Environment(1.6, 4), Environment(3, 4)],
    )
    zones = [others[random.integers(4)], own, others[random.integers(4)], own]
    places_m = np.linspace(0, 1600, 81)
    whole_db = ZonedLoss(np.arange(5) * 400.0, zones, 2400).loss_db(places_m[:, None], places_m)
    cut_db = ZonedLoss(np.array([0, 400, 555, 800, 1200, 1600.0]), zones[:2] + zones[1:], 2400).loss_db(
        places_m[:, None], places_m
    )
    assert cut_db == pytest.approx(whole_db)
    assert np.triu(np.diff(whole_db, axis=1)).min() > -1e-6
    assert whole_db[20, 21:41] - whole_db[20, 20] == pytest.approx(plug_in.rise_db(places_m[1:21]), abs=1e-6)


def test_a_package_offers_a_model_by_an_entry_point():
    Path("mine-1.0.dist-info").mkdir()
    Path("mine-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    Path("mine-1.0.dist-info/entry_points.txt").write_text(
        "[apdeploy.propagation]\nduct = mine:Duct\nbroken = gone:Gone\n"
    )
    Path("mine.py").write_text(
        "import numpy as np\nfrom apdeploy.propagation import Validity\n"
        "class Duct:\n    shadowing_db, validity = 4, Validity(frequency_mhz=(5000, 6000))\n"
        "    def loss_db(self, paths): return 40 + 25 * np.log10(paths.distance_m)\n"
    )
    Path("line.toml").write_text(SMALL_TOML)

    def solve(name):
        line = [
            sys.executable,
            "-m",
            "apdeploy",
            "solve",
            "line.toml",
            "--set",
            f"sections.1.environment={name}",
        ]
        return subprocess.run(line, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."})

    assert "'duct' holds for frequencies of 5,000 to 6,000 MHz" in solve("duct").stdout
    assert "cannot be loaded from gone:Gone" in solve("broken").stderr


@pytest.mark.slow
def test_an_experiment_runs_again_when_a_model_changes():
    Path("line.toml").write_text(SMALL_TOML.replace('environment = "bend"', 'environment = "own"'))
    Path("study.toml").write_text('problems = ["line.toml"]\nalgorithms = ["exact"]\nseeds = 1\n')
    reused = []
    for exponent in (25, 25, 27):
        register_model("own", model(lambda paths, n=exponent: 40 + n * np.log10(paths.distance_m)))
        reused.append(apdeploy.run_experiment("study.toml", jobs=1).reused)
    assert reused == [0, 1, 0]


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (model(lambda paths: 100.0), "one loss for each"),
        (model(lambda paths: np.where(paths.distance_m > 50, np.nan, 90)), "gave a loss of nan"),
        (model(lambda paths: 80 + np.sin(paths.distance_m / 50)), "does not rise with distance"),
        (model(like_a_mountain, mast_height_m=(1, 50)), "Add radio.mast_height_m"),
        (model(like_a_mountain, distance_m=(0, 9), needs_terrain=True), "needs terrain"),
    ],
)
def test_a_model_that_will_not_do_in_a_tunnel_is_refused_by_name(own, message):
    register_model("own", own)
    with pytest.raises(apdeploy.InputError, match=f"'own'.*{message}"):
        scenario({"sections.1.environment": "own"})


def test_a_scenario_file_cannot_name_code_and_a_model_must_be_whole():
    with pytest.raises(apdeploy.InputError, match="is not a propagation model"):
        railway(environments={"mine": {"model": "os:getcwd"}})
    with pytest.raises(apdeploy.InputError, match="needs a method loss_db"):
        register_model("own", object())
    with pytest.raises(apdeploy.InputError, match="built-in"):
        register_model("terrain", model(like_a_mountain))
