import json
import os
from pathlib import Path

import pytest

import apdeploy
from tests.cases import scenario


@pytest.fixture(scope="module")
def front():
    sections = [
        {"name": "=1+1", "length_m": 1428.125, "environment": "bend"},
        {"name": "007", "length_m": 500, "sites_m": [1.428, 333.333]},
        {"name": "合肥, NA", "length_m": 40},
    ]
    return apdeploy.solve(scenario({"grid.site_price": 1234.5}, sections=sections))


def test_a_saved_run_opens_whole(front):
    loaded = apdeploy.load_run(apdeploy.save_run(front, "run"))
    assert loaded.to_frame().equals(front.to_frame())
    assert [each.infeasibility for each in loaded.sections] == [each.infeasibility for each in front.sections]
    assert loaded.scenario.sections == front.scenario.sections
    assert (loaded.proven, loaded.feasible, loaded.seconds) == (True, False, front.seconds)
    assert loaded.choose().to_dict() == front.choose().to_dict()


def test_a_name_is_not_written_as_a_formula(front):
    folder = apdeploy.save_run(front)
    assert (folder / "front.csv").read_text(encoding="utf-8").splitlines()[1].startswith("'=1+1,")


def test_no_run_is_overwritten_unasked(front):
    assert [apdeploy.save_run(front).name for _ in range(2)] == ["test-exact", "test-exact-2"]
    Path("results/test-exact/notes.txt").write_text("mine")
    with pytest.raises(apdeploy.InputError, match="--overwrite"):
        apdeploy.save_run(front, "results/test-exact")
    apdeploy.save_run(apdeploy.solve("tunnel6"), "results/test-exact", overwrite=True)
    assert apdeploy.load_run("results/test-exact").scenario.name == "tunnel6"
    assert Path("results/test-exact/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_write_that_fails_leaves_no_new_folder_and_the_old_one_whole(front, failure, monkeypatch):
    apdeploy.save_run(apdeploy.solve("tunnel6"), "old")
    before = {path: path.read_bytes() for path in Path("old").iterdir()}
    calls = []

    def fail_every_third(descriptor):
        calls.append(descriptor)
        if len(calls) % 3 == 0:
            raise failure

    monkeypatch.setattr(os, "fsync", fail_every_third)
    for folder in ("new", "old"):
        with pytest.raises((KeyboardInterrupt, apdeploy.InputError)):
            apdeploy.save_run(front, folder, overwrite=True)
    assert os.listdir() == ["old"]
    assert {path: path.read_bytes() for path in Path("old").iterdir()} == before


@pytest.mark.parametrize(
    ("name", "damage", "advice"),
    [
        ("run.json", lambda text: text[:200], "damaged"),
        ("run.json", lambda text: json.dumps(json.loads(text) | {"format": 99}), "Upgrade"),
        ("front.csv", lambda text: "".join(text.splitlines(keepends=True)[:-1]), "Restore the file"),
    ],
)
def test_a_damaged_run_is_refused(front, name, damage, advice):
    path = apdeploy.save_run(front, "run") / name
    path.write_text(damage(path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(apdeploy.InputError, match=advice):
        apdeploy.load_run("run")
