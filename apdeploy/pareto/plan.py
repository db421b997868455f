"""One plan for a line, with its figures and its checks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from apdeploy.problems.tunnel.assessment import Assessment, assess
from apdeploy.scenario.tunnel import Positions, Scenario

if TYPE_CHECKING:
    import pandas as pd

SITE_COLUMNS = ("site", "section", "position_m", "chainage_m")


@dataclass(frozen=True)
class Plan:
    """Sites in some or all sections of a line. The line's mean is weighted by section length."""

    scenario: Scenario
    sections: tuple[Assessment, ...]

    @classmethod
    def assess(cls, scenario: Scenario, positions_m: Positions) -> "Plan":
        found = (
            assess(scenario.section(name), scenario.settings, each) for name, each in positions_m.items()
        )
        return cls(scenario, tuple(found))

    def __repr__(self) -> str:
        return f"<Plan: {self.count} sites, max_outage {self.max_outage:.4g}, feasible {self.feasible}>"

    @property
    def positions_m(self) -> Positions:
        return {each.section.name: each.positions_m for each in self.sections}

    @property
    def count(self) -> int:
        return sum(len(each.positions_m) for each in self.sections)

    @property
    def cost(self) -> float | None:
        """None if some site has no price."""
        costs = [each.cost for each in self.sections if each.cost is not None]
        return sum(costs) if len(costs) == len(self.sections) else None

    @property
    def max_outage(self) -> float:
        return max(each.worst.outage for each in self.sections)

    @property
    def mean_outage(self) -> float:
        length_m = sum(each.section.length_m for each in self.sections)
        return sum(each.mean_outage * (each.section.length_m / length_m) for each in self.sections)

    @property
    def failure_outage(self) -> float:
        return max(each.worst_failure.outage for each in self.sections)

    @property
    def feasible(self) -> bool:
        return not any(each.faults for each in self.sections)

    @property
    def passes_strict_check(self) -> bool:
        """Whether the limit also holds by the exact integral, with every site interfering."""
        return all(each.passes_strict_check for each in self.sections)

    def rows(self) -> list[dict[str, Any]]:
        sites = [(each.section, position_m) for each in self.sections for position_m in each.positions_m]
        return [
            dict(
                zip(
                    SITE_COLUMNS,
                    (number, section.name, position_m, section.chainage_m(position_m)),
                    strict=True,
                )
            )
            for number, (section, position_m) in enumerate(sites, start=1)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A row per site, as in `plan.csv`."""
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=list(SITE_COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        """What `apdeploy evaluate --json` prints."""
        sections = [_section_dict(each) for each in self.sections]
        worst = max(sections, key=lambda each: each["max_outage"])
        worst_failure = max(sections, key=lambda each: each["failure_outage"])
        return {
            "feasible": self.feasible,
            "count": self.count,
            "cost": self.cost,
            "max_outage": self.max_outage,
            "mean_outage": self.mean_outage,
            "failure_outage": self.failure_outage,
            "positions_m": sections[0]["positions_m"] if len(sections) == 1 else None,
            "limit": self.scenario.settings.requirements.outage_limit(),
            "worst": {"section": worst["section"], **worst["worst"]},
            "worst_failure": {"section": worst_failure["section"], **worst_failure["worst_failure"]},
            "strict_outage": max(each["strict_outage"] for each in sections),
            "passes_strict_check": self.passes_strict_check,
            "sections": sections,
        }


def _section_dict(found: Assessment) -> dict[str, Any]:
    def place(position_m: float) -> dict[str, float]:
        return {"position_m": position_m, "chainage_m": found.section.chainage_m(position_m)}

    return {
        "section": found.section.name,
        "feasible": not found.faults,
        "faults": list(found.faults),
        "count": len(found.positions_m),
        "cost": found.cost,
        "max_outage": found.worst.outage,
        "mean_outage": found.mean_outage,
        "failure_outage": found.worst_failure.outage,
        "positions_m": list(found.positions_m),
        "worst": place(found.worst.position_m),
        "worst_failure": place(found.worst_failure.position_m)
        | {"failed_site_m": found.worst_failure.failed_site_m},
        "strict_outage": found.strict_worst.outage,
        "passes_strict_check": found.passes_strict_check,
    }
