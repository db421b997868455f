"""A plan for a tunnel line, with its metrics and its checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from apdeploy.plans.bill import bill_rows
from apdeploy.plans.link_budget import LinkBudget, Signal
from apdeploy.plans.plan import Plan, SitePlace
from apdeploy.plans.profile import Profile, Robustness
from apdeploy.plans.route import Route
from apdeploy.plans.tracks import Track
from apdeploy.plans.tunnel.assessment import Assessment, assess
from apdeploy.plans.tunnel.coverage import coverage_of, tracks_of
from apdeploy.plans.tunnel.profile import profile_of
from apdeploy.plans.tunnel.route import route_of
from apdeploy.plans.tunnel.signal import link_budgets_of, signal_of
from apdeploy.problems.tunnel.link import relative_time_of
from apdeploy.problems.tunnel.problem import weighted_cost
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.channels import site_marks
from apdeploy.scenario.tunnel.line import Positions, TunnelScenario
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import if_in_time

SITE_COLUMNS = ("site", "section", "position_m", "chainage_m")
_MOST_REMEMBERED = 5000


@dataclass(frozen=True, eq=False, repr=False)
class TunnelPlan(Plan):
    """The sites in some or all sections of a tunnel line. The line's mean is weighted by section length."""

    scenario: TunnelScenario
    sections: tuple[Assessment, ...]

    @classmethod
    def assess(cls, scenario: TunnelScenario, positions_m: Positions) -> "TunnelPlan":
        """Check the sites of each section, reusing the results of recent checks.

        Parameters
        ----------
        scenario : TunnelScenario
            The scenario to check against.
        positions_m : dict
            The sorted positions of the sites by section, in metres from the start of the section.

        Returns
        -------
        TunnelPlan
            The checked plan.
        """
        if len(scenario.assessed) > _MOST_REMEMBERED:
            scenario.assessed.clear()
        keys = [(name, tuple(each)) for name, each in positions_m.items()]
        for name, own_m in keys:
            if (name, own_m) not in scenario.assessed:
                scenario.assessed[name, own_m] = assess(scenario.section(name), scenario.settings, own_m)
        return cls(scenario, tuple(scenario.assessed[key] for key in keys))

    def __repr__(self) -> str:
        return f"<Plan: {self.count} sites, max_outage {self.max_outage:.4g}, feasible {self.feasible}>"

    @property
    def positions_m(self) -> Positions:
        """The positions of the sites by section, in metres from the start of the section."""
        return {each.section.name: each.positions_m for each in self.sections}

    @property
    def count(self) -> int:
        return sum(len(each.positions_m) for each in self.sections)

    @property
    def cost(self) -> float | None:
        costs = [each.cost for each in self.sections if each.cost is not None]
        return sum(costs) if len(costs) == len(self.sections) else None

    @property
    def max_outage(self) -> float:
        """The highest outage probability in any section."""
        return max(each.worst.outage for each in self.sections)

    @property
    def mean_outage(self) -> float:
        """The outage probability, averaged along all the sections."""
        length_m = sum(each.section.length_m for each in self.sections)
        return sum(each.mean_outage * (each.section.length_m / length_m) for each in self.sections)

    @property
    def failure_outage(self) -> float:
        """The highest outage probability when any one site is down."""
        return max(each.worst_failure.outage for each in self.sections)

    @property
    def feasible(self) -> bool:
        return not any(each.faults for each in self.sections)

    @property
    def passes_strict_check(self) -> bool:
        """Whether the limit also holds by the exact integral, with every site interfering."""
        return all(each.passes_strict_check for each in self.sections)

    @property
    def robustness(self) -> Robustness | None:
        found = [each.robustness for each in self.sections if each.robustness is not None]
        if len(found) < len(self.sections):
            return None
        return Robustness(
            min(each.link_budget_db for each in found), min(each.shadowing_db or 0.0 for each in found)
        )

    @property
    def estimated_seconds(self) -> float:
        settings = self.scenario.settings
        points = sum(each.section.length_m for each in self.sections) / settings.grid.sample_spacing_m
        pairs = sum(len(each.positions_m) ** 2 for each in self.sections)
        return 0.002 * self.count + 3e-4 * pairs + 2e-5 * points * relative_time_of(settings.radio)

    def figures(self) -> dict[str, Any]:
        terms = np.array(
            [(len(each.positions_m), each.worst.outage, each.mean_outage) for each in self.sections]
        )
        names = ("count", "cost", "max_outage", "mean_outage", "failure_outage")
        weighted = float(weighted_cost(self.scenario.settings.weights, *terms.T).sum())
        return {name: getattr(self, name) for name in names} | {"weighted_cost": weighted}

    def as_given(self) -> Any:
        return self.positions_m

    def parts(self) -> dict[str, Plan]:
        return {each.section.name: TunnelPlan(self.scenario, (each,)) for each in self.sections}

    def profile(self) -> Profile:
        (found,) = self.sections
        track = self.scenario.section_names.index(found.section.name)
        return profile_of(found, track)

    def tracks(self) -> list[Track]:
        return tracks_of(self.scenario)

    def site_places(self) -> list[SitePlace]:
        return [
            SitePlace(each.section.written(position_m), each.section.site_at(position_m).fixed)
            for each in self.sections
            for position_m in each.positions_m
        ]

    def signal_along(self, track: int, chainage_m: Floats) -> Signal:
        section, settings = self.scenario.sections[track], self.scenario.settings
        places_m = section.direction * (chainage_m - section.start_chainage_m)
        return signal_of(
            link_of(section, settings), settings, np.array(self.positions_m[section.name]), places_m
        )

    def link_budgets(self) -> list[LinkBudget]:
        found = [link_budgets_of(each.section, each.settings, each.positions_m) for each in self.sections]
        return [
            min(case, key=lambda each: -np.inf if each.margin_db is None else each.margin_db)
            for case in zip(*found, strict=True)
        ]

    def coverage(self) -> list[dict[str, Any]]:
        rows, tracks, before = [], self.tracks(), 0
        for each in self.sections:
            rows += coverage_of(each, tracks, self.scenario.section_names.index(each.section.name), before)
            before += len(each.positions_m)
        return rows

    def bill_of_quantities(self) -> list[dict[str, Any]]:
        items, settings = [], self.scenario.settings
        for each in self.sections:
            is_a_feeder = each.section.zones[0].environment.coupling_loss_db is not None
            for rank, site in enumerate(map(each.section.site_at, each.positions_m)):
                network = site_marks(settings, rank).get("network")
                item = ("Feed point" if is_a_feeder else "Access point") + f", {network} network" * bool(
                    network
                )
                items.append((item, site.price if settings.priced else None))
            items += [("Leaky feeder, metres of route", None)] * (round(each.section.length_m) * is_a_feeder)
        return bill_rows(items)

    def route(self, names: Sequence[str] | None = None) -> Route:
        return route_of(self.scenario, self.positions_m, names or self.scenario.settings.simulation.route)

    def faults(self) -> list[str]:
        return [f"  {each.section.name}: {'; '.join(each.faults)}." for each in self.sections if each.faults]

    def strict_verdict(self) -> bool | None:
        return if_in_time(lambda: self.passes_strict_check)

    def rows(self) -> list[dict[str, Any]]:
        sites = [(each.section, *site) for each in self.sections for site in enumerate(each.positions_m)]
        return [
            dict(
                zip(
                    SITE_COLUMNS,
                    (number, section.name, position_m, section.chainage_m(position_m)),
                    strict=True,
                )
            )
            | ({"track": section.track} if section.track else {})
            | site_marks(self.scenario.settings, rank)
            for number, (section, rank, position_m) in enumerate(sites, start=1)
        ]

    def to_dict(self) -> dict[str, Any]:
        sections = [_section_dict(each) for each in self.sections]
        worst = max(sections, key=lambda each: each["max_outage"])
        worst_failure = max(sections, key=lambda each: each["failure_outage"])
        strict_outages = [each["strict_outage"] for each in sections]
        return {
            "feasible": self.feasible,
            **self.figures(),
            "positions_m": sections[0]["positions_m"] if len(sections) == 1 else None,
            "limit": self.scenario.settings.requirements.outage_limit(),
            "worst": {"section": worst["section"], **worst["worst"]},
            "worst_failure": {"section": worst_failure["section"], **worst_failure["worst_failure"]},
            "strict_outage": None if None in strict_outages else max(strict_outages),
            "passes_strict_check": self.strict_verdict(),
            "robustness": self.robustness_dict(),
            "sections": sections,
        } | self.survey_dict()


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
        "strict_outage": if_in_time(lambda: found.strict_worst.outage),
        "passes_strict_check": if_in_time(lambda: found.passes_strict_check),
    }
