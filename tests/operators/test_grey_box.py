from itertools import combinations

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import apdeploy
from apdeploy.algorithms.budget import Details, run_on_budget
from apdeploy.algorithms.search import Options
from apdeploy.operators import (
    GapRepair,
    PartitionCrossover,
    Respacing,
    RuinAndRecreate,
    SpreadSampling,
    TrackCrossover,
    WorstCellMutation,
)
from apdeploy.operators.partition import CellMemory
from apdeploy.pareto.indicators import Yardstick

TUNNELS = [
    ("mixed-60", {}),
    ("interfering-21", {}),
    ("curve-37", {"requirements.spare_db": 2}),
    ("channels@1x0.5", {}),
    ("channels@1x0.5", {"radio.interferers": "all"}),
    ("dual@1x0.5", {}),
]


@pytest.mark.parametrize(("name", "overrides"), TUNNELS)
def test_a_plans_cells_add_up_to_its_values(name, overrides):
    problem = apdeploy.get_problem(name, overrides=overrides)
    plans = np.random.default_rng(1).random((30, problem.n_var)) < 9 / problem.n_var
    plans = plans[plans.sum(axis=1) > 3]
    cells, figures = problem.cell_values(plans), problem.figures(plans)
    first = np.flatnonzero(np.diff(cells.plan, prepend=-1))
    assert np.add.reduceat(cells.share, first) == pytest.approx(figures["mean_outage"])
    assert np.maximum.reduceat(cells.peak, first) == pytest.approx(figures["max_outage"])
    excess = problem.violations(plans, figures)[:, : 1 + problem.survives_failure].max(axis=1)
    assert np.maximum.reduceat(cells.load, first) == pytest.approx(1 + excess)


@pytest.mark.parametrize("seed", range(10))
def test_the_shortest_chains_are_those_of_brute_force(seed):
    random, memory = np.random.default_rng(seed), CellMemory(7)
    triples = np.array([each for each in combinations(range(9), 3) if random.random() < 0.8])
    memory.add(memory.key(*triples.T), np.zeros((len(triples), 5)))
    weights = random.random(len(triples))
    weight_of = dict(zip(memory.keys.tolist(), weights, strict=True))

    def length(sites):
        chain = np.array([0, *sorted(sites), 8])
        return sum(
            weight_of.get(key, np.inf) for key in memory.key(chain[:-2], chain[1:-1], chain[2:]).tolist()
        )

    found = {
        len(each): length(each)
        for each in memory.shortest_paths(np.arange(len(triples)), weights, range(1, 8))
    }
    best = {count: min(map(length, combinations(range(1, 8), count))) for count in range(1, 8)}
    assert found == pytest.approx({count: each for count, each in best.items() if each < np.inf})


@pytest.mark.parametrize("seed", range(10))
def test_a_second_network_is_the_best_that_alternates_with_the_first(seed):
    random, operator = np.random.default_rng(seed), PartitionCrossover()
    memory = operator._memory = CellMemory(9)
    triples = np.array(list(combinations(range(11), 3)))
    memory.add(memory.key(*triples.T), np.zeros((len(triples), 5)))
    weights, first = random.random(len(triples)), np.sort(random.choice(range(1, 10, 2), 3, replace=False))
    weight_of = dict(zip(memory.keys.tolist(), weights, strict=True))

    def length(sites):
        chain = np.array([0, *sorted(sites), 10])
        return sum(weight_of[key] for key in memory.key(chain[:-2], chain[1:-1], chain[2:]).tolist())

    best = {}
    for count in range(1, 7):
        for second in combinations(np.setdiff1d(range(1, 10), first), count):
            if np.diff(np.isin(np.union1d(first, second), first)).all():
                best[count] = min(length(second), best.get(count, np.inf))
    found = operator._interleaved(first, np.arange(len(triples)), weights)
    assert best
    assert {len(each): length(each) for each in found} == pytest.approx(best)


@pytest.mark.parametrize("name", ["mixed-60", "valley"])
@pytest.mark.parametrize("algorithm", ["nsga2", "moead"])
def test_grey_box_operators_look_only_into_plans_that_were_evaluated(name, algorithm):
    problem, details = apdeploy.get_problem(name), Details()
    built = apdeploy.get_algorithm(algorithm, problem, repair=GapRepair(most_added=0))
    run_on_budget(problem, built, Options(evaluations=500), details=details)
    assert (details.ledger.examined, details.ledger.reads_details, details.ledger.estimated > 0) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize("name", ["mixed-60", "valley"])
@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "ga"])
def test_the_black_box_preset_reads_nothing_but_results(name, algorithm):
    problem, details = apdeploy.get_problem(name), Details()
    run_on_budget(
        problem,
        apdeploy.get_algorithm(algorithm, problem, preset="black-box"),
        Options(evaluations=300),
        details=details,
    )
    assert not details.ledger.reads_details


def test_looking_into_a_plan_that_was_not_evaluated_is_counted():
    problem = apdeploy.get_problem("curve-37").observed_by(lambda plans, figures: None)
    plans = np.eye(37, dtype=bool)
    problem.figures(plans[:30])
    problem.cell_values(plans)
    problem.close_worst_gap(plans[:4])
    assert problem.ledger.examined == 7 + 4


@pytest.mark.parametrize(
    ("operator", "name"),
    [
        (PartitionCrossover, "priced-91"),
        (Respacing, "priced-91"),
        (WorstCellMutation, "priced-91"),
        (RuinAndRecreate, "frmcs"),
    ],
)
def test_each_works_as_the_mutation_of_a_stock_algorithm(operator, name):
    problem = apdeploy.get_problem(name)
    stock = NSGA2(pop_size=30, sampling=SpreadSampling(), crossover=TrackCrossover(), mutation=operator())
    result = minimize(problem, stock, ("n_gen", 8), seed=1)
    assert len(result.F) > 0
    assert problem.broken_site_rules(result.pop.get("X")).max() == 0
    with pytest.raises(apdeploy.InputError, match="Use another operator"):
        minimize(
            apdeploy.get_problem("valley" if name != "frmcs" else "curve-37"), stock, ("n_gen", 2), seed=1
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("straight-81", {}),
        ("line-373", {}),
        ("redundant@2x0.5", {"objectives": ["count", "failure_margin_db"]}),
        ("valley", {"overrides": {"requirements.spare_db": 3}}),
    ],
)
def test_the_default_search_comes_close_to_the_proven_front(name, keys):
    problem = apdeploy.get_problem(name, **keys)
    found = run_on_budget(problem, apdeploy.get_algorithm("nsga2", problem), Options(evaluations=5000)).plans
    values, front = problem.evaluate(found)[0], problem.pareto_front()
    assert Yardstick(front, problem.objectives).hypervolume_ratio(values) > 0.95
    assert values[:, 0].min() == front[:, 0].min()
