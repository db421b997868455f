from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.report import front_figure, layout_figure, profile_figure
from apdeploy.scenario.loading import load_scenario
from tests.cases import random_scenario


def drawn(figure, *roles):
    return np.concatenate([np.array(trace.y, float) for trace in figure.data if trace.meta["role"] in roles])


@pytest.mark.parametrize("seed", range(6))
def test_the_profile_peaks_at_the_plans_own_figures(seed):
    case = random_scenario(seed)
    sites_m = [site.position_m for site in case.sections[0].sites[1::3]]
    plan = apdeploy.evaluate(case, sites_m)
    figure = profile_figure(plan)
    assert np.nanmax(drawn(figure, "served")) == pytest.approx(100 * plan.max_outage, rel=2e-3)
    worst = max(plan.max_outage, plan.failure_outage)
    assert np.nanmax(drawn(figure, "envelope")) == pytest.approx(100 * worst, rel=2e-3)
    assert len(drawn(figure, "handovers")) == len(sites_m) - 1


def test_a_network_is_drawn_to_scale_and_with_a_mast_down():
    plan = apdeploy.evaluate("cambrian", "existing")
    figure = layout_figure(plan)
    assert figure.layout.yaxis.scaleanchor == "x"
    assert np.ptp(figure.data[1].x) == pytest.approx(349.654 - 240.302, abs=0.01)
    worst = int(plan.to_dict()["worst_failure"]["failed_site"])
    required_dbm = plan.scenario.corridor.required_dbm[0]
    lowest_dbm = np.nanmin(drawn(profile_figure(plan, down=worst), "down"))
    assert lowest_dbm == pytest.approx(required_dbm + plan.failure_margin_db, abs=0.06)


@pytest.mark.parametrize("view", ["2d", "3d", "parallel"])
def test_each_view_of_the_front_marks_the_references_and_the_plan(view):
    front = apdeploy.solve("hefei")
    for section, points, others in ((None, 2, {2}), ("JXA-HYA", 9, None), ("MGR-FYR", 1, None)):
        traces = {
            trace.name: trace
            for trace in front_figure(front, view, section=section, plan=front.choose()).data
        }
        assert set(traces["front"].customdata) == set(range(points))
        apart = traces.get("best by another metric")
        assert (apart and set(apart.customdata)) == others
        assert any(name.startswith("thesis-fewest") for name in traces)
        assert traces["selected"].y[0] in [pytest.approx(y) for y in traces["front"].y if y is not None]


def test_an_evaluation_gets_a_folder_whose_report_can_be_built_again(run):
    assert run("evaluate", "hefei", "--plan", "original").status == 0
    page = Path("results/hefei-evaluation/report.html")
    before = page.read_bytes()
    page.unlink()
    assert run("report", page.parent).status == 0
    assert page.read_bytes() == before
    assert "no front" in run("choose", page.parent).err
    assert run("report", "nowhere").status == 2


def test_the_propagation_in_force_is_stated_for_each_environment():
    hefei = load_scenario("hefei")
    straight, *curves = hefei.propagation().rows
    assert straight[2:] == ["2", "1", "0", "5"]
    assert [row[2:] for row in curves if "JXA-HYA" in row[0]] == [["5.47", "106", "0", "4.23"]]
    stated_m = sum(float(row[1].replace(",", "")) for row in [straight, *curves])
    assert abs(stated_m - sum(each.length_m for each in hefei.sections)) < 3
    [mountain] = load_scenario("cambrian").propagation().rows
    assert mountain == ["mountain", "100.0", "104.8", "38.8", "4.2", "-88.1"]
