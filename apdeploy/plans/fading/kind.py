"""The `Kind` interface for fading scenarios."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from apdeploy.plans.fading.plan import METRICS, SITE_COLUMNS, FadingPlan
from apdeploy.plans.kind import Kind
from apdeploy.problems.base import Figures, Layout
from apdeploy.problems.fading.problem import FadingProblem
from apdeploy.scenario.fading.stretch import SECTION, FadingScenario
from apdeploy.support.arrays import Plans


class FadingKind(Kind):
    scenario: FadingScenario
    layout_columns = ("positions_m", "heights_m")
    site_columns = SITE_COLUMNS
    roles = MappingProxyType({"mean": "mean_outage", "worst": "max_outage", "failure": "failure_outage"})
    rule_for_a_budget = "lowest-max"
    has_proofs = False

    @property
    def metric_names(self) -> list[str]:
        return list(METRICS)

    @property
    def limit(self) -> float | None:
        return self.scenario.settings.requirements.max_outage

    def problem(self, section: str) -> FadingProblem:
        return FadingProblem(self.scenario)

    def reported_metrics(self, problem: FadingProblem, plans: Plans) -> Figures:
        return problem.reported_metrics(plans)

    def plan(self, layouts: Mapping[str, Layout]) -> FadingPlan:
        return FadingPlan(self.scenario, *(layouts[SECTION][name] for name in self.layout_columns))

    def given_plan(self, plan: Any, sections: Sequence[str]) -> FadingPlan:
        return self.plan({SECTION: self.scenario.load_plan(plan)})


KIND = FadingKind
