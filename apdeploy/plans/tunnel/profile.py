"""The link along a plan, for drawing."""

import numpy as np

from apdeploy.plans.profile import Profile
from apdeploy.problems.tunnel.cells import Points
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.clock import check_time, if_in_time
from apdeploy.track.section import SAME_PLACE_M, Section

LEAST_DRAWN_OUTAGE = 1e-7


def _outage_at(link: Link, sites_m: Floats, places_m: Floats) -> Floats:
    """On a tie between two sites or two zones, the worse."""
    if len(sites_m) == 0:
        return np.ones(len(places_m))
    cells = link.cells(sites_m[None])
    sides = [
        (link.servers(sites_m, each), np.searchsorted(link.boundaries_m, each))
        for each in (places_m - SAME_PLACE_M, places_m + SAME_PLACE_M)
    ]
    values = link.outage(cells, Points(sides[0][0], places_m, sides[0][1], places_m))
    tied = np.flatnonzero((sides[0][0] != sides[1][0]) | (sides[0][1] != sides[1][1]))
    for cell, zone in ((1, 0), (0, 1), (1, 1)):
        points = Points(sides[cell][0][tied], places_m[tied], sides[zone][1][tied], places_m[tied])
        values[tied] = np.maximum(values[tied], link.outage(cells, points))
    return np.maximum(values, LEAST_DRAWN_OUTAGE)


def profile_of(section: Section, settings: TunnelFile, positions_m: tuple[float, ...], track: int) -> Profile:
    link, sites_m = link_of(section, settings.radio, settings.grid.sample_spacing_m), np.array(positions_m)
    # With every other site, the handovers are where they would be after a failure.
    handovers_m = map(link.handover_places_m, (sites_m, sites_m[::2], sites_m[1::2]))
    places_m = np.unique(np.concatenate([link.samples_m, *handovers_m]))
    values = _outage_at(link, sites_m, places_m)
    down: list[tuple[Ints, Floats]] = []

    def add_failures() -> bool:
        for index in range(len(sites_m)):
            check_time()
            without = _outage_at(link, np.delete(sites_m, index), places_m)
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
        server=link.servers(sites_m, places_m - SAME_PLACE_M),
        site_track=np.full(len(sites_m), track),
        site_chainage_m=section.start_chainage_m + section.direction * sites_m,
        down=down,
    )
