"""The result of solving a scenario."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from apdeploy.errors import NoFeasiblePlan
from apdeploy.pareto.merge import merge_fronts
from apdeploy.pareto.plan import Plan
from apdeploy.pareto.rules import choose_rows
from apdeploy.problems.base import Figures
from apdeploy.problems.tunnel.assessment import Peak
from apdeploy.scenario.tunnel import Scenario

if TYPE_CHECKING:
    import pandas as pd


def figure_names(scenario: Scenario) -> list[str]:
    """The figures that a front reports, in the order of its columns."""
    optional = {"cost": scenario.settings.priced, "weighted_cost": False}
    extra = [name for name, shown in optional.items() if shown or name in scenario.objectives]
    return ["count", "max_outage", "mean_outage", "failure_outage", *extra]


@dataclass(frozen=True)
class Shortfall:
    """Why a section has no plan. With a `peak`, `reason` names what leaves that peak."""

    reason: str
    peak: Peak | None = None
    positions_m: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class SectionFront:
    name: str
    figures: Figures
    positions_m: tuple[tuple[float, ...], ...]
    proven: bool
    doubt: str = ""  # why it is not proven
    evaluations: int | None = None
    shortfall: Shortfall | None = None

    def __len__(self) -> int:
        return len(self.positions_m)


@dataclass(frozen=True, eq=False)
class Front:
    """The Pareto front of each section. A section with no feasible plan has an empty one."""

    scenario: Scenario
    sections: tuple[SectionFront, ...]
    algorithm: str
    seed: int
    seconds: float
    parameters: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        state = f"{len(self)} points, proven {self.proven}, feasible {self.feasible}"
        return f"<Front of {self.scenario.name!r}: {state}>"

    def __len__(self) -> int:
        return sum(map(len, self.sections))

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.scenario.objectives

    @property
    def proven(self) -> bool:
        """Whether the solver proved every section's front complete and optimal."""
        return all(section.proven for section in self.sections)

    @property
    def feasible(self) -> bool:
        return all(map(len, self.sections))

    @property
    def columns(self) -> list[str]:
        names = figure_names(self.scenario)
        return ["section", *names[:4], "positions_m", *names[4:]]

    @property
    def line_columns(self) -> list[str]:
        return [*figure_names(self.scenario), "section_points"]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"section": section.name, "positions_m": positions_m}
            | {name: values[row].item() for name, values in section.figures.items()}
            for section in self.sections
            for row, positions_m in enumerate(section.positions_m)
        ]

    @cached_property
    def line_rows(self) -> list[dict[str, Any]]:
        if not self.feasible:
            return []
        lengths_m = [self.scenario.section(section.name).length_m for section in self.sections]
        figures, rows = merge_fronts([each.figures for each in self.sections], lengths_m, self.objectives)
        return [
            {name: values[point].item() for name, values in figures.items()}
            | {"section_points": tuple((taken + 1).tolist())}
            for point, taken in enumerate(rows)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A row per Pareto point of each section, as in `front.csv`."""
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=self.columns)

    def line_frame(self) -> "pd.DataFrame":
        """A row per Pareto point of the whole line, as in `line_front.csv`."""
        import pandas as pd

        return pd.DataFrame(self.line_rows, columns=self.line_columns)

    def choose(self, rule: str = "fewest") -> Plan:
        """A plan for the sections that have one: `fewest`, `cheapest`, `lowest-mean` or `lowest-max`."""
        solved = [section for section in self.sections if len(section)]
        if not solved:
            raise NoFeasiblePlan(f"{self.scenario.origin}: there is no feasible plan to choose.")
        rows = choose_rows([section.figures for section in solved], rule)
        positions_m = {each.name: each.positions_m[row] for each, row in zip(solved, rows, strict=True)}
        return Plan.assess(self.scenario, positions_m)
