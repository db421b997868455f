"""Fading scenarios, as the rest of the package meets them."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from apdeploy.problems.base import Layout
from apdeploy.problems.fading.plan import FIGURES, SITE_COLUMNS, FadingPlan
from apdeploy.problems.fading.problem import FadingProblem
from apdeploy.problems.kind import Kind
from apdeploy.problems.view import Scenery, Track
from apdeploy.scenario.fading.stretch import SECTION, FadingScenario


class FadingKind(Kind):
    scenario: FadingScenario
    layout_columns = ("positions_m", "heights_m")
    site_columns = SITE_COLUMNS
    roles: ClassVar = {"mean": "mean_outage", "worst": "max_outage", "failure": "failure_outage"}
    rule_for_a_budget = "lowest-max"
    has_proofs = False

    @property
    def figure_names(self) -> list[str]:
        return list(FIGURES)

    @property
    def limit(self) -> float | None:
        return self.scenario.settings.requirements.max_outage

    def scenery(self) -> Scenery:
        return Scenery(
            [Track(SECTION, 0.0, self.scenario.settings.track.length_m)],
            [],
            "max_outage",
            "outage, %",
            "limit",
        )

    def problem(self, section: str) -> FadingProblem:
        return FadingProblem(self.scenario)

    def plan(self, layouts: Mapping[str, Layout]) -> FadingPlan:
        return FadingPlan(self.scenario, *(layouts[SECTION][name] for name in self.layout_columns))

    def given_plan(self, plan: Any, sections: Sequence[str]) -> FadingPlan:
        return self.plan({SECTION: self.scenario.load_plan(plan)})


KIND = FadingKind
