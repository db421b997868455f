"""The wording and the line diagram for main lines."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from apdeploy.plans.mainline.assessment import WorstMargin
from apdeploy.plans.mainline.coverage import tracks_of
from apdeploy.plans.mainline.places import span
from apdeploy.plans.mainline.plan import MainlinePlan
from apdeploy.report.diagram import FORBIDDEN, Label, LineDiagram, PathTerrain, Span
from apdeploy.report.words import PlanWords
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.stretches import Stretch, stretch_of, within
from apdeploy.scenario.messages import Source
from apdeploy.support.clock import if_in_time
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import TextTable, counted, first_few, listed, money


def _forbidden(railway: Railway) -> list[Stretch]:
    """The forbidden stretches, and the listed sites that are forbidden outside them and outside tunnels."""
    stretches, sites = railway.rules.forbidden_stretches, railway.sites
    tunnels = [each for tunnel in railway.conditions.tunnels for each in tunnel.stretches]
    alone = sites[sites.forbidden & ~within(stretches + tunnels, sites.branch, sites.chainage_m)]
    return stretches + list(map(Stretch, alone.branch.tolist(), *[alone.chainage_m.tolist()] * 2))


def diagram_of(railway: Railway) -> LineDiagram:
    tracks, network, forbidden = tracks_of(railway), railway.geometry.network, _forbidden(railway)
    marked = [
        *(("tunnel", each) for tunnel in railway.conditions.tunnels for each in tunnel.stretches),
        *(
            (row.environment, stretch_of(row, network, (), Source(railway.origin)))
            for row in railway.settings.zones
            if row.environment
        ),
        *((FORBIDDEN, each) for each in forbidden),
    ]
    spans = [
        Span(
            what, what, tracks[each.branch].offset_m + each.start_m, tracks[each.branch].offset_m + each.end_m
        )
        for what, each in marked
    ]
    map_m = railway.corridor.samples.xy_m[railway.corridor.samples.in_order[0]]
    conditions, radio, paths = railway.conditions, railway.settings.radio, None
    if conditions.terrain is not None:
        clutter_m = np.array(
            [getattr(each.model, "clutter_height_m", 0.0) for each in conditions.environments]
        )
        at_places_m = clutter_m[railway.corridor.environment[railway.corridor.samples.in_order[0]]]
        paths = PathTerrain(conditions.terrain, radio.frequency_mhz, radio.train_height_m, at_places_m)
    thresholds_dbm = np.unique(conditions.pieces.threshold_dbm[conditions.pieces.is_open])
    has_one_threshold = len(thresholds_dbm) == 1 and radio.train_power_dbm is None
    channels = railway.settings.channels
    limits_db = (channels.co_channel_db, channels.adjacent_channel_db) if channels else None
    return LineDiagram(
        tracks,
        spans,
        "min_level_dbm",
        [Label(*each) for each in railway.stations],
        design_level=("threshold", round(thresholds_dbm[0].item(), 1)) if has_one_threshold else None,
        map_m=map_m,
        points_m=lambda branch, chainage_m: network.branches[branch].points_at(chainage_m),
        forbidden=[(each.branch, each.start_m, each.end_m) for each in forbidden],
        paths=paths,
        has_actions=len(railway.standing) > 0,
        carrier_limits_db=limits_db,
    )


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
        if self.plan.scenario.settings.allows_gaps:
            headings[-2:], row[-2:] = ["uncovered"], [f"{self.plan.uncovered_km:.2f} km"]
        return TextTable("Network", "", headings, [row], "<" + ">" * (len(row) - 1))

    @property
    def _asked(self) -> str:
        settings = self.plan.scenario.settings
        asked = [
            f"{settings.requirements.coverage_probability * 100:g} % coverage",
            *["handover"] * bool(settings.handover),
            *[f"{settings.requirements.spare_db:g} dB to spare"] * bool(settings.requirements.spare_db),
        ]
        if settings.allows_gaps:
            most_km = settings.requirements.max_uncovered_km
            asked[0] += (
                f" of all but {self.plan.uncovered_km:.2f} km"
                + f" (at most {most_km or 0:g} km)" * bool(most_km)
            )
        asked += ["a channel plan"] * bool(settings.channels)
        return ", ".join(asked + [f"{self.plan.redundancy} redundancy"] * (self.plan.redundancy != "none"))

    def headline(self, rule: str) -> str:
        if self.plan.found.feasible and not self.plan.feasible:
            return f"{counted(self.plan.count, 'mast')} (rule: {rule}), which FAIL only the channel plan."
        verdict = "for" if self.plan.feasible else "which FAIL"
        return f"{counted(self.plan.count, 'mast')} (rule: {rule}), {verdict} {self._asked}."

    def changes(self) -> list[str]:
        return [*self._actions(), *self._weaker_link(), *self._channels()]

    def retired(self) -> list[dict[str, Any]]:
        return self.plan.retired()

    def _weaker_link(self) -> list[str]:
        if (found := self.plan.weaker_link()) is None:
            return []
        least_db, most_db, share = found["least_deficit_db"], found["most_deficit_db"], found["uplink_share"]
        if max(abs(least_db), abs(most_db)) < 0.05:
            return ["The uplink and the downlink are equally strong."]
        if 0 < share < 1:
            return [
                f"The uplink is the weaker direction on {share:.0%} of the track, by up to {most_db:.1f} dB."
            ]
        by = " to ".join(dict.fromkeys(f"{each:.1f}" for each in sorted((abs(least_db), abs(most_db)))))
        return [f"The {'uplink' if share else 'downlink'} is the weaker direction, by {by} dB."]

    def _channels(self) -> list[str]:
        found, keys = self.plan.channels, self.plan.scenario.settings.channels
        if found is None or keys is None:
            return []
        if not found.passes:
            crowded = listed(list(map(self.plan.label, found.crowded)))
            is_short = len(found.crowded) > len(keys.carriers)
            return [
                f"The masts {crowded} each need their own carrier, and there are {len(keys.carriers)}."
            ] * is_short
        proof = (
            "which is proven to be the fewest"
            if found.is_proven
            else f"and none has fewer than {found.least_carriers}"
        )
        return [
            f"The channel plan takes {counted(len(set(found.carriers)), 'carrier')}, {proof} for these "
            f"masts{self.plan.with_fixed_channels}. "
            f"C/I is at least {np.nanmin(found.co_channel_db, initial=99):.1f} dB."
        ]

    def _actions(self) -> list[str]:
        if len(self.plan.scenario.standing):
            counts = self.plan.actions()
            words = [f"{name}s {count}" for name, count in counts.items() if count or name != "upgrade"]
            return [f"It {', '.join(words)}."]
        lines = []
        for name, masts in self.plan.scenario.references.items():
            if kept := len(set(masts.matches(self.plan.found.masts.xy_m)[1].tolist())):
                built, retired = self.plan.count - kept, len(masts) - kept
                lines += [f"Against {name!r}, it keeps {kept}, builds {built} and retires {retired}."] * bool(
                    built or retired
                )
        return lines

    def _where(self, worst: WorstMargin) -> str:
        place = self.plan.scenario.geometry.network.place(worst.branch, worst.chainage_m)
        down = "" if worst.failed_mast is None else f", with mast {self.plan.label(worst.failed_mast)} down"
        return f"{worst.margin_db:+.1f} dB at {place}{down}"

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
            *self._gaps(),
            *self._between_samples(),
            *self._terrain_check(),
        ]

    def _gaps(self) -> list[str]:
        """List the uncovered stretches of a feasible plan, for a scenario that allows gaps."""
        longest = sorted(
            self.plan.found.uncovered * self.plan.found.feasible, key=lambda each: each.start_m - each.end_m
        )
        spans = [span(self.plan.scenario.geometry.network, each) for each in longest]
        return ["The longest uncovered stretches are:", *first_few(spans)] * bool(spans)

    def checks(self) -> list[str]:
        verdict = (
            "Passes the independent check on a finer grid."
            if self.plan.feasible
            else "WARNING: the plan fails the independent check."
        )
        if self.plan.scenario.settings.allows_gaps and self.plan.feasible:
            verdict = "Passes the independent check at the samples."
        return [
            verdict,
            *self.plan.faults(),
            *self._gaps(),
            *self._between_samples(),
            *self._terrain_check(),
            *self._tunnels(),
        ]

    def remarks(self) -> list[str]:
        return [*self.changes(), *self._between_samples()]

    def _between_samples(self) -> list[str]:
        found = [
            f"the {QUANTITIES[name].words} is "
            + (f"{each:.2f} km" if name == "uncovered_km" else f"{each:+.1f} dB")
            for name, each in self.plan.between_samples().items()
        ]
        return [f"Between the samples, {listed(found)}."] * bool(found)

    def warnings(self) -> list[str]:
        return [] if self.plan.strict_verdict() else self._terrain_check()

    def _terrain_check(self) -> list[str]:
        if self.plan.scenario.under_terrain is None:
            return []
        if (found := if_in_time(lambda: self.plan.terrain_check)) is None:
            return [
                "The check over the terrain was not finished, for lack of time. Run `apdeploy evaluate` to "
                "complete it."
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
