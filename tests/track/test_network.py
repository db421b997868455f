import numpy as np
import pytest

import apdeploy
from apdeploy.track.points import random_routes
from tests.networks import line, railway, real_file, surveyed_cambrian

MAIN = line([(0, 0), (5000, 0), (10_000, 0)], name="A")


@pytest.mark.parametrize(
    ("other", "degrees", "length_m"),
    [
        (line([(10_030, 0), (12_000, 0)], name="A"), [1, 1], 12_000),  # a gap in one line
        (line([(12_000, 0), (10_000, 0)], name="B"), [1, 1, 2], 12_000),  # its name changes
        (line([(3000, 20), (3000, 2000)]), [1, 1, 1, 3], 12_000),  # stops short of the line
        (line([(3000, -20), (3000, 2000)]), [1, 1, 1, 3], 12_000),  # overshoots it
        (line([(3000, -1000), (3000, 1000)]), [1, 1, 1, 1], 12_000),  # a bridge
        (line([(5000, -1000), (5000, 0), (5000, 1000)]), [1, 1, 1, 1, 4], 12_000),  # a shared vertex
        (line([(10_000, 0), (5000, 0)], name="A"), [1, 1], 10_000),  # given twice
        (
            line([(10_000, 0), (10_000, 0), (11_000, 0), (11_000, 9), (11_000, 0), (12_000, 0)], name="A"),
            [1, 1],
            12_000,
        ),
        (line([(10_000, 0), (10_000, 1000), (0, 1000), (0, 10)], name="A"), [2], 22_000),  # a ring
    ],
)
def test_lines_are_joined_where_a_train_could_pass(other, degrees, length_m):
    network = railway([MAIN, other]).geometry.network
    assert sorted(network.degrees) == degrees
    assert network.length_m == pytest.approx(length_m, abs=11)


def test_a_piece_that_does_not_connect_is_reported_and_planned():
    case = railway([MAIN, line([(10_300, 0), (25_000, 0)], name="Far")])
    assert "A (10.0 km long, 300 m from other track)" in case.notes[0]
    assert apdeploy.solve(case, "abfs").choose().count == 3


def test_samples_are_close_enough_and_share_the_nodes():
    case = apdeploy.get_problem("mesh").railway
    samples, network = case.corridor.samples, case.geometry.network
    gaps_m = np.hypot(*(samples.xy_m[samples.steps.start] - samples.xy_m[samples.steps.end]).T)
    are_even = samples.is_even[samples.steps.start] & samples.is_even[samples.steps.end]
    assert 80 < gaps_m[are_even].min() <= gaps_m.max() <= 100 + 1e-6
    assert len(np.unique(samples.xy_m, axis=0)) == len(samples)
    assert samples.length_m.sum() == pytest.approx(network.length_m)
    branch, chainage_m, _ = network.locate(samples.xy_m)
    assert np.mean((branch == samples.branch) & (abs(chainage_m - samples.chainage_m) < 1e-3)) > 0.995


def test_random_routes_take_each_branch_once_and_each_turn_at_some_time():
    network, random = apdeploy.get_problem("mesh").railway.geometry.network, np.random.default_rng(1)
    routes = [[branch for branch, _ in random_routes(network, random)] for _ in range(40)]
    assert all(sorted(route) == list(range(5)) for route in routes)
    assert {route[1] for route in routes if route[0] == 0} == {1, 2, 3}


def test_the_surveyed_lines():
    network = surveyed_cambrian().geometry.network
    assert (sorted(network.degrees), round(network.length_m, -2)) == ([1, 1, 1, 3], 216_000)
    track = {"file": real_file("brittany_lines.geojson"), "environment": "plain"}
    mesh = railway(track=track).geometry.network
    assert sum(branch.length_m for branch in mesh.pieces[0]) > 0.97 * mesh.length_m
