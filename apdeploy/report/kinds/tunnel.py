"""The wording and the line diagram for tunnels."""

from collections import Counter
from collections.abc import Mapping

from apdeploy.plans.tunnel.coverage import tracks_of
from apdeploy.plans.tunnel.places import peak_in, positions
from apdeploy.plans.tunnel.plan import TunnelPlan
from apdeploy.report.diagram import FORBIDDEN, Label, LineDiagram, Span
from apdeploy.report.words import PlanWords
from apdeploy.scenario.tunnel.line import TunnelScenario
from apdeploy.support.clock import if_in_time
from apdeploy.support.wording import TextTable, counted, listed, money, percent
from apdeploy.track.section import Section


def _forbidden_m(section: Section) -> list[tuple[float, float]]:
    """Return a section's forbidden stretches, and any forbidden sites outside them."""
    found = [(each.start_m, each.end_m) for each in section.stretches if each.forbidden]
    sites_m = [each.position_m for each in section.sites if each.forbidden]
    return found + [(each, each) for each in sites_m if not any(low <= each <= high for low, high in found)]


def diagram_of(scenario: TunnelScenario) -> LineDiagram:
    settings, tracks, spans = scenario.settings, tracks_of(scenario), []
    lanes = list(dict.fromkeys(each.track for each in scenario.sections))
    for lane, name in enumerate(lanes):
        stations = [each for each in settings.stations if each.track in (None, name)]
        spans += [Span("station", each.label, *each.ends_m, lane) for each in stations]
    for section, track in zip(scenario.sections, tracks, strict=True):
        marks = [(each.what, each.name, each.start_m, each.end_m) for each in section.landmarks]
        for what, name, *ends_m in marks + [(FORBIDDEN, None, *each) for each in _forbidden_m(section)]:
            low_m, high_m = sorted(map(section.chainage_m, ends_m))
            spans.append(Span(what, name or what, low_m, high_m, track.lane, bool(name)))
    labels = {
        each.name + f" ({each.code})" * (each.label != each.name): sum(each.ends_m) / 2
        for each in reversed(settings.stations)
    }
    level_dbm = settings.requirements.design_level_dbm
    return LineDiagram(
        tracks,
        spans,
        "max_outage",
        [Label(name, 0, middle_m) for name, middle_m in labels.items()],
        design_level=("design level", level_dbm)
        if level_dbm
        else ("receiver sensitivity", settings.radio.sensitivity_dbm),
        highest_drawn_dbm=-10.0,
        lanes=tuple(filter(None, lanes)),
        is_dual=settings.requirements.networks > 1,
    )


class TunnelWords(PlanWords):
    plan: TunnelPlan

    @property
    def _limit(self) -> str:
        return percent(self.plan.scenario.settings.requirements.outage_limit())

    @property
    def _with_spare(self) -> str:
        spare_db = self.plan.scenario.settings.requirements.spare_db
        return f" with {spare_db:g} dB to spare" * bool(spare_db)

    def changes(self) -> list[str]:
        """State any extra conditions on the outage, and the number of sites on each track."""
        settings = self.plan.scenario.settings
        asked, level_dbm = settings.requirements, settings.requirements.design_level_dbm
        overlap_m = settings.handover.overlap_m if settings.handover else 0.0
        terms = {
            f"against a design level of {level_dbm or 0:g} dBm": level_dbm,
            f"with {asked.train_blocking_db:g} dB lost to a train in the way": asked.train_blocking_db,
            f"for both sites over an overlap of {overlap_m:.0f} m at each handover": overlap_m,
            "for the red network and the blue one, each alone": asked.networks > 1,
        }
        found = [words for words, applies in terms.items() if applies]
        lines = [f"Outage is counted {listed(found)}."] * bool(found)
        tracks = Counter(row["track"] for row in self.plan.rows() if "track" in row)
        by_track = [f"{count} on {track}" for track, count in tracks.items()]
        return lines + [f"By track, the sites are {listed(by_track)}."] * (len(tracks) > 1)

    def table(self, points: Mapping[str, int] | None = None) -> TextTable:
        priced = self.plan.scenario.settings.priced

        def figures(part: TunnelPlan) -> list[str]:
            outages = map(percent, (part.max_outage, part.mean_outage, part.failure_outage))
            return [str(part.count), *[money(part.cost)] * priced, *outages]

        rows = [
            [
                each.section.name,
                str(points[each.section.name]) if points else "FAILS" if each.faults else "passes",
                *figures(TunnelPlan(self.plan.scenario, (each,))),
                positions(each.positions_m),
            ]
            for each in self.plan.sections
        ]
        if len(rows) > 1:
            rows.append(["total", "", *figures(self.plan), ""])
        numbers = ["front" if points else "verdict", "sites", *["cost"] * priced, "max", "mean", "one down"]
        return TextTable(
            "Sections", "", ["section", *numbers, "positions, m"], rows, f"<{'>' * len(numbers)}<"
        )

    def headline(self, rule: str) -> str:
        where = counted(len(self.plan.scenario.sections), "section")
        if len(self.plan.sections) < len(self.plan.scenario.sections):
            where = f"{len(self.plan.sections)} of the line's {where}"
        return (
            f"{counted(self.plan.count, 'site')} in {where} (rule: {rule}), "
            f"{'within' if self.plan.feasible else 'which FAIL'} the outage limit of "
            f"{self._limit}{self._with_spare}."
        )

    def findings(self) -> list[str]:
        worst = max(self.plan.sections, key=lambda each: each.worst.outage)
        down = max(self.plan.sections, key=lambda each: each.worst_failure.outage)
        covered, whole = len(self.plan.sections), len(self.plan.scenario.sections)
        return [
            *[f"This covers {covered} of the line's {whole} sections."] * (covered < whole),
            f"Worst outage: in {worst.section.name}, {peak_in(worst.section, worst.worst)}.",
            f"Worst failure: in {down.section.name}, {peak_in(down.section, down.worst_failure)}.",
            f"The plan {'meets' if self.plan.feasible else 'FAILS'} its requirements (outage limit "
            f"{self._limit}{self._with_spare}).",
            *self.plan.faults(),
            *(self.checks() if self.plan.feasible else []),
        ]

    def warnings(self) -> list[str]:
        return [] if self.plan.strict_verdict() or not self.plan.feasible else self.checks()

    def checks(self) -> list[str]:
        if not self.plan.feasible:
            return ["WARNING: the plan fails its requirements:", *self.plan.faults()]
        return if_in_time(self._strict_check) or [
            "The strict check was not finished, for lack of time. Run `apdeploy evaluate` to complete it."
        ]

    def _strict_check(self) -> list[str]:
        radio = self.plan.scenario.settings.radio
        how = "exact integral, all interferers" + " on the same channel" * (radio.channels > 1)
        check = (
            f"the strict check ({'by level alone' if radio.interferers == 'none' else how}){self._with_spare}"
        )
        if self.plan.passes_strict_check:
            return [
                f"Passes {check}: "
                f"{percent(max(each.strict_worst.outage for each in self.plan.sections))} at worst."
            ]
        failing = [each for each in self.plan.sections if not each.passes_strict_check]
        return [
            f"WARNING: the plan fails {check} in {counted(len(failing), 'section')}:",
            *(f"  {each.section.name}: {peak_in(each.section, each.strict_worst)}" for each in failing),
            "To plan for that check, set radio.interferers=all and radio.outage_model=exact, which is slow. "
            "Or choose a plan with a lower max outage.",
        ]


WORDS = TunnelWords
