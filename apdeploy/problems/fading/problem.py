"""The continuous pymoo Problem of a fading scenario."""

from typing import Any

import numpy as np

from apdeploy.problems.base import Figures, Layout, RailwayProblem
from apdeploy.problems.fading.channel import Channel, without_each
from apdeploy.scenario.fading.stretch import SECTION, FadingScenario
from apdeploy.support.aliases import alias_of
from apdeploy.support.arrays import Floats, batches
from apdeploy.support.errors import InputError

CAPACITY = "min_capacity_bps_hz"
_VALUES_PER_BATCH = 50_000
_PLANS_PER_CAPACITY_BATCH = 200


class FadingProblem(RailwayProblem):
    """The problem of choosing each access point's position and height under fast fading (Do et al. 2021).

    Get one from `apdeploy.get_problem`. The variables are real numbers in metres: every position, and then
    every height. It minimises `max_outage`, maximises `min_capacity_bps_hz` (which F holds negated), or does
    both. The one constraint is that `max_outage` is within the scenario's limit, if it has one.

    Parameters
    ----------
    scenario : FadingScenario
        The loaded scenario.

    Attributes
    ----------
    objectives, constraints : tuple of str
        The names of the columns of F and G.
    site_count : int
        The number of access points, which is half the number of variables.

    Examples
    --------
    >>> import apdeploy
    >>> problem = apdeploy.get_problem("two-ap")
    >>> round(float(problem.figures([125, 375, 6, 8])["max_outage"][0]), 3)
    0.916
    """

    kind = "fading"

    def __init__(self, scenario: FadingScenario) -> None:
        self.settings = settings = scenario.settings
        self.channel = Channel(settings)
        self.site_count = count = self.channel.count
        super().__init__(
            label=SECTION,
            objectives=scenario.objectives,
            constraints=("max_outage",),
            n_var=2 * count,
            xl=np.repeat([0.0, settings.placement.min_height_m], count),
            xu=np.repeat([settings.track.length_m, settings.placement.max_height_m], count),
        )

    @property
    def plans_per_second(self) -> float:
        relative_time = 1 if np.all(self.channel.shapes == 1) else 20
        return 3e7 / (len(self.channel.samples_m) * self.site_count * relative_time)

    def as_plans(self, x: Any) -> Floats:
        plans = np.atleast_2d(np.asarray(x, float))
        if plans.shape[1] != self.n_var or not np.isfinite(plans).all():
            raise InputError(
                f"{self.label}: a plan is {self.n_var} finite numbers: every position, then every height."
            )
        return np.clip(plans, self.xl, self.xu)

    def counts(self, plans: Floats) -> Floats:
        return np.full(len(plans), self.site_count)

    def layout(self, plan: Floats) -> Layout:
        positions_m, heights_m = plan.reshape(2, -1).tolist()
        return {"positions_m": tuple(positions_m), "heights_m": tuple(heights_m)}

    def _compute_metrics(self, plans: Floats) -> Figures:
        worst, mean = np.empty((2, len(plans)))
        for batch in batches(
            np.full(len(plans), len(self.channel.samples_m) * self.site_count), _VALUES_PER_BATCH
        ):
            outage = self.channel.link_outages(plans[batch]).prod(axis=0)
            worst[batch], mean[batch] = outage.max(axis=1), outage.mean(axis=1)
        figures = {"count": self.counts(plans), "max_outage": worst, "mean_outage": mean}
        if CAPACITY in self.objectives:
            parts = np.array_split(plans, len(plans) // _PLANS_PER_CAPACITY_BATCH + 1)
            figures[CAPACITY] = np.concatenate([self.channel.least_capacity(part) for part in parts])
        return figures

    reported_figures = alias_of("reported_metrics")

    def reported_metrics(self, plans: Floats) -> Figures:
        """Return the metrics, with the two that are too slow to compute for every plan of a search."""
        failures = [without_each(self.channel.link_outages(plan[None])).max() for plan in plans]
        return self.figures(plans) | {
            CAPACITY: self.channel.least_capacity(plans),
            "failure_outage": np.array(failures),
        }

    def violations(self, plans: Floats, figures: Figures) -> Floats:
        return figures["max_outage"][:, None] / (self.settings.requirements.max_outage or 1.0) - 1
