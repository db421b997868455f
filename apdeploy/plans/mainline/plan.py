"""One plan for a network, with its figures and its checks."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apdeploy.plans.mainline.assessment import Assessment, Spot
from apdeploy.plans.mainline.close_check import ShortHandover
from apdeploy.plans.mainline.places import span
from apdeploy.plans.mainline.profile import profile_of
from apdeploy.plans.mainline.robustness import robustness_of
from apdeploy.plans.mainline.route import route_of
from apdeploy.plans.mainline.second_opinion import SecondOpinion, second_opinion
from apdeploy.plans.plan import Plan
from apdeploy.plans.profile import Profile, Robustness
from apdeploy.plans.route import Route
from apdeploy.scenario.mainline.plans import OWN_KEYS, has_own
from apdeploy.scenario.mainline.railway import SECTION, Railway
from apdeploy.scenario.mainline.sites import Masts
from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.support.clock import if_in_time
from apdeploy.support.wording import first_few
from apdeploy.tables.writing import csv_text

_REPEATER_COLUMNS = ("branch", "start_m", "end_m", "length_m", "repeaters", "equipment")


def site_columns(railway: Railway, masts: Masts) -> tuple[str, ...]:
    """The height is among them over terrain, and where a site or one of these masts has its own."""
    heights_m = np.append(railway.sites.height_m, masts.height_m)
    has_heights = railway.conditions.terrain is not None or bool(
        np.any(heights_m != railway.settings.radio.mast_height_m)
    )
    return ("site", "branch", "chainage_m", "lon", "lat", "tx_power_dbm", *["height_m"] * has_heights)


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
        cost = self.found.masts.price.sum() * (2 if self.redundancy == "co-sited" else 1)
        return None if np.isnan(cost) else float(cost)

    @property
    def feasible(self) -> bool:
        return self.found.feasible

    @property
    def min_level_dbm(self) -> float:
        return float(self.found.best_dbm[self.scenario.corridor.is_rated].min())

    @property
    def mean_level_dbm(self) -> float:
        corridor = self.scenario.corridor
        return float(self.found.best_dbm[corridor.is_open & corridor.samples.is_even].mean())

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
        second_opinion_s = 0.015 * self.count * (self.scenario.under_terrain is not None)
        return len(self.scenario.corridor.samples) * (100 + self.count) * 2e-7 + second_opinion_s

    def as_given(self) -> Any:
        own = {key: has_own(self.scenario, self.found.masts, key) for key in OWN_KEYS}
        return [
            {key: row[key] for key in ("site", "lon", "lat")}
            | {key: getattr(self.found.masts, key)[mast].item() for key in OWN_KEYS if own[key][mast]}
            for mast, row in enumerate(self.rows())
        ]

    def between_samples(self) -> dict[str, float]:
        worst_db = self.found.check.worst_margin_db()
        down_db = worst_db if self.redundancy == "co-sited" else self.found.check.worst_margin_db(True)
        found = {"margin_db": worst_db, "failure_margin_db": down_db}
        return {name: each for name, each in found.items() if -math.inf < each < getattr(self, name) - 0.05}

    @cached_property
    def second_opinion(self) -> SecondOpinion | None:
        return second_opinion(self.scenario, self.found.masts)

    def strict_verdict(self) -> bool | None:
        """Where there is a second opinion, that is the strict check."""
        return self.feasible and if_in_time(lambda: self.second_opinion is None or self.second_opinion.passes)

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
    def redundancy(self) -> str:
        return self.scenario.settings.requirements.redundancy

    def label(self, mast: int) -> str:
        return self.found.masts.label[mast] or str(mast + 1)

    def rows(self) -> list[dict[str, Any]]:
        masts, geometry = self.found.masts, self.scenario.geometry
        names = [geometry.network.branches[branch].name for branch in masts.branch]
        names_of_columns = site_columns(self.scenario, masts)
        lon, lat = geometry.lon_lat(masts.xy_m).T.tolist()
        columns = (
            map(self.label, range(len(masts))),
            names,
            masts.chainage_m.round(2).tolist(),
            lon,
            lat,
            masts.tx_power_dbm.tolist(),
            masts.height_m.tolist(),
        )
        return [dict(zip(names_of_columns, values, strict=False)) for values in zip(*columns, strict=True)]

    def repeaters(self) -> list[dict[str, Any]]:
        """A row per tunnel, placed by its longest stretch."""
        return [
            self._stretch(max(tunnel.stretches, key=lambda each: each.end_m - each.start_m))
            | dict(zip(_REPEATER_COLUMNS[3:], (tunnel.length_m, *tunnel.equipment), strict=True))
            for tunnel in self.scenario.conditions.tunnels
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
        name = self.scenario.geometry.network.branches[spot.branch].name
        failed = {} if spot.failed_mast is None else {"failed_site": self.label(spot.failed_mast)}
        return {"branch": name, "chainage_m": round(spot.chainage_m, 2)} | failed

    def _handover(self, short: ShortHandover) -> dict[str, Any]:
        return {
            "site": self.label(short.mast),
            "branch": self.scenario.geometry.network.branches[short.branch].name,
            "chainage_m": round(short.chainage_m, 2),
            "direction": "rising" if short.is_rising else "falling",
            "lead_db": short.lead_db,
        }

    def _terrain_check(self) -> dict[str, Any] | None:
        found = self.second_opinion
        return None if found is None else asdict(found) | {"short": list(map(self._stretch, found.short))}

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
                "robustness": self.robustness_dict(),
                "terrain_check": if_in_time(self._terrain_check),
                "between_samples": self.between_samples(),
                "site_faults": self.found.site_faults,
                "repeaters": self.repeaters(),
                "ruggedness_shares": self.scenario.conditions.ruggedness_shares,
            }
        )

    def _too_short(self, short: ShortHandover) -> str:
        place = self.scenario.geometry.network.place(short.branch, short.chainage_m)
        why = (
            "no mast follows"
            if short.lead_db is None
            else f"the next mast leads by only {math.floor(100 * short.lead_db) / 100:.2f} dB"
        )
        down = " with one down" * (self.redundancy == "interleaved")
        return (
            f"from mast {self.label(short.mast)} at {place}, "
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
        listed = [line for title, lines in groups.items() if lines for line in (title, *first_few(lines))]
        is_spare = found.lost_db and (
            found.uncovered or found.uncovered_if_one_fails or found.short_handovers
        )
        return [f"Once the {found.lost_db:g} dB of requirements.spare_db are lost:"] * bool(is_spare) + listed
