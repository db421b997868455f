"""The result of solving a scenario."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from apdeploy.errors import NoFeasiblePlan
from apdeploy.pareto.merge import merge_fronts
from apdeploy.pareto.rules import choose_rows
from apdeploy.problems.base import Figures, Layout
from apdeploy.problems.kind import Kind
from apdeploy.problems.kinds import kind_of
from apdeploy.problems.plan import Plan
from apdeploy.scenario.base import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Shortfall:
    """Why a section has no plan, in words and as plain values."""

    message: str
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SectionFront:
    name: str
    figures: Figures
    layouts: tuple[Layout, ...]
    proven: bool
    doubt: str = ""  # why it is not proven
    evaluations: int | None = None
    lower_bound: float | None = None  # on the count or cost of any plan
    shortfall: Shortfall | None = None

    def __len__(self) -> int:
        return len(self.layouts)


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
    def kind(self) -> Kind:
        return kind_of(self.scenario)

    @property
    def line_columns(self) -> list[str]:
        return [*self.kind.figure_names, "section_points"]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"section": section.name}
            | layout
            | {name: values[row].item() for name, values in section.figures.items()}
            for section in self.sections
            for row, layout in enumerate(section.layouts)
        ]

    @cached_property
    def line_rows(self) -> list[dict[str, Any]]:
        if not self.feasible:
            return []
        lengths_m = [self.kind.length_m(section.name) for section in self.sections]
        figures, rows = merge_fronts([each.figures for each in self.sections], lengths_m, self.objectives)
        return [
            {name: values[point].item() for name, values in figures.items()}
            | {"section_points": tuple((taken + 1).tolist())}
            for point, taken in enumerate(rows)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A row per Pareto point of each section, as in `front.csv`."""
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=self.kind.front_columns)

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
        return self.kind.plan({each.name: each.layouts[row] for each, row in zip(solved, rows, strict=True)})
