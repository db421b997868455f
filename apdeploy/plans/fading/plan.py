"""A placement of access points under fading, with its metrics."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from apdeploy.plans.bill import bill_rows
from apdeploy.plans.fading.signal import levels_dbm, link_budget_of, threshold_dbm
from apdeploy.plans.link_budget import LinkBudget
from apdeploy.plans.plan import Plan, SitePlace
from apdeploy.plans.profile import LevelProfile, Profile, Robustness, faults_where
from apdeploy.plans.tolerance import most_steps
from apdeploy.plans.tracks import Intervals, Track
from apdeploy.problems.fading.channel import Channel, without_each
from apdeploy.radio.fading import link_outages
from apdeploy.scenario.fading.stretch import SECTION, FadingScenario
from apdeploy.support.arrays import Floats
from apdeploy.support.wording import percent
from apdeploy.track.chainage import format_chainage

SITE_COLUMNS = ("site", "position_m", "height_m")
METRICS = ("max_outage", "mean_outage", "failure_outage", "min_capacity_bps_hz", "count")
_LEAST_DRAWN_OUTAGE = 1e-14
_MOST_LOSS_TENTHS = 1000
_MOST_BUDGETS = 4


def tracks_of(scenario: FadingScenario) -> list[Track]:
    return [Track(SECTION, 0.0, scenario.settings.track.length_m)]


@dataclass(frozen=True, eq=False, repr=False)
class FadingPlan(Plan):
    scenario: FadingScenario
    positions_m: tuple[float, ...]
    heights_m: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<Plan: {self.count} access points, max_outage {self.max_outage:.4g}>"

    @cached_property
    def _channel(self) -> Channel:
        return Channel(self.scenario.settings)

    @property
    def _plans(self) -> Floats:
        return np.array([self.positions_m + self.heights_m])

    @cached_property
    def _links(self) -> Floats:
        return self._channel.link_outages(self._plans)[:, 0]

    @property
    def outage(self) -> Floats:
        """The outage probability at each sample."""
        return self._links.prod(axis=0)

    @property
    def count(self) -> int:
        return len(self.positions_m)

    @property
    def cost(self) -> float:
        return float(self.count)

    @property
    def max_outage(self) -> float:
        """The highest outage probability along the track."""
        return float(self.outage.max())

    @property
    def mean_outage(self) -> float:
        """The outage probability, averaged along the track."""
        return float(self.outage.mean())

    @property
    def failure_outage(self) -> float:
        """The highest outage probability when any one access point is down."""
        return float(without_each(self._links).max())

    @cached_property
    def min_capacity_bps_hz(self) -> float:
        """The lowest capacity along the track, in bit/s/Hz."""
        return float(self._channel.least_capacity(self._plans)[0])

    @property
    def limit(self) -> float | None:
        """The highest outage probability allowed, or None if the scenario sets no limit."""
        return self.scenario.settings.requirements.max_outage

    @property
    def feasible(self) -> bool:
        return self.max_outage <= (self.limit or 1.0)

    @cached_property
    def robustness(self) -> Robustness | None:
        if (limit := self.limit) is None or not self.feasible:
            return None
        channel = self._channel
        inverse_snr = channel.inverse_snr(self._plans, channel.samples_m)

        def passes(tenths: int) -> bool:
            links = link_outages(inverse_snr * 10 ** (tenths / 100), channel.shapes, channel.threshold)
            return bool(links.prod(axis=0).max() <= limit)

        return Robustness(most_steps(passes, _MOST_LOSS_TENTHS) / 10, None)

    @property
    def estimated_seconds(self) -> float:
        return 1e-5 * self._links.size

    def figures(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in METRICS}

    def as_given(self) -> Any:
        return {"positions_m": self.positions_m, "heights_m": self.heights_m}

    def parts(self) -> dict[str, Plan]:
        return {SECTION: self}

    def profile(self) -> Profile:
        every, received_dbm = np.arange(len(self.outage)), self._levels_dbm(self._channel.samples_m)
        server, limit_dbm = (
            received_dbm.argmax(axis=0),
            np.full(len(every), threshold_dbm(self.scenario.settings)),
        )
        standby_dbm = np.sort(received_dbm, axis=0)[-2] if self.count > 1 else np.full(len(every), np.nan)
        down = [(every[server == site], standby_dbm[server == site]) for site in range(self.count)]
        profile = Profile(
            track=np.zeros_like(every),
            chainage_m=self._channel.samples_m,
            values=np.maximum(self.outage, _LEAST_DRAWN_OUTAGE),
            limit=np.full(len(every), self.limit or np.nan),
            server=server,
            site_track=np.zeros(self.count, int),
            site_chainage_m=np.array(self.positions_m),
            down=[(every, np.maximum(each, _LEAST_DRAWN_OUTAGE)) for each in without_each(self._links)],
            levels=LevelProfile(received_dbm.max(axis=0), limit_dbm, server, down),
        )
        return replace(profile, faults=faults_where("gap", profile, profile.values > profile.limit))

    def _levels_dbm(self, places_m: Floats) -> Floats:
        """Return the mean received level at each place, with a row for each access point."""
        return levels_dbm(self.scenario.settings, self._channel.inverse_snr(self._plans, places_m)[:, 0])

    def tracks(self) -> list[Track]:
        return tracks_of(self.scenario)

    def site_places(self) -> list[SitePlace]:
        return [SitePlace(format_chainage(each), False) for each in self.positions_m]

    def link_budgets(self) -> list[LinkBudget]:
        place_m = self._channel.samples_m[[self.outage.argmax()]]
        strongest = np.argsort(-self._levels_dbm(place_m)[:, 0])[:_MOST_BUDGETS]
        return [
            link_budget_of(
                self.scenario.settings, site, self.positions_m[site], self.heights_m[site], place_m[0]
            )
            for site in sorted(strongest.tolist())
        ]

    def coverage(self) -> list[dict[str, Any]]:
        intervals = Intervals(self.tracks(), [0])
        places_m = np.append(self._channel.samples_m, intervals.ends()[1])
        outage = self._channel.link_outages(self._plans, places_m)[:, 0].prod(axis=0)
        received_dbm = self._levels_dbm(places_m)
        return [
            intervals.place(index, "section")
            | {
                "serving_site": int(received_dbm[:, at].argmax()) + 1,
                "level_dbm": float(received_dbm[:, at].max()),
                "max_outage": float(outage[at]),
                "verdict": "no limit"
                if self.limit is None
                else "pass"
                if outage[at] <= self.limit
                else "fail",
            }
            for index, at in enumerate(intervals.lowest(np.zeros(len(places_m), int), places_m, -outage))
        ]

    def bill_of_quantities(self) -> list[dict[str, Any]]:
        sites = self.scenario.settings.access_points
        return bill_rows((f"Access point, {each.tx_power_dbm:g} dBm", None) for each in sites)

    def rows(self) -> list[dict[str, Any]]:
        places = zip(range(1, self.count + 1), self.positions_m, self.heights_m, strict=True)
        return [dict(zip(SITE_COLUMNS, each, strict=True)) for each in places]

    def to_dict(self) -> dict[str, Any]:
        down = without_each(self._links)
        site, sample = np.unravel_index(down.argmax(), down.shape)
        return (
            {"feasible": self.feasible}
            | self.figures()
            | {
                "positions_m": list(self.positions_m),
                "heights_m": list(self.heights_m),
                "min_outage": float(self.outage.min()),
                "limit": self.limit,
                "worst": {"position_m": float(self._channel.samples_m[self.outage.argmax()])},
                "worst_failure": {
                    "position_m": float(self._channel.samples_m[sample]),
                    "failed_site": int(site) + 1,
                },
                "robustness": self.robustness_dict(),
            }
        )

    def faults(self) -> list[str]:
        return [f"The plan FAILS its outage limit of {percent(self.limit or 1.0)}."] * (not self.feasible)
