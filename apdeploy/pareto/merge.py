"""Merging the sections' fronts into the front of the whole line.

Each metric of the line is a sum, a weighted mean or a maximum over its sections. A plan that is dominated
within one section is therefore dominated on the line, so the merge can add one section at a time and drop the
dominated plans at each step.
"""

from collections.abc import Sequence

import numpy as np

from apdeploy.pareto.dominance import nondominated, pareto_optimal
from apdeploy.problems.base import Figures
from apdeploy.support.arrays import Bools, Floats, Ints, batches
from apdeploy.support.quantities import QUANTITIES

_PAIRS_PER_BATCH = 500_000


def _shares(fronts: Sequence[Figures], lengths_m: Sequence[float], name: str) -> list[Floats]:
    """Return each section's contributions to a metric of the line, signed so that lower is better."""
    quantity = QUANTITIES[name]
    if quantity.over_sections == "mean":
        return [
            quantity.sign * front[name] * (length_m / sum(lengths_m))
            for front, length_m in zip(fronts, lengths_m, strict=True)
        ]
    return [quantity.sign * front[name] for front in fronts]


def line_metrics(fronts: Sequence[Figures], lengths_m: Sequence[float], rows: Ints) -> Figures:
    """Compute the metrics of plans for the whole line. `rows` has each plan's row in each section's front."""
    figures = {}
    for name in fronts[0]:
        parts = [share[taken] for share, taken in zip(_shares(fronts, lengths_m, name), rows.T, strict=True)]
        is_worst = QUANTITIES[name].over_sections == "worst"
        figures[name] = QUANTITIES[name].sign * (np.max(parts, axis=0) if is_worst else np.sum(parts, axis=0))
    return figures


def merge_fronts(fronts: Sequence[Figures], lengths_m: Sequence[float], objectives: Sequence[str]) -> Ints:
    """Return, for each point of the line's front, the row that it takes from each section's front."""
    if len(fronts) == 1:
        return np.arange(len(fronts[0]["count"]))[:, None]
    columns = [_shares(fronts, lengths_m, name) for name in objectives]
    tables = [np.column_stack(each).astype(float) for each in zip(*columns, strict=True)]
    is_worst = np.array([QUANTITIES[name].over_sections == "worst" for name in objectives])
    # A maximum can never be below the highest of the sections' best values. Starting from that value keeps
    # the partial fronts small.
    line = np.where(is_worst, np.max([table.min(axis=0) for table in tables], axis=0), 0.0)[None, :]
    steps = []
    for table in tables:
        line, pairs = _add_section(line, table, is_worst)
        steps.append(pairs)
    points = pareto_optimal(line)
    rows = np.empty((len(points), len(tables)), int)
    for index in reversed(range(len(tables))):
        points, rows[:, index] = np.divmod(steps[index][points], len(tables[index]))
    return rows


def _add_section(line: Floats, table: Floats, is_worst: Bools) -> tuple[Floats, Ints]:
    """Extend the partial front `line` with one section, whose points are the rows of `table`.

    Return the new front, and the origin of each point as ``line_row * len(table) + table_row``.
    """
    values, pairs = line[:0], np.empty(0, int)
    for batch in batches(np.full(len(line), len(table)), _PAIRS_PER_BATCH):
        some = line[batch, None]
        combined = np.where(is_worst, np.maximum(some, table), some + table).reshape(-1, line.shape[1])
        values = np.vstack([values, combined])
        pairs = np.concatenate([pairs, np.arange(batch.start * len(table), batch.stop * len(table))])
        kept = nondominated(values)
        values, pairs = values[kept], pairs[kept]
    return values, pairs
