"""The `Kind` interface for main lines."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from apdeploy.plans.kind import Kind
from apdeploy.plans.mainline.assessment import assess
from apdeploy.plans.mainline.plan import MainlinePlan
from apdeploy.plans.mainline.schedule import site_columns
from apdeploy.problems.base import Figures, Layout
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.scenario.mainline.plans import load_plan
from apdeploy.scenario.mainline.railway import SECTION, Railway
from apdeploy.scenario.mainline.schema import MARGINS, PRICES, UNCOVERED
from apdeploy.support.arrays import Plans
from apdeploy.track.plane import convert


class MainlineKind(Kind):
    scenario: Railway
    rule_for_a_budget = "lowest-max"
    earlier_model = "checked coverage and handovers only at the samples"

    def __init__(self, scenario: Railway) -> None:
        super().__init__(scenario)
        self.site_columns = site_columns(scenario, scenario.sites[np.empty(0, int)])
        self.layout_columns = (*scenario.geometry.axes, *["option"] * scenario.has_options)
        self.plan_files = (
            *Kind.plan_files,
            *["plan.geojson", "plan.kml"] * ("lon" in scenario.geometry.axes),
        )
        worst = UNCOVERED if scenario.settings.allows_gaps else "margin_db"
        self.roles = {"mean": "mean_level_dbm", "worst": worst, "failure": "failure_margin_db"}

    @property
    def default_rule(self) -> str:
        """Use `lowest-max` if the uncovered track has no limit, since the cheapest plan would be one mast."""
        return "lowest-max" if self.limit is None else super().default_rule

    @property
    def is_priced(self) -> bool:
        return self.scenario.settings.priced

    def objectives_for(self, names: Sequence[str]) -> list[str]:
        """Choose the objectives within the solver's limit of one of count and cost, and one margin."""
        objectives = []
        for group in (PRICES, (UNCOVERED,) if self.scenario.settings.allows_gaps else MARGINS):
            asked = [name for name in names if name in group]
            objectives += asked or [name for name in self.scenario.objectives if name in group]
            if len(asked) > 1:
                return []
        lacks_redundancy = (
            "failure_margin_db" in names and self.scenario.settings.requirements.redundancy == "none"
        )
        return objectives if set(names) <= set(objectives) and not lacks_redundancy else []

    def keys_for_a_longer_front(self, least_price: float, most_price: float) -> dict[str, Any]:
        return {
            "front.extra_sites": math.ceil(
                (most_price - least_price) / self.problem(SECTION).mean_price - 1e-6
            )
        }

    @property
    def limit(self) -> float | None:
        settings = self.scenario.settings
        return settings.requirements.max_uncovered_km if settings.allows_gaps else 0.0

    @property
    def metric_names(self) -> list[str]:
        has_cost = self.scenario.settings.priced or "cost" in self.scenario.objectives
        return [
            "count",
            "min_level_dbm",
            "mean_level_dbm",
            "margin_db",
            "failure_margin_db",
            *["cost"] * has_cost,
            *[UNCOVERED] * self.scenario.settings.allows_gaps,
        ]

    def problem(self, section: str) -> MainlineProblem:
        return MainlineProblem(self.scenario)

    def reported_metrics(self, problem: MainlineProblem, plans: Plans) -> Figures:
        railway = self.scenario
        found = [MainlinePlan(railway, assess(railway, railway.sites[plan])).figures() for plan in plans]
        return {name: np.array([each[name] for each in found]) for name in self.metric_names}

    def plan(self, layouts: Mapping[str, Layout]) -> MainlinePlan:
        railway = self.scenario
        geometry = railway.geometry
        places = np.column_stack([layouts[SECTION][name] for name in geometry.axes])
        keys = [{"rank": int(each) - 1} for each in layouts[SECTION].get("option", [1] * len(places))]
        masts = railway.rules.masts_at(convert(places, geometry.system, geometry.plane), railway.sites, keys)
        return MainlinePlan(railway, assess(railway, masts))

    def given_plan(self, plan: Any, sections: Sequence[str]) -> MainlinePlan:
        return MainlinePlan(self.scenario, assess(self.scenario, load_plan(self.scenario, plan)))


KIND = MainlineKind
