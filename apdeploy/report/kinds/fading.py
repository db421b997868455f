"""The wording and the line diagram for fading scenarios."""

from collections.abc import Mapping

from apdeploy.plans.fading.plan import METRICS, FadingPlan, tracks_of
from apdeploy.report.diagram import LineDiagram
from apdeploy.report.words import PlanWords
from apdeploy.scenario.fading.stretch import SECTION, FadingScenario
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import TextTable, counted, metres, percent


def diagram_of(scenario: FadingScenario) -> LineDiagram:
    return LineDiagram(
        tracks_of(scenario),
        [],
        "max_outage",
        required_label="level below which a link is out",
        highest_drawn_dbm=20.0,
    )


class FadingWords(PlanWords):
    plan: FadingPlan
    takes_spare = False

    def table(self, points: Mapping[str, int] | None = None) -> TextTable:
        first = str(points[SECTION]) if points else "passes" if self.plan.feasible else "FAILS"
        figures = [QUANTITIES[name].shown(getattr(self.plan, name)) for name in METRICS[:4]]
        places = [" ".join(map(metres, each)) for each in (self.plan.positions_m, self.plan.heights_m)]
        headings = [
            "front" if points else "verdict",
            "max",
            "mean",
            "one down",
            "lowest capacity",
            "positions, m",
            "heights, m",
        ]
        return TextTable("Placement", "", headings, [[first, *figures, *places]], "<>>>><<")

    def headline(self, rule: str) -> str:
        limit = "" if self.plan.limit is None else f", within the limit of {percent(self.plan.limit)}"
        return (
            f"{counted(self.plan.count, 'access point')}, "
            f"with an outage of {percent(self.plan.max_outage)} at worst{limit}."
        )

    def findings(self) -> list[str]:
        worst, down = (self.plan.to_dict()[key] for key in ("worst", "worst_failure"))
        return [
            f"Worst outage: {percent(self.plan.max_outage)} at {metres(worst['position_m'])} m.",
            f"Worst failure: {percent(self.plan.failure_outage)} at {metres(down['position_m'])} m, "
            f"with site {down['failed_site']} down.",
            *self.plan.faults(),
        ]

    def checks(self) -> list[str]:
        return []


WORDS = FadingWords
