"""Whole commands, including their start-up, their time limits and their workers."""

import json
import subprocess
import sys
from pathlib import Path

import inputs

from apdeploy.scenario.loading import load_scenario
from cases.measuring import ROOT, Case, command, seconds


def speed_up_from_a_second_worker() -> float:
    Path("long.toml").write_text(
        'problems = ["curve-37", "curve-110"]\nalgorithms = ["nsga2", "moead"]\nseeds = 28'
    )
    one, two = (command("experiment", "long.toml", "--jobs", jobs, "--out", jobs) for jobs in (1, 2))
    return one / two


def with_a_limit_of_3_s(scenario: str, overrides: inputs.Overrides) -> float:
    Path("run.json").write_text(
        json.dumps({"scenario": load_scenario(scenario, overrides=overrides).to_dict()})
    )
    line = [sys.executable, "-m", "apdeploy", "solve", "run.json", "--time-limit", "3"]
    return seconds(lambda: subprocess.run(line, capture_output=True), 3)


CASES = {
    "help": Case("`apdeploy --help`", lambda: command("--help", repeats=5), 0.4),
    "command": Case(
        "`apdeploy solve hefei`, with its report", lambda: command("solve", "hefei", repeats=5), 3
    ),
    "valley": Case("`apdeploy solve valley`, with its report", lambda: command("solve", "valley"), None),
    "frmcs": Case("`apdeploy solve frmcs`, with its report", lambda: command("solve", "frmcs"), None),
    "quick": Case(
        "`experiments/quick.toml`", lambda: command("experiment", ROOT / "experiments/quick.toml"), 30
    ),
    "workers": Case("Two workers against one, on 112 runs", speed_up_from_a_second_worker, 1.6, "times"),
    "limit-tunnel": Case(
        "`--time-limit 3` on 6 km of curve, by the exact integral with all interferers",
        lambda: with_a_limit_of_3_s("hefei", inputs.slow_tunnel()),
        6.6,
    ),
    "limit-network": Case(
        "`--time-limit 3` on 2,000 km of lines 18 km apart",
        lambda: with_a_limit_of_3_s("cambrian", inputs.network(inputs.lattice(8, 18))),
        6.6,
    ),
}
