"""The sentences that describe a plan, for any kind of scenario."""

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
        """Tabulate the plan's metrics.

        `points` gives the size of each section's front, if there is a front.
        """

    @abstractmethod
    def headline(self, rule: str) -> str:
        """Summarise in one sentence a plan that was chosen from a front."""

    @abstractmethod
    def findings(self) -> list[str]:
        """State the plan's worst place, its worst site failure, and any requirements that it fails."""

    def warnings(self) -> list[str]:
        """Warn about a plan that meets its requirements but fails a stricter check."""
        return []

    @abstractmethod
    def checks(self) -> list[str]:
        """State the results of the checks that are independent of the search."""

    def spare(self) -> list[str]:
        """State how much link budget the plan can lose and still pass."""
        found = if_in_time(lambda: [self.plan.robustness])
        if found is None:
            return [
                "Its spare link budget was not worked out, for lack of time. Run `apdeploy evaluate` to get "
                "it."
            ]
        if (robustness := found[0]) is None:
            return []
        is_tight = robustness.link_budget_db < 1 and self.takes_spare
        return [str(robustness) + " To plan for more, set requirements.spare_db." * is_tight]

    def remarks(self) -> list[str]:
        """Return the remarks that a report shows under its verdict."""
        return self.changes()

    def retired(self) -> list[dict[str, Any]]:
        """Return a row for each existing site that the plan does not use."""
        return []

    def changes(self) -> list[str]:
        """Return the remarks that follow the headline, such as how many existing masts the plan keeps."""
        return []


def words_of(plan: Plan) -> PlanWords:
    return import_module(f"apdeploy.report.kinds.{plan.scenario.kind}").WORDS(plan)


def diagram_of(scenario: Scenario) -> LineDiagram:
    return import_module(f"apdeploy.report.kinds.{scenario.kind}").diagram_of(scenario)
