import numpy as np
import pytest

import apdeploy
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.propagation.tunnel import STRAIGHT, Environment, curve_environment, path_loss_db
from apdeploy.propagation.zoned_loss import ZonedLoss
from tests.cases import curved


@pytest.mark.parametrize(
    ("case", "sites_m", "expected"),
    [
        (curved(2107, (382, 928, 380)), [420, 900], (0.010966, 0.61650)),
        (curved(2107, (382, 928, 380)), [660, 720], (0.010966, 0.029606)),
        (curved(2260, (125, 355, 300), (604, 1114, 450)), [600], (0.48559, 1)),
    ],
)
def test_the_reference_outages(case, sites_m, expected):
    plan = apdeploy.evaluate(case, sites_m)
    assert (plan.max_outage, plan.failure_outage) == pytest.approx(expected, rel=5e-5)


def test_the_level_does_not_jump_where_a_curve_ends_and_one_pair_passes():
    case = curved(2107, (382, 928, 380))
    link = link_of(case.sections[0], case.settings)
    levels_dbm = link.levels_along(np.array([927.0, 929.0, 2107.0]), np.array([420.0]))[0].ravel()
    assert levels_dbm == pytest.approx([-76.010, -76.074, -86.482], abs=5e-4)
    problem = apdeploy.get_problem(case)
    first, second = np.triu_indices(problem.n_var, 1)
    pairs = np.eye(problem.n_var, dtype=bool)[first] | np.eye(problem.n_var, dtype=bool)[second]
    passing = pairs[problem.evaluate(pairs)[1].max(axis=1) <= 0]
    assert [problem.positions_m[pair].tolist() for pair in passing] == [[660, 720]]


def random_environment(random):
    kinds = [
        STRAIGHT,
        curve_environment(random.uniform(250, 500), 8),
        Environment(random.uniform(0.5, 10), 4),
        Environment(random.uniform(0.5, 10), 4, random.uniform(1, 300)),
        Environment(random.uniform(2, 10), 4, random.uniform(1, 5)),
    ]
    return kinds[random.integers(len(kinds))]


def random_zones(seed):
    random = np.random.default_rng(seed)
    edges_m = np.cumsum([0, *10 ** random.uniform(0, 3, random.integers(2, 8))])
    return random, edges_m, [random_environment(random) for _ in edges_m[1:]]


def all_paths_db(edges_m, environments, places_m):
    return ZonedLoss(edges_m, environments, 2400).loss_db(places_m[:, None], places_m)


@pytest.mark.parametrize("seed", range(60))
def test_a_path_within_one_zone_has_that_zones_own_loss(seed):
    random, edges_m, environments = random_zones(seed)
    for zone, each in enumerate(environments):
        places_m = random.uniform(*edges_m[zone : zone + 2], 12)
        expected_db = path_loss_db(abs(places_m[:, None] - places_m), 2400, each.exponent, each.breakpoint_m)
        assert all_paths_db(edges_m, environments, places_m) == pytest.approx(expected_db, abs=1e-8)


@pytest.mark.parametrize("seed", range(60))
def test_cutting_a_zone_in_two_or_mirroring_the_section_changes_nothing(seed):
    random, edges_m, environments = random_zones(seed)
    places_m, zone = random.uniform(0, edges_m[-1], 40), random.integers(len(environments))
    whole_db = all_paths_db(edges_m, environments, places_m)
    cut_m = np.insert(edges_m, zone + 1, random.uniform(*edges_m[zone : zone + 2]))
    assert all_paths_db(cut_m, environments[: zone + 1] + environments[zone:], places_m) == pytest.approx(
        whole_db
    )
    mirrored_db = all_paths_db(edges_m[-1] - edges_m[::-1], environments[::-1], edges_m[-1] - places_m)
    assert mirrored_db == pytest.approx(whole_db)


@pytest.mark.parametrize("seed", range(200))
def test_the_loss_never_falls_as_a_path_grows_at_either_end(seed):
    _, edges_m, environments = random_zones(seed)
    places_m = np.unique((edges_m[:, None] + [-30, -3, -0.5, 0, 0.5, 3, 30, 100]).clip(0, edges_m[-1]))
    losses_db = all_paths_db(edges_m, environments, places_m)
    assert losses_db == pytest.approx(losses_db.T)
    assert np.triu(np.diff(losses_db, axis=1)).min() > -1e-9


def test_adjoining_curves_count_as_one():
    tight, wide = curve_environment(300, 8), curve_environment(450, 8)
    loss_db = all_paths_db(np.array([0.0, 300, 500]), [tight, wide], np.array([0.0, 500]))[0, 1]
    chords = np.array([300 / tight.breakpoint_m, 200 / wide.breakpoint_m])
    excess_db = 10 * (np.average([5.5, 5.4], weights=chords) - 2) * np.log10(chords.sum())
    assert loss_db == pytest.approx(path_loss_db(500.0, 2400, 2.0) + excess_db)
