"""The base class of problems with candidate sites, which is the interface that the railway operators use."""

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
    """The candidate sites laid out on one line, so that an operator can treat a network like a single track.

    Attributes
    ----------
    sites : numpy.ndarray of int
        The index of each site in the problem, in order along the line. ``plans[:, sites]`` puts plans in that
        order.
    positions_m : numpy.ndarray
        Each site's position along the line.
    fixed, forbidden : numpy.ndarray of bool
        Whether each site must be built, and whether it must not, in the same order.
    """

    sites: Ints
    positions_m: Floats
    fixed: Bools
    forbidden: Bools

    def rolled_back(self, plans: Bools) -> Bools:
        """Put plans back in the problem's order of sites.

        Parameters
        ----------
        plans : numpy.ndarray of bool
            Plans whose last axis is in order along the line.

        Returns
        -------
        numpy.ndarray of bool
            The same plans, as the problem takes them.
        """
        result = np.empty_like(plans)
        result[..., self.sites] = plans
        return result


class PlacementProblem(RailwayProblem):
    """The base class of problems that have one bit for each candidate site, in order along the track.

    Parameters
    ----------
    label : str
        The problem's name in messages.
    positions_m : numpy.ndarray
        Each site's position.
    fixed, forbidden : numpy.ndarray of bool
        Whether each site must be built, and whether it must not.
    min_count : int
        The least number of sites in a feasible plan.
    objectives, constraints : tuple of str
        The names of the columns of F and G.
    """

    size_keys = "grid.site_spacing_m or grid.sample_spacing_m"
    options: SiteOptions | None = None  # None unless some site has several equipment options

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
        """Return the plans, each with one more site in its worst gap if that gap makes it infeasible."""
        self.ledger.note_examined(len(plans))
        return self._close_worst_gap(plans)

    @abstractmethod
    def _close_worst_gap(self, plans: Bools) -> Bools: ...

    def _note_inspected(self, plans: Bools) -> None:
        """Count the plans that an operator inspects without having evaluated them. The others are free."""
        self.ledger.note_examined(self.ledger.were_evaluated(plans).count(False))

    @property
    def likely_counts(self) -> tuple[float, float]:
        """The least and the greatest number of sites with which a search should begin."""
        return self.min_count, self.n_var

    def parent_chances(self, plans: Bools, passing: int) -> Floats:
        """Return each plan's probability of being chosen as the parent for a grey-box operator.

        The first `passing` plans are the best found so far, and the rest are scouts. Plans with few sites are
        favoured, since they are the hardest to find.
        """
        counts = plans.sum(axis=1)
        least, alike = counts[:passing].min(), np.bincount(counts)[counts]
        chances = (1 + (counts <= least)) / alike / np.maximum((counts - least) / 8, 1) ** 2
        return chances / chances.sum()

    def unrolled(self, random: np.random.Generator) -> Unrolled:
        """Lay the sites on one line, so that an operator works the same way on any problem.

        Parameters
        ----------
        random : numpy.random.Generator
            A network uses it to draw routes. A tunnel is already a line, and ignores it.

        Returns
        -------
        Unrolled
            The sites in their order along that line, with their positions.
        """
        return Unrolled(np.arange(self.n_var), self.positions_m, self.fixed, self.forbidden)

    def broken_site_rules(self, plans: Bools) -> Floats:
        """Count each plan's violations of the rules for fixed sites, forbidden sites and options."""
        broken = (~plans[:, self.fixed]).sum(axis=1) + plans[:, self.forbidden].sum(axis=1)
        return broken if self.options is None else broken + self.options.broken_rules(plans)

    def is_taken(self, plan: Bools) -> Bools:
        """Return the bits that are set, together with the other options at their sites."""
        return plan if self.options is None else self.options.is_taken(plan)

    def counts(self, plans: Bools) -> Floats:
        return plans.sum(axis=1)

    def _cached_metrics(self, plans: Bools) -> Figures:
        is_slow = self.plans_per_second < _WORTH_A_CACHE_PLANS_PER_S
        return self._cache.metrics(plans, self._compute_metrics) if is_slow else self._compute_metrics(plans)

    def as_plans(self, x: Any) -> Bools:
        """Convert variables to bits. pymoo's default operators make floats, and 0.5 or more means built."""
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
