"""The one interface through which the rest of the package meets a kind of scenario."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from apdeploy.plans.plan import Plan
from apdeploy.problems.base import Figures, Layout, RailwayProblem
from apdeploy.scenario.base import Scenario
from apdeploy.support.arrays import Plans


class Kind(ABC):
    layout_columns: tuple[str, ...]  # of front.csv, each with a value per site
    site_columns: tuple[str, ...]  # of plan.csv
    roles: Mapping[str, str]  # its figures for the mean, the worst, and the worst with a failure
    rule_for_a_budget: ClassVar[str]
    has_proofs: ClassVar[bool] = True
    earlier_model: ClassVar[str] = ""  # what was wrong with the model of the first run folders, if anything
    plan_files: tuple[str, ...] = ("plan.csv", "plan.xlsx")  # that every plan is written as

    def __init__(self, scenario: Scenario) -> None:
        self.scenario: Any = scenario

    @property
    @abstractmethod
    def figure_names(self) -> list[str]:
        """The figures that a front reports."""

    @property
    def front_columns(self) -> list[str]:
        return [*self.figure_names, *self.layout_columns]

    @property
    def is_priced(self) -> bool:
        return False

    @property
    def default_rule(self) -> str:
        """With prices, the cheapest, unless the search was for the count and not the cost."""
        is_for_count = "count" in self.scenario.objectives and "cost" not in self.scenario.objectives
        return "cheapest" if self.is_priced and not is_for_count else "fewest"

    def joint_remedies(self, shortfalls: Sequence[Mapping[str, Any]]) -> list[str]:
        """What would give a plan to all the sections that have none, from their shortfalls' details."""
        return []

    def is_searched(self, name: str) -> bool:
        """Whether the best value of this figure is sure to be on the front."""
        objectives, prices = set(self.scenario.objectives), {"count", "cost"}
        return name in objectives or (not self.is_priced and name in prices and bool(objectives & prices))

    def objectives_for(self, names: Sequence[str]) -> list[str]:
        """Objectives under which all these figures are searched. It is empty if there are none."""
        return list(dict.fromkeys([*self.scenario.objectives, *names]))

    def keys_for_a_longer_front(self, least_price: float, most_price: float) -> dict[str, Any]:
        """Where a front is cut, the overrides that would carry it on to this count or cost."""
        return {}

    def derived_figures(self, figures: Figures) -> Figures:
        """More figures to choose by, which follow from a section's own."""
        return {}

    @property
    @abstractmethod
    def limit(self) -> float | None:
        """Of the worst figure, if it has one."""

    def reported_figures(self, problem: Any, plans: Plans) -> Figures:
        """For the few plans of a front, where the problem's own cut corners that cannot mislead a search."""
        return problem.figures(plans)

    def columns_of(self, plan: Plan | None) -> tuple[str, ...]:
        """A plan that a user brings may have more than the scenario's own do."""
        return tuple(plan.rows()[0]) if plan is not None and plan.count else self.site_columns

    def length_m(self, section: str) -> float:
        """A section's weight in the line's mean."""
        return 1.0

    @abstractmethod
    def problem(self, section: str) -> RailwayProblem: ...

    @abstractmethod
    def plan(self, layouts: Mapping[str, Layout]) -> Plan:
        """The plan with these sites in these sections."""

    @abstractmethod
    def given_plan(self, plan: Any, sections: Sequence[str]) -> Plan:
        """A plan as a user gives it: a file, a reference plan's name, or positions."""
