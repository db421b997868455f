"""Measures the speed and memory figures in docs/performance.md: python benchmarks/run.py [NAME ...]

Each case runs in a process of its own, so that its memory is its own. Needs Linux or macOS. The main-line
cases need surveyed tracks, which are not distributed: name their folder in APDEPLOY_TRACKS.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import apdeploy

ROOT = Path(__file__).parents[1]
CAMBRIAN, BRITTANY = "cambrian_line_nr_mileposts.geojson", "brittany_lines.geojson"


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command(*arguments: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "apdeploy", *arguments], cwd=folder, check=True, capture_output=True
        )


def proven(scenario: str, algorithm: str = "exact", **spacing: float) -> None:
    overrides = {f"grid.{key}": value for key, value in spacing.items()}
    if not apdeploy.solve(scenario, algorithm, overrides=overrides, jobs=1).proven:
        raise RuntimeError(f"{scenario} was not proven")


def plans_evaluated_per_second() -> float:
    """Each repeat starts with an empty table of cells."""
    random = np.random.default_rng(1)
    plans = random.random((200_000, 37)) < random.uniform(0.1, 0.6, (200_000, 1))
    return len(plans) / median_seconds(lambda: apdeploy.get_problem("hefei/JXA-HYA").evaluate(plans))


def heuristic_seconds(name: str) -> float:
    return median_seconds(lambda: apdeploy.solve("curve-110", name, evaluations=10_000))


def experiment_seconds(config: Path, jobs: int) -> float:
    return median_seconds(lambda: command("experiment", str(config), "--jobs", str(jobs)), 1)


def speed_up_from_a_second_worker() -> float:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "long.toml")
        config.write_text('problems = ["curve-37", "curve-110"]\nalgorithms = ["nsga2", "moead"]\nseeds = 25')
        return experiment_seconds(config, 1) / experiment_seconds(config, 2)


def two_ap_seconds(algorithm: str) -> float:
    return median_seconds(lambda: apdeploy.solve("two-ap", algorithm))


def simulation_seconds(repeats: int, **keys: object) -> float:
    """One seed on the whole Hefei line, with the ideal run that its delay is measured against."""
    plans = {"fewest": apdeploy.solve("hefei").choose()}
    return median_seconds(
        lambda: apdeploy.simulate("hefei", plans, seeds=1, overrides={"simulation": keys}), repeats
    )


def surveyed(file: str, **changes: object) -> dict[str, object]:
    """Overrides that put the built-in Cambrian radio on a surveyed track."""
    path = Path(os.environ["APDEPLOY_TRACKS"], file).absolute()
    return {"track": {"file": str(path), "environment": "mountain"}, "references": {}} | changes


def mainline_seconds(overrides: dict[str, object], algorithm: str = "exact", repeats: int = 3) -> float:
    def solve() -> None:
        front = apdeploy.solve("cambrian", algorithm, overrides=overrides)
        if not front.choose().feasible or front.proven != (algorithm == "exact"):
            raise RuntimeError("the plan is not feasible, or not proven")

    return median_seconds(solve, repeats)


def brittany_seconds() -> float:
    grid = {"site_spacing_m": 100, "sample_spacing_m": 100}
    overrides = surveyed(BRITTANY, objectives=["count"], grid=grid, handover={"margin_db": 3, "time_s": 8})
    return mainline_seconds(overrides | {"track.environment": "plain"}, repeats=1)


@dataclass(frozen=True)
class Case:
    what: str
    measure: Callable[[], float]
    target: float
    unit: str = "s"  # a time must be at most its target, and anything else at least
    most_memory_mb: float = 1000
    needs_tracks: bool = False

    def is_met(self, value: float) -> bool:
        return value <= self.target if self.unit == "s" else value >= self.target


CASES = {
    "hefei": Case("Hefei, 22 sections, in process", lambda: median_seconds(lambda: proven("hefei")), 0.5),
    "command": Case("`apdeploy solve hefei`", lambda: median_seconds(lambda: command("solve", "hefei")), 3),
    "fine": Case(
        "A 2,182 m curve with 110 sites",
        lambda: median_seconds(lambda: proven("hefei/JXA-HYA", site_spacing_m=20)),
        2,
    ),
    "evaluate": Case("Evaluation at 37 sites, with failures", plans_evaluated_per_second, 2e5, "plans/s"),
    "bfs": Case(
        "`bfs` at 23 sites, on one core",
        lambda: 2**23 / median_seconds(lambda: proven("hefei/ZYR-JXA", "bfs"), 3),
        5e5,
        "plans/s",
    ),
    "nsga2": Case("10,000 evaluations of `nsga2` at 110 sites", lambda: heuristic_seconds("nsga2"), 1.5),
    "moead": Case("10,000 evaluations of `moead` at 110 sites", lambda: heuristic_seconds("moead"), 2),
    "quick": Case(
        "`experiments/quick.toml`", lambda: experiment_seconds(ROOT / "experiments/quick.toml", 2), 30
    ),
    "workers": Case("Two workers against one, on 100 runs", speed_up_from_a_second_worker, 1.6, "times"),
    "pattern": Case("`pattern` on `two-ap`", lambda: two_ap_seconds("pattern"), 0.2),
    "grid": Case(
        "Its speed against the vectorised 4 m `grid` (the target is the paper's)",
        lambda: two_ap_seconds("grid") / two_ap_seconds("pattern"),
        38,
        "times",
    ),
    "train": Case("One train over Hefei, at 0.1 s", lambda: simulation_seconds(3), 3),
    "trains": Case(
        "20 trains on it, for an hour",
        lambda: simulation_seconds(1, trains=20, headway_s=90, duration_s=3600),
        60,
        most_memory_mb=500,
    ),
    "linear": Case(
        "Train-seconds a second with 16 trains, against 4",
        lambda: 4 * simulation_seconds(1, trains=4) / simulation_seconds(1, trains=16),
        0.8,
        "times",
    ),
    "coverage": Case(
        "Cambrian at 50 m: the fewest masts for coverage, proven",
        lambda: mainline_seconds(surveyed(CAMBRIAN, objectives=["count"], handover=None)),
        3,
        needs_tracks=True,
    ),
    "handover": Case(
        "The same with handover",
        lambda: mainline_seconds(surveyed(CAMBRIAN, objectives=["count"])),
        15,
        needs_tracks=True,
    ),
    "front": Case(
        "Its front of 16 points, proven",
        lambda: mainline_seconds(surveyed(CAMBRIAN), repeats=1),
        60,
        needs_tracks=True,
    ),
    "abfs": Case("`abfs` on it", lambda: mainline_seconds(surveyed(CAMBRIAN), "abfs"), 3, needs_tracks=True),
    "brittany": Case(
        "Brittany at 100 m: the fewest masts with handover, proven",
        brittany_seconds,
        120,
        most_memory_mb=2000,
        needs_tracks=True,
    ),
}


def peak_memory_mb() -> float:
    """Of the largest single process."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def shown(value: float, unit: str) -> str:
    return f"{float(f'{value:.2g}'):,.10g} {unit}"


def main(names: list[str]) -> None:
    if names[:1] == ["--one"]:
        print(json.dumps([CASES[names[1]].measure(), peak_memory_mb()]))
        return
    if not set(names) <= set(CASES):
        sys.exit(f"Choose from: {', '.join(CASES)}")
    print("| case | measured | target | memory | |\n|---|--:|--:|--:|---|")
    for name in names or CASES:
        case = CASES[name]
        if case.needs_tracks and "APDEPLOY_TRACKS" not in os.environ:
            print(f"| {case.what} | | | | skipped |")
            continue
        value, memory_mb = json.loads(subprocess.check_output([sys.executable, __file__, "--one", name]))
        verdict = "met" if case.is_met(value) and memory_mb < case.most_memory_mb else "MISSED"
        cells = [case.what, shown(value, case.unit), shown(case.target, case.unit), f"{memory_mb:.0f} MB"]
        print(f"| {' | '.join(cells)} | {verdict} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
