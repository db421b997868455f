"""A plan for a main-line network, with its metrics and its checks."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apdeploy.plans.link_budget import LinkBudget, Signal
from apdeploy.plans.mainline.assessment import Assessment, WorstMargin
from apdeploy.plans.mainline.channels import ChannelPlan, channel_plan
from apdeploy.plans.mainline.coverage import coverage_of, tracks_of
from apdeploy.plans.mainline.fine_check import ShortHandover
from apdeploy.plans.mainline.places import place_values, span, stretch_values
from apdeploy.plans.mainline.profile import profile_of
from apdeploy.plans.mainline.robustness import robustness_of
from apdeploy.plans.mainline.route import route_of
from apdeploy.plans.mainline.schedule import bill_of, mast_rows, retired_columns, retired_masts, site_columns
from apdeploy.plans.mainline.signal import link_budgets_of, signal_of
from apdeploy.plans.mainline.terrain_check import TerrainCheck, terrain_check
from apdeploy.plans.plan import Plan, SitePlace
from apdeploy.plans.profile import Profile, Robustness
from apdeploy.plans.route import Route
from apdeploy.plans.tracks import Track
from apdeploy.scenario.mainline.railway import SECTION, Railway
from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.support.aliases import alias_of
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import if_in_time
from apdeploy.support.wording import counted, first_few
from apdeploy.tables.writing import csv_text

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
        cost = self.found.masts.price.sum() * (2 if self.redundancy == "co-sited" else 1)
        cost += sum(each.retire_price for each in retired_masts(self.scenario, self.found.masts).option)
        return None if np.isnan(cost) else float(cost)

    @property
    def feasible(self) -> bool:
        return self.found.feasible and (self.channels is None or self.channels.passes)

    @property
    def uncovered_km(self) -> float:
        """The length of open track that is not covered, in km."""
        return self.found.uncovered_km

    @property
    def min_level_dbm(self) -> float:
        """The lowest mean downlink level along the open track."""
        return float(self.found.downlink_dbm[self.scenario.corridor.is_rated].min())

    @property
    def mean_level_dbm(self) -> float:
        """The downlink level in dBm, averaged along the open track."""
        corridor = self.scenario.corridor
        return float(self.found.downlink_dbm[corridor.is_open & corridor.samples.is_even].mean())

    @property
    def margin_db(self) -> float:
        """The least amount by which the mean level exceeds the required level."""
        return self.found.worst.margin_db

    @property
    def failure_margin_db(self) -> float:
        """The least margin that remains when any one mast is down."""
        return self.found.worst_failure.margin_db

    @cached_property
    def robustness(self) -> Robustness | None:
        has_a_limit = self.found.most_uncovered_km != math.inf
        return robustness_of(self.scenario, self.found) if self.feasible and has_a_limit else None

    @property
    def estimated_seconds(self) -> float:
        terrain_check_s = 0.015 * self.count * (self.scenario.under_terrain is not None)
        channels_s = 0.01 * self.count * (self.scenario.settings.channels is not None)
        return len(self.scenario.corridor.samples) * (100 + self.count) * 2e-7 + terrain_check_s + channels_s

    def as_given(self) -> Any:
        masts, given = self.found.masts, []
        # An option that is defined by its own table row has no equipment name, so its hardware identifies it.
        hardware = ("tx_power_dbm", "height_m", "antenna")
        rows = mast_rows(self.scenario, masts, ("site", *self.scenario.geometry.axes, "equipment", *hardware))
        for row, option in zip(rows, masts.option, strict=True):
            is_a_row = self.scenario.has_options and not option.equipment and option.action == "build"
            given.append(
                {key: each for key, each in row.items() if is_a_row or key not in hardware} | option.own
            )
        return given

    def between_samples(self) -> dict[str, float]:
        if self.scenario.settings.allows_gaps:
            fine_km = self.found.fine_uncovered_km
            is_over = fine_km > (self.found.most_uncovered_km or 0.0) >= self.uncovered_km
            return {"uncovered_km": fine_km} if is_over or fine_km > self.uncovered_km + 0.005 else {}
        worst_db = self.found.check.worst_margin_db()
        down_db = worst_db if self.redundancy == "co-sited" else self.found.check.worst_margin_db(True)
        found = {"margin_db": worst_db, "failure_margin_db": down_db}
        return {name: each for name, each in found.items() if -math.inf < each < getattr(self, name) - 0.05}

    @cached_property
    def terrain_check(self) -> TerrainCheck | None:
        """The plan checked again under the terrain model, or None if that check does not apply."""
        return terrain_check(self.scenario, self.found.masts)

    second_opinion = alias_of("terrain_check")

    def strict_verdict(self) -> bool | None:
        """Require the plan to pass on the finer grid, and under the terrain model if that check applies."""
        if self.found.fine_uncovered_km > (self.found.most_uncovered_km or math.inf):
            return False
        return self.feasible and if_in_time(lambda: self.terrain_check is None or self.terrain_check.passes)

    def figures(self) -> dict[str, Any]:
        names = ("count", "cost", "min_level_dbm", "mean_level_dbm", "margin_db", "failure_margin_db")
        return {name: getattr(self, name) for name in (*names, "uncovered_km")}

    def parts(self) -> dict[str, Plan]:
        return {SECTION: self}

    def route(self, names: Sequence[str] | None = None) -> Route:
        names, carriers = (
            names or self.scenario.settings.simulation.route,
            self.channels.carriers if self.channels else [],
        )
        return route_of(self.scenario, self.found.masts, names, carriers)

    def profile(self) -> Profile:
        return profile_of(self.scenario, self.found, self.channels)

    def tracks(self) -> list[Track]:
        return tracks_of(self.scenario)

    def site_places(self) -> list[SitePlace]:
        masts, branches = self.found.masts, self.scenario.geometry.network.branches
        return [
            SitePlace(branches[branch].mileage.written(chainage_m), bool(fixed))
            for branch, chainage_m, fixed in zip(masts.branch, masts.chainage_m, masts.fixed, strict=True)
        ]

    def signal_along(self, track: int, chainage_m: Floats) -> Signal:
        places = self.scenario.conditions.at(np.full(len(chainage_m), track), chainage_m)
        return signal_of(self.scenario, self.found.masts, places)

    def link_budgets(self) -> list[LinkBudget]:
        return link_budgets_of(self.scenario, self.found)

    def coverage(self) -> list[dict[str, Any]]:
        return coverage_of(self.scenario, self.found)

    def bill_of_quantities(self) -> list[dict[str, Any]]:
        return bill_of(self.scenario, self.found.masts)

    @property
    def redundancy(self) -> str:
        """The redundancy that the scenario requires: none, co-sited or interleaved."""
        return self.scenario.settings.requirements.redundancy

    def label(self, mast: int) -> str:
        """Return the name by which messages refer to a mast.

        Parameters
        ----------
        mast : int
            An index into `rows()`.

        Returns
        -------
        str
            The mast's own name, or else its number, counting from 1.
        """
        return self.found.masts.label[mast] or str(mast + 1)

    @cached_property
    def channels(self) -> ChannelPlan | None:
        """The carriers assigned to the masts. It is None unless the scenario has a [channels] table."""
        keys = self.scenario.settings.channels
        return channel_plan(self.scenario, self.found, keys) if keys and self.count else None

    @property
    def with_fixed_channels(self) -> str:
        """The words that qualify a statement about the channel plan if some channels are fixed."""
        count = sum(each.channel is not None for each in self.found.masts.option)
        return f" with the {counted(count, 'fixed channel')}" * bool(count)

    def rows(self) -> list[dict[str, Any]]:
        masts, carriers = self.found.masts, self.channels.carriers if self.channels else []
        return mast_rows(self.scenario, masts, site_columns(self.scenario, masts), carriers)

    def retired(self) -> list[dict[str, Any]]:
        """List the reusable masts that the plan does not use.

        Returns
        -------
        list of dict
            A row for each mast, as in `retired.csv`.
        """
        railway, masts = self.scenario, self.found.masts
        return mast_rows(railway, retired_masts(railway, masts), retired_columns(railway, masts))

    def actions(self) -> dict[str, int]:
        """Count the masts by what happens to them.

        Returns
        -------
        dict of str to int
            The numbers of masts to `keep`, `upgrade`, `build` and `retire`.
        """
        counts = Counter(each.action for each in self.found.masts.option)
        retired = len(retired_masts(self.scenario, self.found.masts))
        return {name: counts[name] for name in ("keep", "upgrade", "build")} | {"retire": retired}

    def weaker_link(self) -> dict[str, float] | None:
        """Compare the uplink with the downlink.

        Returns
        -------
        dict of str to float, or None
            `uplink_share` is the share of the samples at which the uplink is weaker. `least_deficit_db` and
            `most_deficit_db` are the range of its deficit. It is None if the scenario has no uplink.
        """
        if self.scenario.settings.radio.train_power_dbm is None:
            return None
        deficit_db = self.found.uplink_deficit_db[self.scenario.corridor.is_open]
        values = np.mean(deficit_db > 0), deficit_db.min(), deficit_db.max()
        return dict(
            zip(("uplink_share", "least_deficit_db", "most_deficit_db"), map(float, values), strict=True)
        )

    def repeaters(self) -> list[dict[str, Any]]:
        """List the tunnels and the repeaters that each one needs.

        Returns
        -------
        list of dict
            A row for each tunnel. One that spans several branches is placed by its longest stretch.
        """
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
            if "lon" in row
        ]
        collection = json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"
        texts = {"plan.geojson": collection} if "lon" in self.scenario.geometry.axes else {}
        if not self.scenario.standing.fixed.all():
            texts["retired.csv"] = csv_text(retired_columns(self.scenario, self.found.masts), self.retired())
        return texts | (
            {"repeaters.csv": csv_text(_REPEATER_COLUMNS, self.repeaters())} if self.repeaters() else {}
        )

    def _stretch(self, stretch: Stretch) -> dict[str, Any]:
        return stretch_values(self.scenario.geometry.network, stretch)

    def _worst_values(self, worst: WorstMargin) -> dict[str, Any]:
        failed = {} if worst.failed_mast is None else {"failed_site": self.label(worst.failed_mast)}
        return place_values(self.scenario.geometry.network, worst.branch, worst.chainage_m) | failed

    def _handover(self, short: ShortHandover) -> dict[str, Any]:
        network = self.scenario.geometry.network
        is_rising = short.is_rising == (network.branches[short.branch].mileage.scale > 0)
        return {
            "site": self.label(short.mast),
            **place_values(network, short.branch, short.chainage_m),
            "direction": "rising" if is_rising else "falling",
            "lead_db": short.lead_db,
        }

    def _channel_values(self) -> dict[str, Any] | None:
        if (found := self.channels) is None:
            return None
        ratios_db = {"co_channel_db": found.co_channel_db, "adjacent_channel_db": found.adjacent_channel_db}
        return {
            "passes": found.passes,
            "proven": found.is_proven,
            "carriers": sorted(set(found.carriers)),
            "least_carriers": found.least_carriers,
            **{f"worst_{name}": float(np.nanmin(each, initial=99)) for name, each in ratios_db.items()},
            "failing": list(map(self._stretch, found.failing)),
        }

    def _terrain_check_values(self) -> dict[str, Any] | None:
        found = self.terrain_check
        return None if found is None else asdict(found) | {"short": list(map(self._stretch, found.short))}

    def to_dict(self) -> dict[str, Any]:
        return (
            {"feasible": self.feasible}
            | self.figures()
            | {
                "worst": self._worst_values(self.found.worst),
                "worst_failure": self._worst_values(self.found.worst_failure),
                "uncovered": list(map(self._stretch, self.found.uncovered)),
                "uncovered_if_one_fails": list(map(self._stretch, self.found.uncovered_if_one_fails)),
                "short_handovers": list(map(self._handover, self.found.short_handovers)),
                "robustness": self.robustness_dict(),
                "terrain_check": if_in_time(self._terrain_check_values),
                "between_samples": self.between_samples(),
                "site_faults": self.found.site_faults,
                "actions": self.actions(),
                "retired": self.retired(),
                "weaker_link": self.weaker_link(),
                "channel_plan": self._channel_values(),
                "repeaters": self.repeaters(),
                "ruggedness_shares": self.scenario.conditions.ruggedness_shares,
            }
            | self.survey_dict()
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
        }
        if (most_km := found.most_uncovered_km) is not None:
            title = f"Not covered, {found.uncovered_km:.2f} km in all, where the limit is {most_km:g} km:"
            groups = {title: groups["Not covered:"]} if found.uncovered_km > most_km else {}
        is_spare = found.lost_db and any(groups.values())
        groups["Sites:"] = found.site_faults
        if self.channels is not None:
            verdict = "passes" if self.channels.is_proven else "was found in time"
            opening = f"No channel plan {verdict}{self.with_fixed_channels}."
            groups[f"{opening} The closest that was found has too much interference at:"] = [
                span(network, each) for each in self.channels.failing
            ]
            groups[
                f"{opening} The closest that was found gives these neighbours carriers that are too close:"
            ] = [" and ".join(map(self.label, pair)) for pair in self.channels.too_close]
        listed = [line for title, lines in groups.items() if lines for line in (title, *first_few(lines))]
        return [f"Once the {found.lost_db:g} dB of requirements.spare_db are lost:"] * bool(is_spare) + listed
