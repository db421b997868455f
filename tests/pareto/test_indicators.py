import math

import numpy as np
import pytest
from pymoo.indicators.igd_plus import IGDPlus

from apdeploy.pareto.indicators import Yardstick

OBJECTIVES = ("count", "max_outage")
FRONT = np.array([[2, 1e-2], [3, 1e-3], [4, 1e-4]])  # normalised: (0, 1), (0.5, 0.5), (1, 0)


def test_scores_of_a_front_worked_out_on_paper():
    yardstick = Yardstick(FRONT, OBJECTIVES)
    assert yardstick.score(FRONT) == {
        "hypervolume_ratio": 1,
        "igd_plus": 0,
        "share_found": 1,
        "epsilon_additive": 0,
    }
    expected = {
        "hypervolume_ratio": 0.36 / 0.46,
        "igd_plus": 1 / 3,
        "share_found": 1 / 3,
        "epsilon_additive": 0.5,
    }
    assert yardstick.score(FRONT[1:2]) == pytest.approx(expected)


def test_scores_agree_with_monte_carlo_and_with_pymoo():
    random = np.random.default_rng(1)
    reference = np.vstack([np.eye(3), random.dirichlet(np.ones(3), 20)])
    found = reference[::2] + random.uniform(0, 0.1, (12, 3))
    draws = random.uniform(0, 1.1, (100_000, 1, 3))
    volumes = [np.all(front <= draws, axis=2).any(axis=1).mean() for front in (found, reference)]
    score = Yardstick(reference, ("count", "cost", "weighted_cost")).score(found)
    assert score["hypervolume_ratio"] == pytest.approx(volumes[0] / volumes[1], abs=0.005)
    assert score["igd_plus"] == pytest.approx(IGDPlus(reference)(found), abs=1e-6)


@pytest.mark.parametrize("columns", [slice(None), slice(1), slice(1, 2)])
def test_a_one_point_front_still_tells_better_from_worse(columns):
    yardstick = Yardstick(FRONT[:1, columns], OBJECTIVES[columns])
    ratios = [
        yardstick.score(FRONT[:1, columns] * factor)["hypervolume_ratio"] for factor in (1, 1.1, 1.5, 9)
    ]
    assert 1 == ratios[0] > ratios[1] > ratios[2] > ratios[3] == 0


def test_finding_nothing_scores_worst():
    expected = {"hypervolume_ratio": 0, "igd_plus": math.inf, "share_found": 0, "epsilon_additive": math.inf}
    assert Yardstick(FRONT, OBJECTIVES).score(FRONT[:0]) == expected
    assert Yardstick(FRONT[:0], OBJECTIVES).score(FRONT[:0]) == expected
