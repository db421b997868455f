from itertools import product

import numpy as np
import pytest

import apdeploy
from apdeploy.algorithms.mainline import cheapest, lifting
from apdeploy.algorithms.mainline.bfs import solve_bfs
from apdeploy.algorithms.mainline.exact import solve_exact
from apdeploy.algorithms.search import Options
from apdeploy.operators import SiteMutation
from apdeploy.plans.mainline.assessment import assess
from apdeploy.plans.mainline.plan import MainlinePlan
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.errors import InputError
from tests.networks import HANDOVER, SHAPES_KM, line, railway

PANEL = {"gain_dbi": 17, "horizontal_beamwidth_deg": 65, "vertical_beamwidth_deg": 12, "front_to_back_db": 20}
TWO = {"low": {"tx_power_dbm": 27, "price": 2}, "high": {"tx_power_dbm": 36, "price": 3}}


def random_choices(seed, has_gaps=False):
    """Six or seven sites with options that are not nested, some of which stand today."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    lines = [
        line(800 * np.array(points), name=f"L{rank}")
        for rank, points in enumerate(SHAPES_KM[one_of(*SHAPES_KM)])
    ]
    network = railway(lines).geometry.network
    redundancy = one_of("none", "none", "co-sited", "none" if has_gaps else "interleaved")
    power_dbm = random.uniform(21, 29) + 8 * (redundancy == "interleaved") - 9 * has_gaps
    equipment = {
        "omni": {"tx_power_dbm": power_dbm + 3, "price": one_of(3, 5)},
        "panels": {
            "tx_power_dbm": power_dbm + 6,
            "antenna": "panel",
            "price": one_of(2, 4.5),
            "upgrade_price": 1,
        },
    }
    sites = []
    for along_m in (np.arange(6) + random.uniform(0.2, 0.8, 6)) * network.length_m / 6:
        branch = int(np.searchsorted(np.cumsum(network.lengths_m), along_m))
        place = {"branch": f"L{branch}", "chainage_m": along_m - network.lengths_m[:branch].sum()}
        reusable = {
            "status": "reusable",
            "price": one_of(0, 1),
            "retire_price": one_of(0, 0.5, 4),
            "equipment": ["panels"],
        }
        sites.append(
            place
            | one_of({}, {}, {}, {}, reusable, reusable, one_of({"status": "fixed"}, {"status": "existing"}))
        )
    keys = {
        "radio.tx_power_dbm": power_dbm,
        "grid.listed_sites_only": True,
        "grid.equipment": list(equipment),
        "grid.sample_spacing_m": 250,
        "requirements.redundancy": redundancy,
        "objectives": [
            one_of("cost", "cost", "count"),
            *one_of([], *[["uncovered_km" if has_gaps else "margin_db"]] * 3),
        ],
    } | one_of({}, {}, {"radio.train_power_dbm": power_dbm, "radio.mast_sensitivity_dbm": -99})
    if has_gaps and (len(keys["objectives"]) == 1 or one_of(True, False)):
        keys["requirements.max_uncovered_km"] = random.uniform(2, 9)
    rule = one_of({}, {"handover": HANDOVER}) if not has_gaps else {}
    return railway(
        lines, keys, sites=sites, equipment=equipment, antennas={"panel": PANEL | {"tilt_deg": 1}}, **rule
    )


def assert_exact_is_brute_force(seed, has_gaps):
    problem = MainlineProblem(random_choices(seed, has_gaps))
    exact, brute = solve_exact(problem, Options()), solve_bfs(problem, Options())
    assert exact.proven
    assert brute.proven
    first, second = (problem.objective_values(problem.figures(each.plans)) for each in (exact, brute))
    assert first.ravel().tolist() == pytest.approx(second.ravel().tolist())
    return len(first)


@pytest.mark.parametrize(("first", "has_gaps"), list(product((0, 12, 24), (False, True))))
def test_exact_equals_brute_force(first, has_gaps):
    assert sum(assert_exact_is_brute_force(seed, has_gaps) > 0 for seed in range(first, first + 12)) >= 4


@pytest.mark.parametrize(("seed", "has_gaps"), list(product(range(8), (False, True))))
def test_the_problem_agrees_with_the_independent_check(seed, has_gaps):
    case = random_choices(seed, has_gaps)
    problem = MainlineProblem(case)
    plans = (
        problem.options.with_rules(np.random.default_rng(seed).random((12, problem.n_var)) < 0.7)
        | problem.fixed
    )
    figures = problem.figures(plans)
    passes = (problem.violations(plans, figures) <= 0).all(axis=1)
    for row, plan in enumerate(plans):
        found = apdeploy.evaluate(case, MainlinePlan(case, assess(case, case.sites[plan])))
        assert (found.feasible, found.cost) == (passes[row], pytest.approx(figures["cost"][row]))
        assert (
            found.uncovered_km == pytest.approx(figures["uncovered_km"][row], abs=1e-3) or problem.need == 2
        )


def test_two_options_at_one_site_are_no_redundancy():
    keys = {
        "grid.listed_sites_only": True,
        "grid.equipment": list(TWO),
        "requirements.redundancy": "interleaved",
    }
    case = railway([line([(0, 0), (4000, 0)])], keys, equipment=TWO, sites=[{"chainage_m": 2000}])
    front = apdeploy.solve(case)
    assert (front.feasible, front.proven) == (False, True)
    assert "only one equipment option" in front.infeasibility_messages()[0]


def test_rows_at_one_place_are_alternatives_and_a_saved_run_knows_which(tmp_path):
    sites = [
        {"site": name, "chainage_m": 5000, "tx_power_dbm": power_dbm, "price": price}
        for name, power_dbm, price in (("low", 32, 1), ("high", 40, 1.2))
    ]
    case = railway([line([(0, 0), (10_000, 0)])], {"grid.listed_sites_only": True}, sites=sites)
    front = apdeploy.solve(case)
    folder = apdeploy.save_run(front, tmp_path / "run", plan=front.choose("highest-margin"))
    assert [row["cost"] for row in front.rows()] == [1, 1.2]
    for plan in (apdeploy.load_run(folder).choose("highest-margin"), apdeploy.evaluate(case, folder)):
        assert (plan.rows()[0]["site"], plan.cost, plan.rows()[0]["tx_power_dbm"]) == ("high", 1.2, 40)


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "ga", "abfs"])
def test_the_heuristics_choose_options(algorithm):
    sites = [{"chainage_m": 9100, "status": "fixed"}]
    case = railway(overrides={"grid.equipment": list(TWO)}, equipment=TWO, handover=HANDOVER, sites=sites)
    budget = {} if algorithm == "abfs" else {"evaluations": 2000}
    plan, least = (
        apdeploy.solve(case, algorithm, **budget).choose(),
        apdeploy.solve(case, objectives=["cost"]).choose(),
    )
    assert plan.feasible
    assert least.cost <= plan.cost <= 1.5 * least.cost


def test_the_mutation_changes_one_option_or_carries_them_along():
    problem = MainlineProblem(railway(overrides={"grid.equipment": list(TWO)}, equipment=TWO))
    parents = np.tile(np.isin(np.arange(problem.n_var), [41, 121, 201]), (50, 1))
    changed = SiteMutation(change=1)._do(problem, parents, random_state=np.random.default_rng(1))
    assert (problem.options.built(changed) == problem.options.built(parents)).all()
    assert ((changed != parents).sum(axis=1) == 2).all()
    moved = SiteMutation(change=0, add=0, remove=0)._do(
        problem, parents, random_state=np.random.default_rng(1)
    )
    assert problem.options.rank[np.nonzero(moved)[1]].all()
    assert (moved != parents).any(axis=1).mean() > 0.9


def test_one_hopeless_stretch_does_not_sink_the_plan():
    top = {
        "zones": [{"start_m": 9000, "end_m": 9400, "environment": "cutting"}],
        "environments": {"cutting": {"model": "mountain", "excess_loss_db": 100}},
        "sites": [{"start_m": 8500, "end_m": 9900, "status": "forbidden"}],
    }
    assert "That is 0.40 km" in apdeploy.solve(railway(**top)).infeasibility_messages()[0]
    plan = apdeploy.solve(railway(overrides={"objectives": ["count", "uncovered_km"]}, **top)).choose()
    assert (plan.count, plan.feasible, plan.uncovered_km) == (3, True, pytest.approx(0.4, abs=0.001))
    tight = railway(overrides={"requirements.max_uncovered_km": 0.3}, **top)
    assert "0.40 km in all, where the limit is 0.3 km" in apdeploy.evaluate(tight, plan).faults()[0]
    with pytest.raises(InputError, match="abfs covers the whole track"):
        apdeploy.solve(tight, "abfs")


@pytest.mark.parametrize(("redundancy", "spacing_m"), [("none", 900), ("interleaved", 1100)])
@pytest.mark.slow
def test_cutting_planes_find_the_optimum_of_the_plain_search(monkeypatch, redundancy, spacing_m):
    keys = {
        "grid.equipment": list(TWO),
        "grid.site_spacing_m": spacing_m,
        "requirements.redundancy": redundancy,
        "front.extra_sites": 2,
    }
    lines = [line(1000 * np.array(points)) for points in SHAPES_KM["lasso"] + SHAPES_KM["tree"][1:]]
    problem = MainlineProblem(railway(lines, keys, equipment=TWO, handover=HANDOVER | {"margin_db": 8}))
    found, added, violated_rows = [], [], lifting.violated_rows
    monkeypatch.setattr(
        lifting, "violated_rows", lambda *given: added.append(violated_rows(*given)) or added[-1]
    )
    for fewest in (10**9, 0):
        monkeypatch.setattr(cheapest, "_FEWEST_ENTRIES_FOR_CUTS", fewest)
        outcome = solve_exact(problem, Options())
        assert outcome.proven
        found.append(problem.objective_values(problem.figures(outcome.plans)).tolist())
    assert found[0] == found[1]
    assert sum(len(need) for _, need in added) > 0
