from pathlib import Path

import numpy as np
import pytest

import apdeploy
from apdeploy.simulation import study
from apdeploy.simulation.loop import run_once
from apdeploy.simulation.setup import setup_of
from tests.cases import ROOT, scenario

CONFIGS = ROOT / "experiments" / "simulations"


def setup_for(sites_m, length_m=2500, **keys):
    case = scenario({"sections.1.length_m": length_m}, simulation=keys)
    return setup_of(apdeploy.evaluate(case, sites_m), "plan")


@pytest.mark.parametrize("seed", range(25))
def test_whatever_is_lost_no_train_passes_its_authority_or_touches_another(seed):
    random = np.random.default_rng(seed)
    keys = {
        "trains": 4,
        "headway_s": random.uniform(0, 40),
        "interval_s": float(random.choice([0.2, 1, 3])),
        "braking_m_s2": random.uniform(0.3, 1.5),
        "max_speed_kmh": random.uniform(40, 160),
        "safety_margin_m": random.uniform(0.1, 30),
        "rolling": bool(seed % 2),
        "timeout_s": float(random.choice([2, 1e6])),
        "stops_m": [random.uniform(300, 2400)],
        "speed_limits": [{"start_m": 900.0, "end_m": 1100.0, "speed_kmh": 30.0}],
        "failures": [{"sites": [2, 3], "start_s": random.uniform(0, 100), "end_s": 300.0}],
        "retries": 0,
        "duration_s": 600.0,
    }
    setup, states, closest_m = setup_for(np.sort(random.choice(25, 4, replace=False)) * 100.0, **keys), {}, []

    def watch(number, time_s, train):
        speed_before = states.get(number, (0, train.speed_m_s))[1]
        states[number] = (np.inf if train.has_arrived else train.front_m, train.speed_m_s)
        assert train.front_m <= train.authority_m + 1e-6
        assert (
            -keys["braking_m_s2"] - 1e-9 <= (train.speed_m_s - speed_before) / keys["interval_s"] <= 1 + 1e-9
        )
        assert train.speed_m_s <= 30 / 3.6 + 1e-6 or not 900 <= train.front_m <= 1220
        if number:
            closest_m.append(states[number - 1][0] - 120 - train.front_m)

    run = run_once(setup, seed, watch=watch)
    assert sum(run.tally.lost) > 0
    assert min(closest_m, default=1) > 0


def test_a_journey_takes_the_time_that_kinematics_give():
    (journey,) = run_once(
        setup_for([1000], max_speed_kmh=72, braking_m_s2=0.5, stops_m=[1200]), None
    ).journeys
    # Each of the two legs loses v / 2a + v / 2b against running at 20 m/s throughout.
    assert journey.times_s[-1] == pytest.approx(2500 / 20 + 2 * (10 + 20) + 30, abs=1)


def test_with_a_perfect_radio_there_is_no_delay_even_in_dense_traffic():
    overrides = {
        "simulation": {"trains": 4, "headway_s": 20, "route": ["DDM-MGR", "FYR-HFS"], "handover_break_s": 0}
    }
    (row,) = apdeploy.simulate("hefei", {"plan": "thesis-fewest"}, seeds=1, overrides=overrides).rows
    assert (row["packets_lost"], row["max_delay_s"], row["trains_arrived"]) == (0, 0, 4)
    assert row["brake_applications"] == row["ideal_brake_applications"] > 0


def test_in_the_dead_gap_the_leader_carries_on_and_the_follower_stops_and_restarts():
    result = apdeploy.simulate(CONFIGS / "dead-gap.toml", seeds=1)
    (run,), ideal = result.runs["every 150 m"], result.ideal
    leader, follower = run.journeys
    assert (leader.longest_gap_s > 100, leader.brake_applications) == (True, 0)
    assert leader.times_s[-1] == ideal.journeys[0].times_s[-1]
    standing = np.flatnonzero(np.diff(follower.fronts_m) == 0)
    assert len(standing) > 60
    assert 1400 < follower.fronts_m[standing[0]] < 1700
    assert follower.has_arrived
    assert result.rows[0]["max_delay_s"] > 60


