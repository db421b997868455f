import numpy as np
import pytest

import apdeploy
from apdeploy.algorithms.search import Options
from apdeploy.algorithms.tunnel.bfs import solve_bfs
from apdeploy.algorithms.tunnel.exact import solver, windows
from apdeploy.plans.kinds import kind_of
from apdeploy.support.clock import OutOfTime
from tests.cases import same_front
from tests.plain_metro import data_sheet, random_metro

OBJECTIVES = [None, ["count"], ["cost", "max_outage"], None, ["count", "failure_outage"], ["mean_outage"]]


def assert_exact_is_brute_force(seed, most_sites, overrides=None):
    objectives = OBJECTIVES[seed % len(OBJECTIVES)]
    case = random_metro(
        seed, most_sites, (overrides or {}) | ({"objectives": objectives} if objectives else {})
    )
    problem = kind_of(case).problem("A")
    exact, brute = solver.solve_exact(problem, Options()), solve_bfs(problem, Options())
    assert exact.proven
    assert same_front(*(problem.objective_values(problem.figures(each.plans)) for each in (exact, brute)))
    return len(exact.plans)


@pytest.mark.parametrize("first", range(0, 60, 12))
def test_exact_equals_brute_force(first):
    assert sum(assert_exact_is_brute_force(seed, 11) > 0 for seed in range(first, first + 12)) >= 4


def test_the_complete_search_needs_no_narrow_one_and_may_go_in_turns(monkeypatch):
    monkeypatch.setattr(solver, "_WINDOW_BEAM_WIDTHS", ())
    monkeypatch.setattr(windows, "_MOST_LABELS", 20)
    sizes = [
        assert_exact_is_brute_force(seed, 13, {"radio.interferers": "adjacent"}) for seed in range(100, 118)
    ]
    assert np.count_nonzero(sizes) >= 6


def test_a_search_that_is_cut_short_gives_plans_and_a_bound(monkeypatch):
    case = data_sheet(2400, {"radio.channels": 3, "requirements.survive_single_failure": False})
    fewest, run = apdeploy.solve(case).choose("fewest").count, windows.WindowSearch.run

    def run_once(search, counts, width, progress):
        if width != 1:
            raise OutOfTime
        return run(search, counts, width, progress)

    monkeypatch.setattr(windows.WindowSearch, "run", run_once)
    front = apdeploy.solve(case)
    assert not front.proven
    assert 0 < front.sections[0].lower_bound <= fewest <= front.choose("fewest").count
    assert "none can be below" in " ".join(front.proof())


def test_each_of_two_networks_passes_alone():
    plan = apdeploy.solve(data_sheet(1500, {"radio.channels": 4, "requirements.redundancy": "dual"})).choose(
        "fewest"
    )
    alone = data_sheet(1500, {"radio.channels": 4, "requirements.survive_single_failure": False})
    assert [row["network"] for row in plan.rows()[:3]] == ["red", "blue", "red"]
    assert [row["channel"] for row in plan.rows()[:4]] == [1, 5, 2, 6]
    for network in ("red", "blue"):
        assert apdeploy.evaluate(
            alone, [row["position_m"] for row in plan.rows() if row["network"] == network]
        ).feasible


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "ga"])
@pytest.mark.parametrize("redundancy", ["none", "dual"])
def test_the_heuristics_find_plans(algorithm, redundancy):
    case = data_sheet(800, {"radio.channels": 4, "requirements.redundancy": redundancy})
    assert apdeploy.solve(case, algorithm=algorithm, evaluations=2000).choose("fewest").feasible


def test_the_built_in_metro_is_proven():
    front = apdeploy.solve("metro", jobs=1)
    assert front.proven
    assert front.choose("fewest").feasible
