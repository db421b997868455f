"""Works out the reference fronts of the suite again, and stores each beside its scenario.

    python benchmarks/store_fronts.py [NAME ...]

`exact` gets ten minutes. Where that proves nothing, long runs of the heuristics add to what it found, and
suite.json gets the lower bound that it proved. A name such as network@7 adds that instance to the suite.
After any change to the suite, raise the version in suite.json.
"""

import json
import sys
from pathlib import Path

import numpy as np
import tomli_w

import apdeploy
from apdeploy.pareto.archive import Archive
from apdeploy.pareto.stored import plans_of
from apdeploy.scenario.generator import generate, is_generated
from apdeploy.tables.writing import csv_text

SUITE = Path(__file__).parents[1] / "problems" / "suite"
EXACT_S, EVALUATIONS = 600, 30_000


def added(name: str) -> str:
    stem = f"{name.partition('@')[0]}-{apdeploy.get_problem(name).site_count}"
    (SUITE / f"{stem}.toml").write_text(tomli_w.dumps(generate(name)), encoding="utf-8")
    return stem


def store(stem: str) -> None:
    path = SUITE / f"{stem}.toml"
    front = apdeploy.solve(path, time_limit_s=EXACT_S, jobs=1)
    rows = front.rows()
    print(f"{stem}: {len(front)} points in {front.seconds:.1f} s, proven: {front.proven}", flush=True)
    if not front.proven:
        problem = apdeploy.get_problem(path)
        for name in ("nsga2", "moead"):
            rows += apdeploy.solve(path, name, evaluations=EVALUATIONS, seed=12345, jobs=1).rows()
        plans, archive = plans_of(problem, rows), Archive(problem.n_var, problem.n_obj)
        archive.try_out(problem, plans)
        best = archive.front()
        best = best[problem.is_within_extent(problem.evaluate(best)[0])]
        rows = [rows[np.all(plans == each, axis=1).argmax()] for each in best]
        record = json.loads((SUITE / "suite.json").read_text())
        record["best_known"][stem] = {"lower_bound": front.sections[0].lower_bound, "exact_s": EXACT_S}
        (SUITE / "suite.json").write_text(json.dumps(record, indent=1) + "\n")
    path.with_suffix(".csv").write_text(csv_text(front.kind.front_columns, rows), encoding="utf-8")


if __name__ == "__main__":
    for wanted in sys.argv[1:] or sorted(each.stem for each in SUITE.glob("*.toml")):
        store(added(wanted) if is_generated(wanted) else wanted)
