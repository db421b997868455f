import pandas as pd
import pytest

import apdeploy
from apdeploy.pareto.stored import stored_plans
from tests.cases import ROOT, same_front

FRONTS = {
    path.stem: pd.read_csv(path.with_suffix(".csv")) for path in (ROOT / "problems/suite").glob("*.toml")
}


@pytest.mark.parametrize("name", sorted(FRONTS))
def test_the_stored_front_is_still_the_proven_one(name):
    problem, solved = apdeploy.get_problem(name), apdeploy.solve(name)
    columns = list(problem.objectives)
    assert solved.proven
    assert name.endswith(f"-{problem.n_var}")
    assert len(solved) == len(FRONTS[name]) == len(stored_plans(problem))
    assert same_front(solved.to_frame()[columns].to_numpy(), FRONTS[name][columns].to_numpy())
    assert same_front(problem.pareto_front(), FRONTS[name][columns].to_numpy())


def test_at_least_half_of_the_fronts_are_rich():
    assert len(FRONTS) >= 12
    assert sum(len(front) >= 20 for front in FRONTS.values()) >= len(FRONTS) / 2


@pytest.mark.parametrize("change", [{"overrides": {"radio.tx_power_dbm": 14}}, {"objectives": "count"}])
def test_a_changed_instance_does_not_get_the_stored_front(change):
    assert stored_plans(apdeploy.get_problem("curve-37", **change)) is None
