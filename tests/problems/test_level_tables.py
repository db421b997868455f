"""Levels from a table, in place of the path loss."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.problems.mainline.levels import level_dbm
from apdeploy.propagation.tunnel import path_loss_db
from apdeploy.radio.outage import outage
from apdeploy.support.errors import InputError
from tests.cases import RULES, random_plans, same_front, scenario
from tests.networks import HANDOVER, railway

PLACES_M = np.arange(0, 901, 10.0)


def write(places_m, headings, levels_dbm, first="position_m"):
    rows = [[first, *headings], *np.column_stack([places_m, levels_dbm.T]).tolist()]
    Path("levels.csv").write_text("\n".join(" , ".join(map(str, row)) for row in rows))


def modelled_dbm(sites_m):
    return 41 - path_loss_db(abs(sites_m[:, None] - PLACES_M), 2400, 5.47, 105.8)


def tunnel(sites_m, levels_dbm, overrides=None):
    write(PLACES_M, sites_m, levels_dbm)
    return scenario({"sections.1.levels": "levels.csv", "grid.sample_spacing_m": 10} | (overrides or {}))


def traced(seed, noise_db, rule="adjacent", count=9):
    """The sites take turns under noise that they share, but not under noise of their own."""
    random = np.random.default_rng(seed)
    sites_m = np.sort(random.choice(PLACES_M[::2], count, replace=False))
    levels_dbm = (
        modelled_dbm(sites_m) + random.normal(0, 3, len(PLACES_M)) + random.uniform(-0.5, 0.5, (count, 1))
    )
    levels_dbm += random.normal(0, noise_db, levels_dbm.shape)
    return tunnel(
        sites_m, levels_dbm, {"radio.interferers": rule, "requirements.max_outage": 0.1}
    ), levels_dbm


@pytest.mark.parametrize("rule", RULES)
def test_a_table_of_the_model_gives_the_front_of_the_model(rule):
    sites_m, overrides = np.arange(0, 901, 60.0), {"radio.interferers": rule, "grid.sample_spacing_m": 10}
    tabled, modelled = (
        apdeploy.solve(each)
        for each in (tunnel(sites_m, modelled_dbm(sites_m), overrides), scenario(overrides))
    )
    assert tabled.proven
    for name in ("count", "max_outage", "mean_outage", "failure_outage"):
        assert tabled.to_frame()[name].tolist() == pytest.approx(modelled.to_frame()[name].tolist(), rel=1e-6)


def plain_max_and_mean(levels_dbm, rule):
    """At each place, and wherever two levels cross between places."""

    def outages(levels):
        for server in np.flatnonzero(levels >= levels.max() - 1e-9):
            others = np.sort(np.delete(levels, server))
            beside = levels[[each for each in (server - 1, server + 1) if 0 <= each < len(levels)]]
            interferers = {"adjacent": beside, "strongest-two": others[-2:], "all": others}[rule]
            keys = {"sensitivity_dbm": -85, "protection_ratio_db": -14, "model": "chan"}
            yield outage(levels[[server]], np.append(interferers, -1e4)[:, None], np.array([4.23]), **keys)[0]

    at_places = [max(outages(levels)) for levels in levels_dbm.T]
    between = []
    for here, there in pairwise(levels_dbm.T):
        for first, second in np.argwhere((here[:, None] > here) & (there[:, None] < there)):
            lead = here[first] - here[second]
            levels = here + (there - here) * lead / (lead + there[second] - there[first])
            between += outages(levels) if levels[first] >= levels.max() - 1e-9 else []
    return max(at_places + between), np.mean(at_places)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("noise_db", [0, 6])
def test_the_figures_are_those_of_a_plain_evaluator(rule, noise_db):
    case, levels_dbm = traced(1, noise_db, rule)
    problem = apdeploy.get_problem(case)
    assert problem.link.is_ordered == (noise_db == 0)
    for plan in [each for each in random_plans(problem, 1, 8) if each.sum() > 1][:3]:
        rows = np.flatnonzero(plan)
        down = max(plain_max_and_mean(levels_dbm[rows[rows != each]], rule)[0] for each in rows)
        expected = pytest.approx([*plain_max_and_mean(levels_dbm[rows], rule), down], rel=1e-5)
        assessed, names = (
            apdeploy.evaluate(case, problem.positions_m[plan]),
            ("max_outage", "mean_outage", "failure_outage"),
        )
        assert [problem.figures(plan)[name][0] for name in names] == expected
        assert [getattr(assessed, name) for name in names] == expected
        assert assessed.profile().values.max() == pytest.approx(assessed.max_outage, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_exact_equals_brute_force(seed):
    case, _ = traced(seed, 0, RULES[seed % 3])
    exact, brute = (apdeploy.solve(case, name) for name in ("exact", "bfs"))
    assert exact.proven
    assert same_front(*(each.to_frame()[list(case.objectives)].to_numpy() for each in (exact, brute)))


def test_where_sites_do_not_take_turns_only_brute_force_proves(monkeypatch):
    case, _ = traced(3, 6)
    proven = apdeploy.solve(case)
    assert (proven.proven, proven.sections[0].evaluations) == (True, 2**9)
    monkeypatch.setattr("apdeploy.algorithms.tunnel.unordered._WORTH_ENUMERATING_S", 0)
    doubted = apdeploy.solve(case, time_limit_s=2)
    assert (doubted.proven, "do not take turns" in doubted.sections[0].why_unproven) == (False, True)


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "ga"])
def test_heuristics_take_a_table(algorithm):
    front = apdeploy.solve(traced(3, 6)[0], algorithm, evaluations=200)
    assert (front.choose().feasible, front.proven) == (True, False)


def test_a_run_stands_without_its_table_and_trains_run_over_it(run):
    case, _ = traced(3, 6)
    apdeploy.save_run(apdeploy.solve(case), "run")
    Path("levels.csv").unlink()
    assert run("choose", "run", "--rule", "lowest-mean").status == 0
    assert not apdeploy.simulate(case, {"plan": "run"}, seeds=1).stuck
    with pytest.raises(InputError, match="no column for a site at 5 m"):
        apdeploy.evaluate(case, [5, 400])


def test_a_table_by_falling_chainage_is_turned_round():
    sites_m = np.array([100.0, 400.0, 800.0])
    expected = apdeploy.evaluate(tunnel(sites_m, modelled_dbm(sites_m)), [100, 400]).mean_outage
    write(2900 - PLACES_M, ["K2+800", "K2+500", "2100"], modelled_dbm(sites_m), "chainage")
    keys = {"start_chainage_m": 2900, "end_chainage_m": 2000, "levels": "levels.csv"}
    falling = scenario(
        {f"sections.1.{key}": value for key, value in keys.items()} | {"grid.sample_spacing_m": 10}
    )
    assert apdeploy.evaluate(falling, [100, 400]).mean_outage == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("position_m,100\n0,-50\n10,-50\n", "does not span the section"),
        ("position_m,100\n0,-50\n900,95\n", "line 3, site 100: 95.0 is not a level"),
        ("position_m,AP1\n0,-50\n900,-50\n", "'AP1' is not a position"),
        ("position_m,1000\n0,-50\n900,-50\n", "1000 m is outside"),
    ],
)
def test_a_table_that_does_not_fit_is_named(text, message):
    Path("levels.csv").write_text(text)
    with pytest.raises(InputError, match=rf"levels\.csv.*{message}"):
        scenario({"sections.1.levels": "levels.csv"})


def network(noise_db):
    sites = [{"site": f"M{at}", "chainage_m": 1000.0 + 2500 * at} for at in range(12)]
    modelled = railway(overrides={"grid.listed_sites_only": True}, sites=sites, handover=HANDOVER)
    samples = np.arange(len(modelled.corridor.samples))
    levels_dbm = np.array(
        [
            level_dbm(modelled, modelled.sites, np.full(len(samples), at), modelled.corridor, samples)
            for at in range(12)
        ]
    )
    levels_dbm += np.random.default_rng(1).normal(0, noise_db, (12, 11)).repeat(30, axis=1)[:, samples]
    write(modelled.corridor.samples.chainage_m, [each["site"] for each in sites], levels_dbm, "chainage_m")
    return modelled, railway(overrides={"track.levels": "levels.csv"}, sites=sites, handover=HANDOVER)


def test_a_table_of_the_model_gives_a_main_line_the_same_front():
    modelled, tabled = (
        apdeploy.solve(each).to_frame()[["count", "margin_db"]].to_numpy() for each in network(0)
    )
    assert tabled == pytest.approx(modelled)


@pytest.mark.parametrize("algorithm", ["bfs", "abfs", "ga", "nsga2", "moead"])
def test_every_main_line_algorithm_takes_a_table(algorithm):
    _, case = network(3)
    budget = {"evaluations": 600} if algorithm in ("ga", "nsga2", "moead") else {}
    exact, other = apdeploy.solve(case), apdeploy.solve(case, algorithm, **budget)
    assert (exact.proven, other.proven, other.choose().feasible) == (True, algorithm == "bfs", True)
    assert other.choose().count >= exact.choose().count
    if algorithm == "bfs":
        first, second = (each.to_frame()[["count", "margin_db"]].to_numpy() for each in (exact, other))
        assert first == pytest.approx(second, abs=0.1)
    with pytest.raises(InputError, match="has no site at K0"):
        apdeploy.evaluate(case, [500])
