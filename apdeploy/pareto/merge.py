"""The front of a whole line, from its sections' fronts.

A line's figures are sums or maxima of its sections' figures, so a plan that is dominated within one section
is dominated on the line. Adding one section at a time and dropping what is dominated therefore loses nothing.
"""

from collections.abc import Sequence

import numpy as np

from apdeploy.arrays import Floats, Ints, batches
from apdeploy.pareto.dominance import nondominated, pareto_optimal
from apdeploy.problems.base import Figures

_WORST_OF = ("max_outage", "failure_outage")
_PAIRS_PER_BATCH = 500_000


def merge_fronts(
    fronts: Sequence[Figures], lengths_m: Sequence[float], objectives: Sequence[str]
) -> tuple[Figures, Ints]:
    """The line's figures, and for each of its points the row taken from each section's front."""
    if len(fronts) == 1:
        return fronts[0], np.arange(len(fronts[0]["count"]))[:, None]
    shares = [
        front | {"mean_outage": front["mean_outage"] * (length_m / sum(lengths_m))}
        for front, length_m in zip(fronts, lengths_m, strict=True)
    ]
    tables = [np.column_stack([front[name] for name in objectives]).astype(float) for front in shares]
    is_worst = np.array([name in _WORST_OF for name in objectives])
    # Starting from the worst value that some section makes unavoidable keeps the partial fronts small.
    line = np.where(is_worst, np.max([table.min(axis=0) for table in tables], axis=0), 0.0)[None, :]
    steps = []
    for table in tables:
        line, pairs = _add_section(line, table, is_worst)
        steps.append(pairs)
    points = pareto_optimal(line)
    rows = np.empty((len(points), len(tables)), int)
    for index in reversed(range(len(tables))):
        points, rows[:, index] = np.divmod(steps[index][points], len(tables[index]))
    figures = {}
    for name in fronts[0]:
        parts = [front[name][rows[:, index]] for index, front in enumerate(shares)]
        figures[name] = np.max(parts, axis=0) if name in _WORST_OF else np.sum(parts, axis=0)
    return figures, rows


def _add_section(line: Floats, table: Floats, is_worst: Floats) -> tuple[Floats, Ints]:
    """The longer line's front, and each point's pair as (row of `line`) x len(table) + (row of `table`)."""
    values, pairs = line[:0], np.empty(0, int)
    for batch in batches(np.full(len(line), len(table)), _PAIRS_PER_BATCH):
        some = line[batch, None]
        combined = np.where(is_worst, np.maximum(some, table), some + table).reshape(-1, line.shape[1])
        values = np.vstack([values, combined])
        pairs = np.concatenate([pairs, np.arange(batch.start * len(table), batch.stop * len(table))])
        kept = nondominated(values)
        values, pairs = values[kept], pairs[kept]
    return values, pairs
