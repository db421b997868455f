"""What the railway operators know of a problem with candidate sites."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from apdeploy.problems.base import Figures, RailwayProblem
from apdeploy.problems.cache import MetricCache
from apdeploy.problems.options import SiteOptions
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.errors import InputError

_WORTH_A_CACHE_PLANS_PER_S = 100_000  # a look-up takes a microsecond or two


@dataclass(frozen=True, eq=False)
class Unrolled:
    """The sites laid out on one line: which is at each place, and what the operators need to know of it."""

    sites: Ints
    positions_m: Floats
    fixed: Bools
    forbidden: Bools

    def rolled_back(self, plans: Bools) -> Bools:
        """Plans in this order, put back in the problem's."""
        result = np.empty_like(plans)
        result[..., self.sites] = plans
        return result


class PlacementProblem(RailwayProblem):
    """One bit per candidate site, in order along the track."""

    size_keys = "grid.site_spacing_m or grid.sample_spacing_m"
    options: SiteOptions | None = None  # where a site has several, with one bit for each

    def __init__(
        self,
        *,
        label: str,
        positions_m: Floats,
        fixed: Bools,
        forbidden: Bools,
        min_count: int,
        objectives: tuple[str, ...],
        constraints: tuple[str, ...],
    ) -> None:
        super().__init__(
            label=label,
            objectives=objectives,
            constraints=constraints,
            n_var=len(positions_m),
            xl=0,
            xu=1,
            vtype=bool,
        )
        self.positions_m = positions_m
        self.site_count = len(positions_m)
        self.fixed = fixed
        self.forbidden = forbidden
        self.min_count = min_count
        self._cache = MetricCache()

    def close_worst_gap(self, plans: Bools) -> Bools:
        """The plans, each with one more site where a gap is too wide for any plan to pass."""
        self.ledger.note_examined(len(plans))
        return self._close_worst_gap(plans)

    @abstractmethod
    def _close_worst_gap(self, plans: Bools) -> Bools: ...

    def _note_inspected(self, plans: Bools) -> None:
        """Looking into a plan that was evaluated is free. Any other is counted beside the budget."""
        self.ledger.note_examined(self.ledger.were_evaluated(plans).count(False))

    @property
    def likely_counts(self) -> tuple[float, float]:
        """The range of counts in which a search should begin."""
        return self.min_count, self.n_var

    def parent_chances(self, plans: Bools, passing: int) -> Floats:
        """How likely each plan is to be a grey-box operator's parent. The first `passing` are the elite.

        Plans with few sites are favoured, since they are the hardest to find.
        """
        counts = plans.sum(axis=1)
        least, alike = counts[:passing].min(), np.bincount(counts)[counts]
        chances = (1 + (counts <= least)) / alike / np.maximum((counts - least) / 8, 1) ** 2
        return chances / chances.sum()

    def unrolled(self, random: np.random.Generator) -> Unrolled:
        return Unrolled(np.arange(self.n_var), self.positions_m, self.fixed, self.forbidden)

    def broken_site_rules(self, plans: Bools) -> Floats:
        broken = (~plans[:, self.fixed]).sum(axis=1) + plans[:, self.forbidden].sum(axis=1)
        return broken if self.options is None else broken + self.options.broken_rules(plans)

    def is_taken(self, plan: Bools) -> Bools:
        """The bits that are set, and the other options of their sites."""
        return plan if self.options is None else self.options.is_taken(plan)

    def counts(self, plans: Bools) -> Floats:
        return plans.sum(axis=1)

    def _cached_metrics(self, plans: Bools) -> Figures:
        is_slow = self.plans_per_second < _WORTH_A_CACHE_PLANS_PER_S
        return self._cache.metrics(plans, self._compute_metrics) if is_slow else self._compute_metrics(plans)

    def as_plans(self, x: Any) -> Bools:
        """Bits, also from the floats that pymoo's default operators make: a site is built from 0.5 up."""
        values = np.atleast_2d(x)
        if values.shape[1] != self.n_var:
            raise InputError(
                f"{self.label}: a plan has {self.n_var} bits, one per site, not {values.shape[1]}."
            )
        if values.dtype != bool and not np.all(values >= 0):
            raise InputError(
                f"{self.label}: a plan holds a negative number or NaN. Bit-flip mutation does that to "
                "integers, so make the plans with dtype=bool."
            )
        return values if values.dtype == bool else values >= 0.5
