"""Measures the values in docs/performance.md: python benchmarks/run.py [NAME ...]

Each measurement has a process of its own, so that its memory is its own. Needs Linux or macOS. Some cases
need surveyed tracks, which are not distributed: name their folder in APDEPLOY_TRACKS. One baseline needs
pycraf, and is left out without it.
"""

import json
import math
import os
import resource
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from cases import CASES
from cases.measuring import Case

# HiGHS does not look at its own limit while it presolves.
_LONGEST_BASELINE_S = 90


def peak_memory_mb() -> float:
    """Return the peak memory of this process or of its largest child."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def shown(value: float | None, unit: str) -> str:
    if value is None or math.isinf(value):
        return "" if value is None else "no proof in 60 s"
    return f"{float(f'{value:.2g}'):,.10g} {unit}"


def measured(which: str, name: str, timeout_s: float | None = None) -> list[float]:
    """Run one measurement in a new process, and return its value and its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            line = [sys.executable, str(Path(__file__).absolute()), which, name]
            cold = os.environ | {"APDEPLOY_CACHE": ""}
            return json.loads(
                subprocess.check_output(line, cwd=folder, env=cold, timeout=timeout_s).splitlines()[-1]
            )
        except subprocess.TimeoutExpired:
            return [math.inf, math.nan]


def cells_of(name: str, case: Case) -> list[str]:
    if case.needs_tracks and "APDEPLOY_TRACKS" not in os.environ:
        return [case.what, "", "", "", "", "skipped"]
    value, memory_mb = measured("--ours", name)
    baseline = ""
    if case.baseline and (case.baseline[0] != "pycraf" or find_spec("pycraf")):
        baseline = (
            f"{case.baseline[0]}: {shown(measured('--baseline', name, _LONGEST_BASELINE_S)[0], case.unit)}"
        )
    verdict = (
        "met" * (case.target is not None)
        if case.is_met(value) and memory_mb < case.most_memory_mb
        else "**missed**"
    )
    return [
        case.what,
        shown(value, case.unit),
        shown(case.target, case.unit),
        f"{memory_mb:,.0f} MB",
        baseline,
        verdict,
    ]


def main(names: list[str]) -> None:
    if names[:1] in (["--ours"], ["--baseline"]):
        case = CASES[names[1]]
        measure = case.baseline[1] if names[0] == "--baseline" and case.baseline else case.measure
        print(json.dumps([measure(), peak_memory_mb()]))
        return
    if not set(names) <= set(CASES):
        sys.exit(f"Choose from: {', '.join(CASES)}")
    if "APDEPLOY_TRACKS" in os.environ:
        os.environ["APDEPLOY_TRACKS"] = os.path.abspath(os.environ["APDEPLOY_TRACKS"])
    print("| case | measured | target | memory | baseline | |\n|---|--:|--:|--:|---|---|")
    for name in names or CASES:
        print(f"| {' | '.join(cells_of(name, CASES[name]))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
