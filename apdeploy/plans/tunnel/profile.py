"""The outage along a tunnel plan, for plotting."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from apdeploy.plans.profile import LevelProfile, Profile, faults_where
from apdeploy.plans.tunnel.assessment import Assessment
from apdeploy.plans.tunnel.networks import networks_m
from apdeploy.plans.tunnel.signal import weakest_signal
from apdeploy.problems.tunnel.cells import Points
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.clock import check_time, if_in_time
from apdeploy.track.section import SAME_PLACE_M, Section

LEAST_DRAWN_OUTAGE = 1e-7


def _outage_at(link: Link, sites_m: Floats, places_m: Floats, failed: int | None = None) -> Floats:
    """Return the outage at each place. Where two sites or two zones could apply, the worse one is taken."""
    live_m = sites_m if failed is None else np.delete(sites_m, failed)
    if len(live_m) == 0:
        return np.ones(len(places_m))
    cells = link.cells_with_down(sites_m, failed)
    sides = [
        (
            link.servers(live_m, places_m + way * (link.beyond_m + SAME_PLACE_M)),
            np.searchsorted(link.boundaries_m, places_m + way * SAME_PLACE_M),
        )
        for way in (-1, 1)
    ]
    values = link.outage(cells, Points(sides[0][0], places_m, sides[0][1], places_m))
    tied = np.flatnonzero((sides[0][0] != sides[1][0]) | (sides[0][1] != sides[1][1]))
    for cell, zone in ((1, 0), (0, 1), (1, 1)):
        points = Points(sides[cell][0][tied], places_m[tied], sides[zone][1][tied], places_m[tied])
        values[tied] = np.maximum(values[tied], link.outage(cells, points))
    return np.maximum(values, LEAST_DRAWN_OUTAGE)


def outage_profile(
    section: Section, settings: TunnelFile, link: Link, sites_m: Floats, track: int, also_m: ArrayLike = ()
) -> Profile:
    """Compute the outage along a section, with all sites working and with each site down.

    With two networks, the profile shows the worse one. When a site is down, it shows the other network.
    """
    # The handovers between alternate sites are those that occur when the site between them fails.
    handovers_m = np.concatenate(
        [link.handover_places_m(each) for each in (sites_m, sites_m[::2], sites_m[1::2])]
    )
    ends_m = np.clip(np.add.outer(handovers_m, [-link.beyond_m, 0.0, link.beyond_m]), 0.0, section.length_m)
    places_m = np.union1d(link.samples_m, np.append(ends_m, also_m))
    networks = networks_m(settings, sites_m)
    alone = np.array([_outage_at(link, each, places_m) for each in networks])
    servers = np.array([link.servers(each, places_m - SAME_PLACE_M) for each in networks])
    values, worse = alone.max(axis=0), alone.argmax(axis=0) * (len(sites_m) > 1)
    down: list[tuple[Ints, Floats]] = []

    def add_failures() -> bool:
        for index in range(len(sites_m)):
            check_time()
            without = (
                alone[1 - index % 2] if len(networks) > 1 else _outage_at(link, sites_m, places_m, index)
            )
            changed = np.flatnonzero(abs(without / values - 1) > 1e-3)
            down.append((changed, without[changed]))
        return True

    if not if_in_time(add_failures):
        down = []
    return Profile(
        track=np.full(len(places_m), track),
        chainage_m=section.start_chainage_m + section.direction * places_m,
        values=values,
        limit=np.full(len(places_m), settings.requirements.outage_limit()),
        server=servers[worse, np.arange(len(worse))] * len(networks) + worse,
        site_track=np.full(len(sites_m), track),
        site_chainage_m=section.start_chainage_m + section.direction * sites_m,
        down=down,
        site_is_fixed=[section.site_at(each).fixed for each in sites_m.tolist()],
        levels=_level_profile(settings, link, sites_m, places_m),
    )


def _level_profile(settings: TunnelFile, link: Link, sites_m: Floats, places_m: Floats) -> LevelProfile:
    signal = weakest_signal(link, settings, sites_m, places_m)
    served = [np.flatnonzero(signal.server == site) for site in range(len(sites_m))]
    down = [(each, signal.standby_dbm[each]) for each in served]
    return LevelProfile(signal.level_dbm, signal.required_dbm, signal.server, down)


def with_worst_failure(profile: Profile) -> Floats:
    """Return the highest outage at each place over all single-site failures."""
    values = profile.values.copy()
    for where, changed in profile.down:
        values[where] = np.maximum(values[where], changed)
    return values


def judged_profile(found: Assessment, track: int, also_m: ArrayLike = ()) -> Profile:
    """Return the profile that the verdict is based on.

    It has `requirements.spare_db` taken off the link budget, and includes any places between the samples at
    which the plan failed.
    """
    link = link_of(found.section, found.settings).degraded(found.settings.requirements.spare_db)
    places_m = np.append(also_m, found.failing_between_m)
    return outage_profile(found.section, found.settings, link, np.array(found.positions_m), track, places_m)


def profile_of(found: Assessment, track: int) -> Profile:
    section, settings = found.section, found.settings
    link, sites_m = link_of(section, settings), np.array(found.positions_m)
    profile = outage_profile(section, settings, link, sites_m, track, found.failing_between_m)
    if not found.faults:
        return profile
    judged = judged_profile(found, track) if settings.requirements.spare_db else profile
    is_over = judged.values > judged.limit
    is_over_if_down = (
        (with_worst_failure(judged) > judged.limit) & ~is_over & settings.requirements.tries_failures
    )
    faults = faults_where("gap", judged, is_over) + faults_where(
        "gap with a site down", judged, is_over_if_down
    )
    return replace(profile, faults=faults)
