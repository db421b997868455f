"""A network and its plans, in words and for drawing."""

from collections.abc import Mapping

import numpy as np

from apdeploy.plans.mainline.assessment import Spot
from apdeploy.plans.mainline.places import span
from apdeploy.plans.mainline.plan import MainlinePlan
from apdeploy.report.scenery import PathScenery, Scenery, Span, Track
from apdeploy.report.words import PlanWords
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.support.clock import if_in_time
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import TextTable, counted, first_few, listed, money


def scenery_of(railway: Railway) -> Scenery:
    branches = railway.geometry.network.branches
    offsets_m = np.cumsum([0.0, *(branch.length_m for branch in branches)]).tolist()
    tracks = [
        Track(branch.name, 0.0, branch.length_m, offsets_m[number]) for number, branch in enumerate(branches)
    ]
    tunnels = [
        Span(
            "tunnel",
            tunnel.equipment[1],
            offsets_m[each.branch] + each.start_m,
            offsets_m[each.branch] + each.end_m,
        )
        for tunnel in railway.conditions.tunnels
        for each in tunnel.stretches
    ]
    map_m = railway.corridor.samples.xy_m[railway.corridor.samples.in_order[0]]
    conditions, radio, paths = railway.conditions, railway.settings.radio, None
    if conditions.terrain is not None:
        clutter_m = np.array(
            [getattr(each.model, "clutter_height_m", 0.0) for each in conditions.environments]
        )
        at_places_m = clutter_m[railway.corridor.environment[railway.corridor.samples.in_order[0]]]
        paths = PathScenery(conditions.terrain, radio.frequency_mhz, radio.train_height_m, at_places_m)
    return Scenery(tracks, tunnels, "min_level_dbm", "mean level, dBm", "required level", map_m, paths)


class MainlineWords(PlanWords):
    plan: MainlinePlan

    def table(self, points: Mapping[str, int] | None = None) -> TextTable:
        priced = self.plan.scenario.settings.priced
        first = str(sum(points.values())) if points else "passes" if self.plan.feasible else "FAILS"
        levels = [f"{each:.1f} dBm" for each in (self.plan.min_level_dbm, self.plan.mean_level_dbm)]
        margins = [f"{each:+.1f} dB" for each in (self.plan.margin_db, self.plan.failure_margin_db)]
        row = [
            f"{self.plan.scenario.geometry.network.length_m / 1000:,.1f} km",
            first,
            str(self.plan.count),
            *[money(self.plan.cost)] * priced,
            *levels,
            *margins,
        ]
        headings = [
            "track",
            "front" if points else "verdict",
            "masts",
            *["cost"] * priced,
            "worst level",
            "mean level",
            "margin",
            "one down",
        ]
        return TextTable("Network", "", headings, [row], "<" + ">" * (len(row) - 1))

    @property
    def _asked(self) -> str:
        settings = self.plan.scenario.settings
        asked = [
            f"{settings.requirements.coverage_probability * 100:g} % coverage",
            *["handover"] * bool(settings.handover),
            *[f"{settings.requirements.spare_db:g} dB to spare"] * bool(settings.requirements.spare_db),
        ]
        return ", ".join(asked + [f"{self.plan.redundancy} redundancy"] * (self.plan.redundancy != "none"))

    def headline(self, rule: str) -> str:
        verdict = "for" if self.plan.feasible else "which FAIL"
        return f"{counted(self.plan.count, 'mast')} (rule: {rule}), {verdict} {self._asked}."

    def changes(self) -> list[str]:
        lines = []
        for name, masts in self.plan.scenario.references.items():
            if kept := len(set(masts.matches(self.plan.found.masts.xy_m)[1].tolist())):
                built, retired = self.plan.count - kept, len(masts) - kept
                lines += [f"Against {name!r}, it keeps {kept}, builds {built} and retires {retired}."] * bool(
                    built or retired
                )
        return lines

    def _where(self, spot: Spot) -> str:
        place = self.plan.scenario.geometry.network.place(spot.branch, spot.chainage_m)
        down = "" if spot.failed_mast is None else f", with mast {self.plan.label(spot.failed_mast)} down"
        return f"{spot.margin_db:+.1f} dB at {place}{down}"

    def _tunnels(self) -> list[str]:
        rows = self.plan.repeaters()
        repeaters = counted(sum(row["repeaters"] for row in rows), "repeater")
        return [f"Tunnels: {len(rows)}, with {repeaters}."] * bool(rows)

    def findings(self) -> list[str]:
        return [
            f"Worst margin: {self._where(self.plan.found.worst)}.",
            f"Worst failure: {self._where(self.plan.found.worst_failure)}.",
            *self._tunnels(),
            f"The plan {'meets' if self.plan.feasible else 'FAILS'} its requirements ({self._asked}).",
            *self.plan.faults(),
            *self._between_samples(),
            *self._second_opinion(),
        ]

    def checks(self) -> list[str]:
        verdict = (
            "Passes the independent check on a finer grid."
            if self.plan.feasible
            else "WARNING: the plan fails the independent check."
        )
        return [
            verdict,
            *self.plan.faults(),
            *self._between_samples(),
            *self._second_opinion(),
            *self._tunnels(),
        ]

    def asides(self) -> list[str]:
        return [*self.changes(), *self._between_samples()]

    def _between_samples(self) -> list[str]:
        found = [
            f"the {QUANTITIES[name].words} is {each:+.1f} dB"
            for name, each in self.plan.between_samples().items()
        ]
        return [f"Between the samples, {listed(found)}."] * bool(found)

    def warnings(self) -> list[str]:
        return [] if self.plan.strict_verdict() else self._second_opinion()

    def _second_opinion(self) -> list[str]:
        if self.plan.scenario.under_terrain is None:
            return []
        if (found := if_in_time(lambda: self.plan.second_opinion)) is None:
            return [
                "The check over the terrain was not finished, for lack of time. `apdeploy evaluate` makes it."
            ]
        if found.passes:
            return [f"Passes under the terrain model too, with a margin of {found.margin_db:+.1f} dB."]
        longest = sorted(found.short, key=lambda each: each.start_m - each.end_m)
        return [
            f"WARNING: under the terrain model, {found.short_share:.1%} of the track falls short"
            + f", and so do {counted(found.short_handovers, 'handover')}" * bool(found.short_handovers)
            + (". The longest stretches are:" if longest else "."),
            *first_few([span(self.plan.scenario.geometry.network, each) for each in longest]),
            'To plan over the real ground, set track.environment = "terrain".',
        ]


WORDS = MainlineWords
