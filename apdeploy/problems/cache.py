"""A cache of the metrics of plans that were evaluated before."""

from collections.abc import Callable
from typing import Any

import numpy as np

from apdeploy.problems.base import Figures
from apdeploy.support.arrays import Bools, row_keys

_MOST_PLANS = 100_000
_LARGEST_POPULATION = 5_000  # a larger batch is an enumeration, which never repeats a plan


class MetricCache:
    def __init__(self) -> None:
        self._rows: dict[bytes, tuple[float, ...]] = {}
        self._types: dict[str, np.dtype[Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return MetricCache, ()  # copies start empty

    def metrics(self, plans: Bools, work_out: Callable[[Bools], Figures]) -> Figures:
        """Return the plans' metrics, calling `work_out` only for the plans that are not in the cache."""
        if not 0 < len(plans) <= _LARGEST_POPULATION:
            return work_out(plans)
        if len(self._rows) > _MOST_PLANS:
            self._rows.clear()
        keys = row_keys(plans).tolist()
        if new := {key: row for row, key in enumerate(keys) if key not in self._rows}:
            found = work_out(plans[list(new.values())])
            self._types = {name: values.dtype for name, values in found.items()}
            self._rows.update(
                zip(new, zip(*(values.tolist() for values in found.values()), strict=True), strict=True)
            )
        columns = zip(*(self._rows[key] for key in keys), strict=True)
        return {
            name: np.array(column, kind)
            for (name, kind), column in zip(self._types.items(), columns, strict=True)
        }
