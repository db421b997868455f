"""Measures the speed and memory figures in docs/performance.md: python benchmarks/run.py [NAME ...]

Each case runs in a process of its own, so that its memory is its own. Needs Linux or macOS.
"""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import apdeploy

MEMORY_TARGET_MB = 1000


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


@dataclass(frozen=True)
class Case:
    what: str
    measure: Callable[[], float]
    target: float
    unit: str = "s"  # a time must be at most its target, and anything else at least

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
        value, memory_mb = json.loads(subprocess.check_output([sys.executable, __file__, "--one", name]))
        verdict = "met" if case.is_met(value) and memory_mb < MEMORY_TARGET_MB else "MISSED"
        cells = [case.what, shown(value, case.unit), shown(case.target, case.unit), f"{memory_mb:.0f} MB"]
        print(f"| {' | '.join(cells)} | {verdict} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
