from itertools import product

import numpy as np
import pytest

import apdeploy
from tests.cases import scenario


def test_the_best_outage_to_be_had_is_that_of_brute_force():
    case = scenario({"requirements.max_outage": 0.001, "grid.site_spacing_m": 90})
    front = apdeploy.solve(case)
    problem = apdeploy.get_problem(case)
    figures = problem.figures(np.array(list(product((False, True), repeat=problem.n_var))))
    assert (front.proven, front.feasible) == (True, False)
    best = np.maximum(figures["max_outage"], figures["failure_outage"]).min()
    assert front.sections[0].infeasibility.details["outage"] == pytest.approx(best)
    with pytest.raises(apdeploy.NoFeasiblePlan):
        front.choose()


def test_a_stretch_that_no_site_can_reach_is_named():
    sites = [{"start_m": 310, "end_m": 1790, "status": "forbidden"}]
    front = apdeploy.solve(scenario({"sections.1.length_m": 2100}, sites=sites))
    assert front.sections[0].infeasibility.details["position_m"] == 1050


def test_too_few_sites_are_named():
    front = apdeploy.solve(scenario({"sections.1.length_m": 50}))
    assert "at least 2 of its sites, and 1 may be built" in front.sections[0].infeasibility.message
