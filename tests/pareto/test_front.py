from itertools import product

import numpy as np
import pytest

import apdeploy
from tests.cases import same_front, scenario

SECTIONS = [
    {"name": "A-B", "length_m": 2182, "environment": "bend"},
    {"name": "B-C", "length_m": 1428, "environment": "bend"},
    {"name": "C-D", "length_m": 1900, "curve_radius_m": 300},
]


@pytest.fixture(scope="module")
def front():
    return apdeploy.solve(scenario(sections=SECTIONS))


def every_combination(front):
    lengths_m = [section["length_m"] for section in SECTIONS]
    tables = [table.to_dict("records") for _, table in front.to_frame().groupby("section")]
    return np.array(
        [
            (
                sum(row["count"] for row in rows),
                max(row["max_outage"] for row in rows),
                np.average([row["mean_outage"] for row in rows], weights=lengths_m),
            )
            for rows in product(*tables)
        ]
    )


def test_the_line_front_is_that_of_every_combination(front):
    line = front.line_frame()[["count", "max_outage", "mean_outage"]].to_numpy()
    assert 1 < len(line) < len(every_combination(front))
    assert same_front(line, every_combination(front))


def test_each_line_point_names_the_section_points_that_make_it(front):
    for row in front.line_frame().itertuples():
        points = zip(front.sections, row.section_points, strict=True)
        plan = apdeploy.evaluate(
            front.scenario, {each.name: each.layouts[n - 1]["positions_m"] for each, n in points}
        )
        assert (plan.count, plan.max_outage, plan.mean_outage, plan.failure_outage) == pytest.approx(
            (row.count, row.max_outage, row.mean_outage, row.failure_outage)
        )


def test_each_rule_takes_the_best_that_the_line_can_have(front):
    points = every_combination(front)
    fewest = front.choose()
    assert (fewest.count, fewest.mean_outage) == pytest.approx(min(map(tuple, points[:, [0, 2]])))
    assert front.choose("lowest-mean").mean_outage == pytest.approx(points[:, 2].min())
    lowest = front.choose("lowest-max")
    assert lowest.max_outage == pytest.approx(points[:, 1].min())
    assert lowest.count == points[points[:, 1] <= lowest.max_outage * (1 + 1e-7), 0].min()


def test_the_cheapest_plan_avoids_dear_sites():
    case = scenario({"grid.site_price": 1}, sites=[{"start_m": 200, "end_m": 700, "price": 50}])
    front = apdeploy.solve(case, objectives="cost,count")
    assert front.choose("cheapest").cost < front.choose("fewest").cost
    assert front.choose("cheapest").count > front.choose("fewest").count


def test_an_unknown_rule_gets_the_nearest(front):
    with pytest.raises(apdeploy.InputError, match="Did you mean 'fewest'"):
        front.choose("fewst")
