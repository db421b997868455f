from itertools import product

import numpy as np
import pytest

import apdeploy
from apdeploy.algorithms.tunnel import bfs
from tests import plain
from tests.cases import same_front, scenario


def test_it_finds_the_front_that_a_plain_loop_finds():
    case = scenario({"grid.site_spacing_m": 125, "grid.sample_spacing_m": 50})
    section = case.sections[0]
    points = []
    for bits in product((False, True), repeat=len(section.sites)):
        sites_m = [site.position_m for site, built in zip(section.sites, bits, strict=True) if built]
        worst, mean, failure = plain.figures(section, case.settings, sites_m)
        if max(worst, failure) <= 0.032:
            points.append((len(sites_m), worst, mean))
    front = apdeploy.solve(case, "bfs")
    assert points
    assert front.sections[0].evaluations == 2**8
    assert same_front(front.to_frame()[list(front.objectives)].to_numpy(float), np.array(points))


def test_workers_give_the_same_front_and_report_progress(monkeypatch):
    monkeypatch.setattr(bfs, "_WORTH_WORKERS_S", 0.0)
    monkeypatch.setattr(bfs, "_SECONDS_PER_TASK", 0.01)
    shares = []
    shared = apdeploy.solve(scenario(), "bfs", jobs=2, progress=lambda share, _: shares.append(share))
    assert shared.to_frame().equals(apdeploy.solve(scenario(), "bfs", jobs=1).to_frame())
    assert len(shares) > 4
    assert shares == sorted(shares)


def test_a_search_too_large_is_refused_with_its_size_and_the_alternative():
    with pytest.raises(apdeploy.InputError, match=r"JXA-HYA.*2\^37.*--algorithm exact"):
        apdeploy.solve("hefei", "bfs")


def test_a_search_cut_short_is_not_proven():
    assert not apdeploy.solve(scenario(), "bfs", time_limit_s=0).proven
