"""Proves the front of each instance in problems/suite again, and stores it beside the scenario."""

from pathlib import Path

import apdeploy
from apdeploy.tables.writing import csv_text

for path in sorted(Path(__file__).parents[1].glob("problems/suite/*.toml")):
    front = apdeploy.solve(path)
    if not front.proven:
        raise SystemExit(f"{path.name}: not proven, so not stored.")
    path.with_suffix(".csv").write_text(csv_text(front.kind.front_columns, front.rows()), encoding="utf-8")
    print(f"{path.stem}: {len(front)} points in {front.seconds:.2f} s")
