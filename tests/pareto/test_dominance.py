import numpy as np
import pytest

from apdeploy.pareto.dominance import Staircase, nondominated, nondominated_within, pareto_optimal


def plain_front(rows):
    points = set(map(tuple, rows))
    return sorted(a for a in points if not any(b != a and np.all(np.less_equal(b, a)) for b in points))


@pytest.mark.parametrize("columns", [1, 2, 3, 4])
def test_dominance_agrees_with_comparing_every_pair(columns):
    random = np.random.default_rng(columns)
    values = random.integers(1, 7, (90, columns)).astype(float)
    groups = random.integers(3, size=90)
    assert sorted(map(tuple, values[nondominated(values)])) == plain_front(values)
    assert list(map(tuple, values[pareto_optimal(values)])) == plain_front(values)
    kept = nondominated_within(groups, values)
    for group in range(3):
        assert sorted(map(tuple, values[kept[groups[kept] == group]])) == plain_front(values[groups == group])
    by = values[:20] + 1
    assert Staircase(by).covers(values).tolist() == [np.all(by <= row, axis=1).any() for row in values]


def test_rounding_noise_does_not_add_points():
    values = np.array([[1.0, 0.5], [1 - 1e-9, 0.9], [1 + 1e-9, 0.5 - 1e-10], [1 - 1e-5, 0.95]])
    assert values[pareto_optimal(values)].ravel() == pytest.approx([1 - 1e-5, 0.95, 1, 0.5])
