"""One plan for a network, with its figures and its checks."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apdeploy.arrays import Floats
from apdeploy.problems.mainline.assessment import Assessment, ShortHandover, Spot
from apdeploy.problems.mainline.route import route_of
from apdeploy.problems.mainline.views import profile_of, robustness_of
from apdeploy.problems.mainline.wording import span
from apdeploy.problems.plan import Plan
from apdeploy.problems.route import Route
from apdeploy.problems.view import Profile, Robustness
from apdeploy.scenario.mainline.plans import has_own_power
from apdeploy.scenario.mainline.railway import SECTION, Railway
from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.tables.writing import csv_text
from apdeploy.wording import TextTable, counted, first_few, money

SITE_COLUMNS = ("site", "branch", "chainage_m", "lon", "lat", "tx_power_dbm")
_REPEATER_COLUMNS = ("branch", "start_m", "end_m", "length_m", "repeaters", "equipment")


@dataclass(frozen=True, eq=False, repr=False)
class MainlinePlan(Plan):
    scenario: Railway
    found: Assessment

    def __repr__(self) -> str:
        return f"<Plan: {self.count} masts, margin_db {self.margin_db:.2f}, feasible {self.feasible}>"

    @property
    def count(self) -> int:
        return len(self.found.masts)

    @property
    def cost(self) -> float | None:
        cost = self.found.masts.price.sum() * (2 if self._redundancy == "co-sited" else 1)
        return None if np.isnan(cost) else float(cost)

    @property
    def feasible(self) -> bool:
        return self.found.feasible

    @property
    def min_level_dbm(self) -> float:
        return float(self._levels_dbm.min())

    @property
    def mean_level_dbm(self) -> float:
        return float(self._levels_dbm.mean())

    @property
    def margin_db(self) -> float:
        return self.found.worst.margin_db

    @property
    def failure_margin_db(self) -> float:
        return self.found.worst_failure.margin_db

    @cached_property
    def robustness(self) -> Robustness | None:
        return robustness_of(self.scenario, self.found) if self.feasible else None

    @property
    def effort(self) -> float:
        diffracts = self.scenario.settings.track.diffraction
        return len(self.scenario.corridor.samples) * (100 + self.count) * (1e-6 if diffracts else 2e-7)

    def as_given(self) -> Any:
        return [
            {key: row[key] for key in ("site", "lon", "lat", *["tx_power_dbm"] * is_own)}
            for row, is_own in zip(
                self.rows(), has_own_power(self.scenario, self.found.masts).tolist(), strict=True
            )
        ]

    def figures(self) -> dict[str, Any]:
        names = ("count", "cost", "min_level_dbm", "mean_level_dbm", "margin_db", "failure_margin_db")
        return {name: getattr(self, name) for name in names}

    def parts(self) -> dict[str, Plan]:
        return {SECTION: self}

    def route(self, names: Sequence[str] | None = None) -> Route:
        return route_of(self.scenario, self.found.masts, names or self.scenario.settings.simulation.route)

    def profile(self) -> Profile:
        return profile_of(self.scenario, self.found)

    @property
    def _levels_dbm(self) -> Floats:
        return self.found.best_dbm[self.scenario.corridor.is_open]

    @property
    def _redundancy(self) -> str:
        return self.scenario.settings.requirements.redundancy

    def _label(self, mast: int) -> str:
        return self.found.masts.label[mast] or str(mast + 1)

    def rows(self) -> list[dict[str, Any]]:
        masts, geometry = self.found.masts, self.scenario.geometry
        names = [geometry.network.branches[branch].name for branch in masts.branch]
        lon, lat = geometry.lon_lat(masts.xy_m).T.tolist()
        columns = (
            map(self._label, range(len(masts))),
            names,
            masts.chainage_m.round(2).tolist(),
            lon,
            lat,
            masts.tx_power_dbm.tolist(),
        )
        return [dict(zip(SITE_COLUMNS, values, strict=True)) for values in zip(*columns, strict=True)]

    def repeaters(self) -> list[dict[str, Any]]:
        """A row per tunnel, placed by its longest stretch."""
        return [
            self._stretch(max(tunnel.stretches, key=lambda each: each.end_m - each.start_m))
            | dict(zip(_REPEATER_COLUMNS[3:], (tunnel.length_m, *tunnel.equipment), strict=True))
            for tunnel in self.scenario.corridor.tunnels
        ]

    def files(self) -> dict[str, str]:
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
                "properties": row,
            }
            for row in self.rows()
        ]
        texts = {
            "plan.geojson": json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"
        }
        return texts | (
            {"repeaters.csv": csv_text(_REPEATER_COLUMNS, self.repeaters())} if self.repeaters() else {}
        )

    def _stretch(self, stretch: Stretch) -> dict[str, Any]:
        name = self.scenario.geometry.network.branches[stretch.branch].name
        return {key: round(value, 2) for key, value in asdict(stretch).items()} | {"branch": name}

    def _spot(self, spot: Spot) -> dict[str, Any]:
        samples = self.scenario.corridor.samples
        name = self.scenario.geometry.network.branches[samples.branch[spot.sample]].name
        failed = {} if spot.failed_mast is None else {"failed_site": self._label(spot.failed_mast)}
        return {"branch": name, "chainage_m": round(float(samples.chainage_m[spot.sample]), 2)} | failed

    def _handover(self, short: ShortHandover) -> dict[str, Any]:
        steps = self.scenario.corridor.samples.steps
        return {
            "site": self._label(short.mast),
            "branch": self.scenario.geometry.network.branches[steps.branch[short.step]].name,
            "chainage_m": round(float(steps.middle_m[short.step]), 2),
            "direction": "falling" if short.step % 2 else "rising",
            "lead_db": short.lead_db,
        }

    def to_dict(self) -> dict[str, Any]:
        return (
            {"feasible": self.feasible}
            | self.figures()
            | {
                "worst": self._spot(self.found.worst),
                "worst_failure": self._spot(self.found.worst_failure),
                "uncovered": list(map(self._stretch, self.found.uncovered)),
                "uncovered_if_one_fails": list(map(self._stretch, self.found.uncovered_if_one_fails)),
                "short_handovers": list(map(self._handover, self.found.short_handovers)),
                "robustness": self.robustness and asdict(self.robustness),
                "site_faults": self.found.site_faults,
                "repeaters": self.repeaters(),
                "ruggedness_shares": self.scenario.corridor.ruggedness_shares,
            }
        )

    def table(self, points: Mapping[str, int] | None = None) -> TextTable:
        priced = self.scenario.settings.priced
        first = str(sum(points.values())) if points else "passes" if self.feasible else "FAILS"
        levels = [f"{each:.1f} dBm" for each in (self.min_level_dbm, self.mean_level_dbm)]
        margins = [f"{each:+.1f} dB" for each in (self.margin_db, self.failure_margin_db)]
        row = [
            f"{self.scenario.geometry.network.length_m / 1000:,.1f} km",
            first,
            str(self.count),
            *[money(self.cost)] * priced,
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
        settings = self.scenario.settings
        asked = [
            f"{settings.requirements.coverage_probability * 100:g} % coverage",
            *["handover"] * bool(settings.handover),
        ]
        return ", ".join(asked + [f"{self._redundancy} redundancy"] * (self._redundancy != "none"))

    def headline(self, rule: str) -> str:
        return f"{counted(self.count, 'mast')} (rule: {rule}), for {self._asked}."

    def _where(self, spot: Spot) -> str:
        samples = self.scenario.corridor.samples
        place = self.scenario.geometry.network.place(
            samples.branch[spot.sample], samples.chainage_m[spot.sample]
        )
        down = "" if spot.failed_mast is None else f", with mast {self._label(spot.failed_mast)} down"
        return f"{spot.margin_db:+.1f} dB at {place}{down}"

    def _too_short(self, short: ShortHandover) -> str:
        steps = self.scenario.corridor.samples.steps
        place = self.scenario.geometry.network.place(steps.branch[short.step], steps.middle_m[short.step])
        why = (
            "no mast follows"
            if short.lead_db is None
            else f"the next mast leads by only {short.lead_db:.1f} dB"
        )
        down = " with one down" * (self._redundancy == "interleaved")
        return (
            f"from mast {self._label(short.mast)} at {place}, "
            f"chainage {self._handover(short)['direction']}: {why}{down}"
        )

    def faults(self) -> list[str]:
        found, network = self.found, self.scenario.geometry.network
        groups = {
            "Not covered:": [span(network, each) for each in found.uncovered],
            "Not covered with one mast down:": [span(network, each) for each in found.uncovered_if_one_fails],
            "Handovers that are too short:": list(map(self._too_short, found.short_handovers)),
            "Sites:": found.site_faults,
        }
        return [line for title, lines in groups.items() if lines for line in (title, *first_few(lines))]

    def _tunnels(self) -> list[str]:
        rows = self.repeaters()
        repeaters = counted(sum(row["repeaters"] for row in rows), "repeater")
        return [f"Tunnels: {len(rows)}, with {repeaters}."] * bool(rows)

    def findings(self) -> list[str]:
        return [
            f"Worst margin: {self._where(self.found.worst)}.",
            f"Worst failure: {self._where(self.found.worst_failure)}.",
            *self._tunnels(),
            f"The plan {'meets' if self.feasible else 'FAILS'} its requirements ({self._asked}).",
            *self.faults(),
        ]

    def checks(self) -> list[str]:
        verdict = (
            "Passes the independent check."
            if self.feasible
            else "WARNING: the plan fails the independent check."
        )
        return [verdict, *self.faults(), *self._tunnels()]