def test_a_time_out_brakes_even_the_leader():
    keys = {"failures": [{"sites": [2, 3], "end_s": 300}]}
    sites_m = [0, 1300, 2700, 4000]
    free, guarded = (
        run_once(setup_for(sites_m, 4000, **keys | each), 1).journeys[0] for each in ({}, {"timeout_s": 5})
    )
    assert (free.brake_applications, guarded.has_arrived) == (0, True)
    assert guarded.brake_applications >= 1
    assert guarded.times_s[-1] > free.times_s[-1] + 30


def test_the_seed_decides_the_output_for_any_number_of_workers(monkeypatch):
    monkeypatch.setattr(study, "_WORTH_WORKERS_STEPS", 0)
    plans = {"one": [180, 360], "same": [180, 360], "other": [100, 500]}
    one, two, later = (
        apdeploy.simulate("hefei/MGR-FYR", plans, seeds=2, jobs=jobs, seed=seed).to_dict()
        for jobs, seed in ((1, 1), (2, 1), (1, 3))
    )
    assert one == two
    assert one["plans"] != later["plans"]
    assert one["plans"][1]["differences"]["mean_snir_db"] == {"mean": 0, "low": 0, "high": 0}


def test_a_line_can_be_run_in_either_direction():
    there, back = (
        apdeploy.evaluate("hefei", "original").route(ends)
        for ends in (["DDM-MGR", "MGR-FYR"], ["MGR-FYR", "DDM-MGR"])
    )
    assert there.length_m == back.length_m == 524 + 269 + 551
    assert there.site_m.tolist() == [150, 310, 490, 793 + 171, 793 + 421] == (1344 - back.site_m).tolist()


def test_the_default_route_through_a_network_is_its_longest_journey():
    assert apdeploy.evaluate("cambrian", "existing").route(None).name == "Main line to Coast line"


def test_the_command_writes_a_folder(run):
    run("solve", "mesh", "--algorithm", "abfs", "--out", "run")
    ran = run("simulate", "mesh", "--plan", "run/plan.csv", "--seeds", 2, "--out", "trains", "--json")
    assert (ran.status, ran.json["plans"][0]["figures"]["trains_arrived"]["mean"]) == (0, 1)
    assert len(Path("trains/seeds.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize(
    ("arguments", "status", "advice"),
    [
        (["hefei"], 2, "--plan"),
        (["hefei", "--plan", "original"], 2, "no site in HZA-HNR"),
        (["two-ap", "--plan", "fixed"], 2, "not run on a fading"),
        (
            ["hefei", "--plan", "original", "--set", 'simulation.route=["DDM-MG"]'],
            2,
            "Did you mean 'DDM-MGR'",
        ),
        (
            ["mesh", "--plan", "west.csv", "--set", 'simulation.route=["West approach","East branch"]'],
            2,
            "does not go on from",
        ),
        (["tunnel6", "--plan", "published", "--set", "simulation.failures=[{sites=[9]}]"], 2, "no site 9"),
        (["tunnel6", "--plan", "published", "--set", "simulation.stops_m=[999]"], 2, "past the route's end"),
        (["tunnel6", "--plan", "published", "--set", "simulation.trian=2"], 2, "Did you mean 'trains'"),
        (
            [
                "tunnel6",
                "--plan",
                "published",
                "--set",
                "simulation={timeout_s=1,failures=[{sites=[1,2,3]}]}",
            ],
            1,
            "cannot finish",
        ),
    ],
)
def test_what_cannot_run_ends_with_a_message(run, arguments, status, advice):
    Path("west.csv").write_text("branch,chainage_m\nWest approach,1200\n")
    ran = run("simulate", *arguments, "--seeds", 1)
    assert (ran.status, advice in ran.err) == (status, True), ran.err


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_each_published_run_has_a_config_that_runs_and_a_summary(path):
    coarse = {"grid": {"site_spacing_m": 500, "sample_spacing_m": 500}} if path.stem == "cambrian" else {}
    result = apdeploy.simulate(path, seeds=1, overrides=coarse | {"simulation.duration_s": 30})
    assert all(row["packets_sent"] > 0 for row in result.rows)
    assert all(
        plan in (ROOT / "results" / path.stem / "summary.md").read_text(encoding="utf-8")
        for plan in result.runs
    )


def test_a_section_that_is_not_on_the_way_is_refused():
    with pytest.raises(apdeploy.InputError, match="'HZA-HNR' is not on the way"):
        apdeploy.evaluate("hefei", "thesis-fewest").route(["JXA-HYA", "HZA-HNR", "HYA-DLR"])
