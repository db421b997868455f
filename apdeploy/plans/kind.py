"""The interface that hides the differences between tunnel, main-line and fading scenarios."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from apdeploy.plans.plan import Plan
from apdeploy.problems.base import Figures, Layout, RailwayProblem
from apdeploy.scenario.base import Scenario
from apdeploy.support.arrays import Plans


class Kind(ABC):
    layout_columns: tuple[str, ...]  # the columns of front.csv that hold a value for each site
    site_columns: tuple[str, ...]  # the columns of plan.csv
    roles: Mapping[str, str]  # the metrics that stand for "mean", "worst" and "failure" in a rule
    rule_for_a_budget: ClassVar[str]
    has_proofs: ClassVar[bool] = True
    earlier_model: ClassVar[str] = ""  # what was wrong with the radio model of older run folders, if anything
    plan_files: tuple[str, ...] = ("plan.csv", "plan.xlsx")  # the files that are written for every plan

    def __init__(self, scenario: Scenario) -> None:
        self.scenario: Any = scenario

    @property
    @abstractmethod
    def metric_names(self) -> list[str]:
        """The names of the metrics that a front reports."""

    @property
    def front_columns(self) -> list[str]:
        return [*self.metric_names, *self.layout_columns]

    @property
    def is_priced(self) -> bool:
        return False

    @property
    def default_rule(self) -> str:
        """The default rule is `cheapest` if there are prices, unless the search minimised only the count."""
        is_for_count = "count" in self.scenario.objectives and "cost" not in self.scenario.objectives
        return "cheapest" if self.is_priced and not is_for_count else "fewest"

    def joint_remedies(self, details: Sequence[Mapping[str, Any]]) -> list[str]:
        """Suggest changes that would give every infeasible section a plan, from the details of each."""
        return []

    def is_searched(self, name: str) -> bool:
        """Return whether the front is certain to hold the best value of this metric."""
        objectives, prices = set(self.scenario.objectives), {"count", "cost"}
        return name in objectives or (not self.is_priced and name in prices and bool(objectives & prices))

    def objectives_for(self, names: Sequence[str]) -> list[str]:
        """Return objectives that would optimise all these metrics, or an empty list if no search can."""
        return list(dict.fromkeys([*self.scenario.objectives, *names]))

    def keys_for_a_longer_front(self, least_price: float, most_price: float) -> dict[str, Any]:
        """Return the overrides that would extend a truncated front up to `most_price`, a count or a cost."""
        return {}

    def derived_metrics(self, figures: Figures) -> Figures:
        """Compute further metrics that rules can use, from those of a section's front."""
        return {}

    @property
    @abstractmethod
    def limit(self) -> float | None:
        """The requirement on the "worst" metric, or None if there is none."""

    def reported_metrics(self, problem: Any, plans: Plans) -> Figures:
        """Compute the metrics to report for a front's plans.

        A kind overrides this if its problem uses approximations that are good enough only for searching.
        """
        return problem.figures(plans)

    def columns_of(self, plan: Plan | None) -> tuple[str, ...]:
        """Return the columns of plan.csv.

        A user's plan may need more of them than the scenario's own plans.
        """
        return tuple(plan.rows()[0]) if plan is not None and plan.count else self.site_columns

    def length_m(self, section: str) -> float:
        """Return a section's length, which is its weight in the mean over the line."""
        return 1.0

    @abstractmethod
    def problem(self, section: str) -> RailwayProblem: ...

    @abstractmethod
    def plan(self, layouts: Mapping[str, Layout]) -> Plan:
        """Check the plan that has these sites in these sections."""

    @abstractmethod
    def given_plan(self, plan: Any, sections: Sequence[str]) -> Plan:
        """Check a plan that a user gives as a file, as the name of a reference plan, or as positions."""
