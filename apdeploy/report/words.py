"""A plan in words, whatever its kind."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib import import_module
from typing import Any, ClassVar

from apdeploy.plans.plan import Plan
from apdeploy.report.diagram import LineDiagram
from apdeploy.scenario.base import Scenario
from apdeploy.support.clock import if_in_time
from apdeploy.support.wording import TextTable


class PlanWords(ABC):
    takes_spare: ClassVar[bool] = True  # whether its kind has requirements.spare_db

    def __init__(self, plan: Plan) -> None:
        self.plan: Any = plan

    @abstractmethod
    def table(self, points: Mapping[str, int] | None = None) -> TextTable:
        """Its figures, beside the size of each section's front if it was chosen from those."""

    @abstractmethod
    def headline(self, rule: str) -> str:
        """One sentence on a plan that was chosen from a front."""

    @abstractmethod
    def findings(self) -> list[str]:
        """Where it is worst, which failure hurts most, and what it breaks."""

    def warnings(self) -> list[str]:
        """Doubts about a plan that meets its requirements."""
        return []

    @abstractmethod
    def checks(self) -> list[str]:
        """What came of checking it by other means than those that found it."""

    def spare(self) -> list[str]:
        """What it can lose and still pass, in words."""
        found = if_in_time(lambda: [self.plan.robustness])
        if found is None:
            return [
                "Its spare link budget was not worked out, for lack of time. `apdeploy evaluate` gives it."
            ]
        if (robustness := found[0]) is None:
            return []
        is_tight = robustness.link_budget_db < 1 and self.takes_spare
        return [str(robustness) + " To plan for more, set requirements.spare_db." * is_tight]

    def asides(self) -> list[str]:
        """What a report says under its verdict."""
        return self.changes()

    def retired(self) -> list[dict[str, Any]]:
        """A row for each site of today that it does without."""
        return []

    def changes(self) -> list[str]:
        """How it differs from the scenario's reference plans, where sites may be kept."""
        return []


def words_of(plan: Plan) -> PlanWords:
    return import_module(f"apdeploy.report.kinds.{plan.scenario.kind}").WORDS(plan)


def diagram_of(scenario: Scenario) -> LineDiagram:
    return import_module(f"apdeploy.report.kinds.{scenario.kind}").diagram_of(scenario)
