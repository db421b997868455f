"""The pymoo Problem of one tunnel section."""

from collections.abc import Sequence

import numpy as np

from apdeploy.problems.base import Figures, Layout
from apdeploy.problems.placement import PlacementProblem
from apdeploy.problems.tunnel.cell_values import CellValues, cell_values
from apdeploy.problems.tunnel.evaluator import Evaluator
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.schema import TunnelFile, Weights, check_objectives
from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.errors import InputError
from apdeploy.track.section import Section


def weighted_cost(weights: Weights, count: Floats, worst: Floats, mean: Floats) -> Floats:
    """The single objective of Wen 2017."""
    return (
        weights.mean_outage * (1000 * mean) ** 2
        + weights.max_outage * (100 * worst) ** 2
        + weights.count * count**2
    )


class TunnelProblem(PlacementProblem):
    """The problem of choosing the sites to build in one tunnel section (Wen 2017).

    Get one from `apdeploy.get_problem`. There is one bit for each candidate site. It minimises any of
    `count`, `cost`, `max_outage`, `mean_outage`, `failure_outage` and `weighted_cost`, subject to these
    rules:

    - `max_outage` is within the limit.
    - `failure_outage` is within the limit, if a single failure must be survived.
    - `count` is at least `requirements.min_sites`.
    - Every fixed site is built, and no forbidden one.

    Parameters
    ----------
    section : Section
        The section's length, zones and candidate sites.
    settings : TunnelFile
        The scenario's settings, such as its radio and its requirements.
    objectives : sequence of str
        The names of the metrics to minimise.

    Attributes
    ----------
    objectives, constraints : tuple of str
        The names of the columns of F and G.
    positions_m : numpy.ndarray
        Each site's distance from the start of the section.
    fixed, forbidden : numpy.ndarray of bool
        Whether each site must be built, and whether it must not.
    prices : numpy.ndarray
        Each site's price.
    limit : float
        The highest outage that is allowed.

    Notes
    -----
    The outage constraints apply with `requirements.spare_db` less link budget. G holds each as (outage -
    limit) / limit. A plan with no site has an outage of 1.

    With dual redundancy, the built sites join two networks alternately. A plan then has the worse of their
    max outages, and the average of their mean outages.

    Examples
    --------
    >>> import apdeploy
    >>> problem = apdeploy.get_problem("hefei/JXA-HYA")
    >>> problem.n_var, problem.objectives
    (37, ('count', 'max_outage', 'mean_outage'))
    >>> len(problem.pareto_front())
    9
    """

    kind = "tunnel"
    extra_outputs = ("weighted_cost",)

    def __init__(self, section: Section, settings: TunnelFile, objectives: Sequence[str]) -> None:
        try:
            check_objectives(list(objectives))
        except ValueError as error:
            raise InputError(f"objectives: {error}") from None
        self.section = section
        self.settings = settings
        self.limit = settings.requirements.outage_limit()
        self.survives_failure = settings.requirements.tries_failures
        has_rules = any(site.fixed or site.forbidden for site in section.sites)
        wanted = {
            "max_outage": True,
            "failure_outage": self.survives_failure,
            "min_sites": True,
            "sites": has_rules,
        }
        super().__init__(
            label=section.name,
            positions_m=np.array([site.position_m for site in section.sites]),
            fixed=np.array([site.fixed for site in section.sites]),
            forbidden=np.array([site.forbidden for site in section.sites]),
            min_count=settings.requirements.min_sites,
            objectives=tuple(objectives),
            constraints=tuple(name for name, applies in wanted.items() if applies),
        )
        self.prices = np.array([site.price for site in section.sites])
        self.link = link_of(section, settings)
        self.networks = settings.requirements.networks
        self.evaluator = self.limit_evaluator = Evaluator(self.link, self.positions_m, self.networks)
        if spare_db := settings.requirements.spare_db:  # the limit must hold without the spare link budget
            self.limit_evaluator = Evaluator(self.link.degraded(spare_db), self.positions_m, self.networks)
        self.table, self.limit_table = self.evaluator.table, self.limit_evaluator.table
        self.pointwise = self.evaluator.pointwise
        self._last_inspected: tuple[Bools, CellValues] | None = None

    @property
    def plans_per_second(self) -> float:
        if self.pointwise is None:
            return 2e7 / self.n_var / self.networks / (1 if self.evaluator.channel_table is None else 4)
        interferers = self.n_var / 2 if self.settings.radio.interferers == "all" else 2
        if not self.link.is_uniform:  # each cell is searched for along the whole section
            interferers = self.n_var**2 / 4
        levels = len(self.link.samples_m) * (interferers + 2) * self.n_var / 2
        return 5e7 / (levels * self.link.relative_time)

    @property
    def is_a_path(self) -> bool:
        """Whether the label search applies: there is one network, and interference has no channel pattern."""
        return self.networks == 1 and self.evaluator.channel_table is None

    @property
    def spanned_gaps(self) -> int:
        """How many consecutive gaps coverage must bridge: 2 with failures or two networks, or else 1."""
        return 2 if self.survives_failure or self.networks > 1 else 1

    def layout(self, plan: Bools) -> Layout:
        return {"positions_m": tuple(self.positions_m[plan].tolist())}

    def _compute_metrics(self, plans: Bools) -> Figures:
        worst, mean, failure = outages = self.evaluator.outages(plans)
        if self.limit_evaluator is not self.evaluator:
            outages = self.limit_evaluator.outages(plans)
        count = plans.sum(axis=1)
        return {
            "count": count,
            "cost": np.einsum("ij,j->i", plans, self.prices),
            "max_outage": worst,
            "mean_outage": mean,
            "failure_outage": failure,
            "weighted_cost": weighted_cost(self.settings.weights, count, worst, mean),
            "limited_max_outage": outages[0],
            "limited_failure_outage": outages[2],
        }

    def violations(self, plans: Bools, figures: Figures) -> Floats:
        columns = {
            "max_outage": (figures["limited_max_outage"] - self.limit) / self.limit,
            "failure_outage": (figures["limited_failure_outage"] - self.limit) / self.limit,
            "min_sites": self.min_count - figures["count"],
            "sites": self.broken_site_rules(plans),
        }
        return np.column_stack([columns[name] for name in self.constraints])

    def cell_values(self, plans: Bools) -> CellValues:
        """Return the outage in each cell of these plans, for grey-box operators.

        Parameters
        ----------
        plans : numpy.ndarray of bool
            The plans, with a row each. An experiment counts any that was not evaluated as examined.

        Returns
        -------
        CellValues
            Arrays with one entry for each built site of each plan.

        Examples
        --------
        >>> import numpy as np
        >>> import apdeploy
        >>> problem = apdeploy.get_problem("tunnel6")
        >>> problem.cell_values(np.array([[0, 1, 1, 0, 1, 0]], bool)).site.tolist()
        [2, 3, 5]
        """
        self._note_inspected(plans)
        if self._last_inspected is None or not np.array_equal(self._last_inspected[0], plans):
            # The result is cached, because several operators ask for the same plans in turn.
            self._last_inspected = plans.copy(), self._cell_values(plans)
        return self._last_inspected[1]

    def _cell_values(self, plans: Bools) -> CellValues:
        sites, outages = cell_values(self.evaluator, plans)
        limited = outages
        if self.limit_evaluator is not self.evaluator:
            limited = cell_values(self.limit_evaluator, plans)[1]
        load = limited[1 : 2 + self.survives_failure].max(axis=0) / self.limit
        return CellValues._make((*sites, *outages, load))

    def _close_worst_gap(self, plans: Bools) -> Bools:
        """Add a site in each plan's worst gap, if noise alone exceeds the limit there.

        If a failure must be survived, gaps with one site down count too.
        """
        padded = np.pad(plans, ((0, 0), (1, 1)), constant_values=True)
        plan, site = np.nonzero(padded)
        gaps = []
        for span in range(1, self.spanned_gaps + 1):
            at = np.flatnonzero(plan[:-span] == plan[span:])
            gaps.append((plan[at], site[at], site[at + span]))
        plan, left, right = map(np.concatenate, zip(*gaps, strict=True))
        left_m, right_m = self.table.positions_m[left], self.table.positions_m[right]
        floors = self.limit_table.link.gap_floors(left_m, right_m)
        wide = np.flatnonzero(floors > self.limit)
        wide = wide[np.lexsort((-floors[wide], plan[wide]))]
        worst = wide[np.unique(plan[wide], return_index=True)[1]]

        # Build where a train in that gap is furthest from a site.
        rows = plan[worst]
        built_m = np.where(plans[rows], self.positions_m, np.nan)
        behind_m = self.positions_m - np.fmax.accumulate(built_m, axis=1)
        ahead_m = np.fmin.accumulate(built_m[:, ::-1], axis=1)[:, ::-1] - self.positions_m
        behind_m = np.where(np.isnan(behind_m), 2 * self.positions_m + 1, behind_m)
        ahead_m = np.where(np.isnan(ahead_m), 2 * (self.section.length_m - self.positions_m) + 1, ahead_m)
        inside = (self.positions_m > left_m[worst, None]) & (self.positions_m < right_m[worst, None])
        clearance_m = np.where(inside & ~self.forbidden, np.minimum(behind_m, ahead_m), 0.0)
        closed = plans.copy()
        closed[rows, clearance_m.argmax(axis=1)] |= clearance_m.max(axis=1) > 0
        return closed
