"""The `Kind` interface for tunnels."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from apdeploy.plans.kind import Kind
from apdeploy.plans.tunnel.plan import SITE_COLUMNS, TunnelPlan
from apdeploy.plans.tunnel.remedies import for_all
from apdeploy.problems.base import Figures, Layout
from apdeploy.problems.tunnel.problem import TunnelProblem, weighted_cost
from apdeploy.scenario.tunnel.line import TunnelScenario
from apdeploy.scenario.tunnel.plans import load_plan


class TunnelKind(Kind):
    scenario: TunnelScenario
    layout_columns = ("positions_m",)
    site_columns = SITE_COLUMNS
    roles = MappingProxyType({"mean": "mean_outage", "worst": "max_outage", "failure": "failure_outage"})
    rule_for_a_budget = "lowest-mean"
    earlier_model = "gave a signal the loss of the train's zone over its whole path"

    @property
    def is_priced(self) -> bool:
        return self.scenario.settings.priced

    def joint_remedies(self, details: Sequence[Mapping[str, Any]]) -> list[str]:
        return for_all([each.get("remedies", {}) for each in details])

    def is_searched(self, name: str) -> bool:
        terms = {"count", "max_outage", "mean_outage"}  # the weighted cost increases with each of these
        return super().is_searched(name) or (
            name == "weighted_cost" and terms <= set(self.scenario.objectives)
        )

    @property
    def limit(self) -> float:
        return self.scenario.settings.requirements.outage_limit()

    def derived_metrics(self, figures: Figures) -> Figures:
        terms = (figures[name] for name in ("count", "max_outage", "mean_outage"))
        return {"weighted_cost": weighted_cost(self.scenario.settings.weights, *terms)}

    @property
    def metric_names(self) -> list[str]:
        optional = {"cost": self.scenario.settings.priced, "weighted_cost": False}
        extra = [name for name, shown in optional.items() if shown or name in self.scenario.objectives]
        return ["count", "max_outage", "mean_outage", "failure_outage", *extra]

    @property
    def front_columns(self) -> list[str]:
        return ["section", *self.metric_names[:4], "positions_m", *self.metric_names[4:]]

    def length_m(self, section: str) -> float:
        return self.scenario.section(section).length_m

    def problem(self, section: str) -> TunnelProblem:
        return TunnelProblem(self.scenario.section(section), self.scenario.settings, self.scenario.objectives)

    def plan(self, layouts: Mapping[str, Layout]) -> TunnelPlan:
        return TunnelPlan.assess(self.scenario, {name: each["positions_m"] for name, each in layouts.items()})

    def given_plan(self, plan: Any, sections: Sequence[str]) -> TunnelPlan:
        asked = tuple(map(self.scenario.section, sections))
        return TunnelPlan.assess(self.scenario, load_plan(self.scenario, plan, asked))


KIND = TunnelKind
