import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from apdeploy.experiment.statistics import friedman_p, holm, pairwise_tests, quantile, rank_test
from apdeploy.report.experiment_figures import attained


def test_quantiles_are_numpys_and_allow_infinity():
    values = np.random.default_rng(1).random(10)
    shares = [0, 0.25, 0.5, 0.75, 1]
    assert [quantile(values, share) for share in shares] == pytest.approx(np.quantile(values, shares))
    assert [quantile([1, 3, math.inf], share) for share in shares] == [1, 2, 3, math.inf, math.inf]


def test_holm_on_an_example_worked_out_on_paper():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_the_effect_size_counts_the_pairs_won():
    first, second = np.array([1, 2, 2, 5, math.inf]), np.array([2, 3, math.inf, math.inf])
    won = np.mean([(a < b) + (a == b) / 2 for a in first for b in second])
    assert rank_test(first, second)[1] == pytest.approx(won)
    assert rank_test(np.arange(5.0), np.arange(5.0) + 9) == pytest.approx((2 / math.comb(10, 5), 1))
    assert rank_test(np.ones(4), np.ones(4)) == (1, 0.5)


@pytest.mark.parametrize(("metric", "winner"), [("hypervolume_ratio", "high"), ("igd_plus", "low")])
def test_the_better_algorithm_depends_on_the_metrics_direction(metric, winner):
    runs = pd.DataFrame({"problem": "p", "algorithm": ["low"] * 6 + ["high"] * 6, metric: np.arange(12.0)})
    assert pairwise_tests(runs, metric)["better"].tolist() == [winner]


def test_friedman_agrees_with_scipy_also_with_ties():
    scores = np.random.default_rng(1).integers(4, size=(9, 4))
    assert friedman_p(stats.rankdata(scores, axis=1)) == pytest.approx(
        stats.friedmanchisquare(*scores.T).pvalue
    )


@pytest.mark.parametrize("runs", [3, 6, 11])
@pytest.mark.parametrize("level", [0, 0.5, 1])
def test_attainment_agrees_with_counting_the_runs(runs, level):
    random = np.random.default_rng(runs)
    fronts = [random.random((size, 2)) for size in random.integers(0, 5, runs)]
    goals = random.random((300, 1, 2))
    reached = sum(np.all(front <= goals, axis=2).any(axis=1) for front in fronts)
    found = np.all(attained(fronts, level) <= goals, axis=2).any(axis=1)
    assert np.array_equal(found, reached >= max(1, level * runs))
