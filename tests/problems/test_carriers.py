from itertools import product

import numpy as np
import pytest

import apdeploy
from apdeploy.report.words import words_of
from tests.networks import line, railway


def plain_levels_mw(case, masts_m):
    """On a straight line in `mountain`, at each sample."""
    distance_m = np.maximum(abs(case.corridor.chainage_m[:, None] - np.array(masts_m)), 1.0)
    loss_db = np.maximum(-11.6 + 38.8 * np.log10(distance_m), 31.53 + 20 * np.log10(distance_m))
    return 10 ** ((46 - loss_db) / 10)


def passes(levels_mw, carriers, keys):
    server = levels_mw.argmax(axis=1)
    apart = abs(carriers - carriers[server, None]) + 99 * (np.arange(len(carriers)) == server[:, None])
    sums_mw = [(levels_mw * (apart == each)).sum(axis=1) for each in (0, 1)]
    limits_db = keys["co_channel_db"], keys["adjacent_channel_db"]
    is_quiet = all(
        (each * 10 ** (db / 10) <= levels_mw.max(axis=1)).all()
        for each, db in zip(sums_mw, limits_db, strict=True)
    )
    return is_quiet and abs(np.diff(carriers)).min() >= keys["neighbour_separation"]


@pytest.mark.parametrize("seed", range(30))
def test_the_fewest_carriers_are_those_of_brute_force(seed):
    random = np.random.default_rng(seed)
    masts_m = (np.arange(6) + random.uniform(0.1, 0.9, 6)) * 5000
    keys = {
        "carriers": sorted(random.choice(np.arange(955, 961), 4, replace=False).tolist()),
        "co_channel_db": random.uniform(9, 26),
        "adjacent_channel_db": random.choice([-6.0, -6.0, -0.3, 2.0]).item(),
        "neighbour_separation": int(random.choice([1, 1, 2])),
    }
    fixed = {each: int(random.choice(keys["carriers"])) for each in (0, 3)[: seed % 3]}
    case = railway(overrides={"grid.sample_spacing_m": 250}, channels=keys)
    rows = [{"chainage_m": each, "channel": fixed.get(rank)} for rank, each in enumerate(masts_m.tolist())]
    plan, levels_mw = apdeploy.evaluate(case, rows), plain_levels_mw(case, masts_m)
    counts = [
        len(set(each))
        for each in product(*([fixed[rank]] if rank in fixed else keys["carriers"] for rank in range(6)))
        if passes(levels_mw, np.array(each), keys)
    ]
    carriers = np.array([row["channel"] for row in plan.rows()])
    assert plan.channels.is_proven
    assert plan.feasible == bool(counts) == passes(levels_mw, carriers, keys)
    assert {rank: carriers[rank] for rank in fixed} == fixed
    assert len(set(carriers)) == min(counts) if counts else "No channel plan passes" in plan.faults()[0]


def test_interferers_that_pass_alone_are_summed():
    """The nearer one on the same carrier is 18.5 dB down, and all of them together are 17.8 dB down."""
    masts_m = np.arange(2500, 45_000, 5000)

    def plan_for(co_channel_db):
        keys = {"carriers": [1, 3, 5], "co_channel_db": co_channel_db, "adjacent_channel_db": -6}
        return apdeploy.evaluate(railway([line([(0, 0), (45_000, 0)])], channels=keys), masts_m)

    assert [len(set(plan_for(each).channels.carriers)) for each in (17.5, 18.2)] == [2, 3]
    assert plan_for(17.5).route().channels == plan_for(17.5).channels.carriers
    assert "each need their own carrier, and there are 3" in words_of(plan_for(40)).changes()[0]
    assert plan_for(40).to_dict()["channel_plan"]["failing"]
