"""What every case uses: its description, and ways to time a solve or a command."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import inputs

import apdeploy

ROOT = Path(__file__).parents[2]


Measure = Callable[[], float]


@dataclass(frozen=True)
class Case:
    what: str
    measure: Measure
    target: float | None
    unit: str = "s"
    baseline: tuple[str, Measure] | None = None
    most_memory_mb: float = 1000
    needs_tracks: bool = False

    def is_met(self, value: float) -> bool:
        """Rates and ratios must reach their target, and everything else stay within it."""
        return self.target is None or (
            value >= self.target if self.unit in ("plans/s", "paths/s", "times") else value <= self.target
        )


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command(*arguments: object, repeats: int = 1) -> float:
    line = [sys.executable, "-m", "apdeploy", *map(str, arguments)]
    return seconds(lambda: subprocess.run(line, check=True, capture_output=True), repeats)


def solving(
    scenario: str, overrides: inputs.Overrides | None = None, algorithm: str = "exact", repeats: int = 3
) -> float:
    def solve() -> None:
        front = apdeploy.solve(scenario, algorithm, overrides=overrides, jobs=1)
        if not front.feasible or front.proven != (algorithm in ("exact", "bfs")):
            raise RuntimeError(f"{scenario} has no plan, or is not proven")

    return seconds(solve, repeats)
