from pathlib import Path

import pytest

import apdeploy
from tests.experiment.configs import write_config


def sweep(problems, keys, algorithms=""):
    return write_config(algorithms, problems, more=f"[[sweeps]]\n{keys}")


def test_a_lines_optimum_is_what_solve_gives_at_each_value():
    table = apdeploy.run_experiment(
        sweep('"hefei"', 'key = "radio.tx_power_dbm"\nvalues = [-40, 12, 15]')
    ).sweeps
    weaker = apdeploy.solve("hefei", overrides={"radio.tx_power_dbm": 12}).choose().count
    assert table["result"].tolist()[1:] == [weaker, 50]
    assert weaker > 50
    assert table["feasible"].tolist() == [False, True, True]
    assert table["proven"].all()


def test_a_main_line_can_be_swept_over_words(run):
    config = sweep('"mesh"', 'key = "requirements.redundancy"\nvalues = ["none", "interleaved"]')
    found = [row["result"] for row in run("experiment", config, "--out", "out", "--json").json["sweeps"]]
    assert found[0] == 13 < found[1]
    assert "13 (proven)" in Path("out/summary.md").read_text()
    assert run("report", "out").status == 0


def test_fading_is_swept_beside_fixed_and_random_placements_and_compared_too():
    keys = 'key = "track.speed_kmh"\nvalues = [30, 60]\nreferences = ["fixed"]\nrandom_plans = 200'
    result = apdeploy.run_experiment(sweep('"two-ap"', keys, '"pattern", "ga"'))
    table = result.sweeps.pivot(index="value", columns="placement", values="result")
    assert table["pattern"].tolist() == pytest.approx([0.08496, 0.42191], abs=1e-5)
    assert table["fixed"].tolist() == pytest.approx([0.29549, 0.91586], abs=1e-5)
    assert (table["random (median)"] > 2 * table["pattern"]).all()
    assert result.ranks["algorithm"].tolist() == ["pattern", "ga"]
    assert set(result.runs["reference"]) == {"best-known"}


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ('key = "radio.exponnt"\nvalues = [2]', "Did you mean 'exponent'"),
        ('key = "radio.nakagami_m"\nvalues = [1, 0.1]', "at least 0.5"),
        ('key = "radio.exponent"\nvalues = [2, 2]', "each once"),
        ('key = "radio.exponent"\nvalues = [2]\nreferences = ["fixd"]', "Did you mean 'fixed'"),
        (
            'key = "radio.exponent"\nvalues = [2]\nfigure = "min_capacity_bps_hz"\nalgorithms = ["pattern"]',
            "alone",
        ),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(run, keys, advice):
    ran = run("experiment", sweep('"two-ap"', keys))
    assert ran.status == 2
    assert all(part in ran.err for part in ("sweeps[1]", advice)), ran.err


def test_a_reference_has_the_swept_figure_or_is_said_to_be_left_out():
    keys = 'key = "radio.tx_power_dbm"\nvalues = [15]\nfigure = "weighted_cost"\nreferences = ["original"]'
    optimum, original = apdeploy.run_experiment(sweep('"hefei/MGR-FYR"', keys)).sweeps["result"]
    plan = apdeploy.evaluate("hefei/MGR-FYR", "original")
    assert optimum < original
    assert original == pytest.approx(
        17.5 * (1000 * plan.mean_outage) ** 2 + 2 * (100 * plan.max_outage) ** 2 + 4
    )
    with pytest.warns(UserWarning, match="covers only part of hefei"):
        apdeploy.run_experiment(sweep('"hefei"', keys))


def test_pattern_search_runs_with_each_seed():
    seconds = apdeploy.run_experiment(write_config('"pattern"', '"two-ap"')).runs["seconds"]
    assert seconds.nunique() == len(seconds) > 1
