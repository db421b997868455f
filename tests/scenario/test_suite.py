import hashlib
import json
import re
import tomllib

import pandas as pd
import pytest

import apdeploy
from apdeploy.pareto.stored import stored_front
from apdeploy.scenario.catalogue import suite_record
from apdeploy.scenario.generator import FAMILIES, generate
from apdeploy.scenario.loading import load_scenario
from tests.cases import ROOT, same_front

FRONTS = {
    path.stem: pd.read_csv(path.with_suffix(".csv")) for path in (ROOT / "problems/suite").glob("*.toml")
}


BEST_KNOWN = suite_record()["best_known"]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(FRONTS.keys() - BEST_KNOWN.keys()))
def test_the_stored_front_is_still_the_proven_one(name):
    problem, solved = apdeploy.get_problem(name), apdeploy.solve(name)
    assert solved.proven
    assert name.endswith(f"-{problem.n_var}")
    assert len(solved) == len(FRONTS[name]) == len(stored_front(problem).plans)
    # A main line's objective is its margin in whole tenths of a dB. Plans that tie on that may differ.
    assert same_front(problem.objective_values(solved.to_frame()), problem.objective_values(FRONTS[name]))
    assert same_front(problem.pareto_front(), problem.objective_values(FRONTS[name]))


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(BEST_KNOWN))
def test_a_best_known_front_is_feasible_and_above_its_bound(name):
    problem = apdeploy.get_problem(name)
    with pytest.warns(UserWarning, match="not proven: it is the best that is known"):
        values, violations = problem.evaluate(problem.pareto_set())
    assert (violations.max() <= 0, problem.is_within_extent(values).all()) == (True, True)
    assert same_front(values, problem.objective_values(FRONTS[name]))
    assert values[:, 0].min() >= BEST_KNOWN[name]["lower_bound"] > 0


def test_a_change_to_the_suite_needs_a_new_version():
    digest = hashlib.sha256()
    for path in sorted((ROOT / "problems/suite").glob("*.toml")):
        digest.update(json.dumps(tomllib.loads(path.read_text(encoding="utf-8")), sort_keys=True).encode())
    assert (suite_record()["version"], digest.hexdigest()[:16]) == (2, "dd13ba6bf02d413c")
    assert (len(FRONTS), len(BEST_KNOWN)) == (26, 3)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_generated_instance_repeats_for_its_seed_and_has_a_plan(run, family):
    assert generate(f"{family}@4") == generate(f"{family}@4") != generate(f"{family}@5")
    assert run("new", f"{family}@4x0.5", "--out", "g.toml").status == 0
    assert load_scenario("g.toml").settings == load_scenario(f"{family}@4x0.5").settings
    assert apdeploy.solve(f"{family}@4x0.5", objectives="count", time_limit_s=3, jobs=1).choose().feasible


def test_the_generator_still_makes_the_suites_instances():
    for path in (ROOT / "problems/suite").glob("*.toml"):
        stored = tomllib.loads(path.read_text(encoding="utf-8"))
        if (name := re.search(r"\((\w+@.*)\)", stored["description"])) and "terrain" not in name[1]:
            assert generate(name[1]) == stored


def test_at_least_half_of_the_fronts_are_rich():
    assert len(FRONTS) >= 12
    assert sum(len(front) >= 10 for front in FRONTS.values()) >= len(FRONTS) / 2


@pytest.mark.parametrize("change", [{"overrides": {"radio.tx_power_dbm": 14}}, {"objectives": "count"}])
def test_a_changed_instance_does_not_get_the_stored_front(change):
    assert stored_front(apdeploy.get_problem("curve-37", **change)) is None
