"""Splitting a plan into its redundant networks, each of which must meet the requirements alone."""

from apdeploy.problems.tunnel.cells import Cells
from apdeploy.problems.tunnel.link import Link
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats


def networks_m(settings: TunnelFile, positions_m: Floats) -> list[Floats]:
    """Return the positions of each network's sites. Along the track, sites alternate between the networks."""
    count = settings.requirements.networks
    return [positions_m[first::count] for first in range(count)]


def cases_of(link: Link, settings: TunnelFile, positions_m: Floats) -> list[Cells]:
    """Return the cells of every network and failure case that must be within the outage limit."""
    with_failures = settings.requirements.tries_failures
    return [cells for each in networks_m(settings, positions_m) for cells in link.cases(each, with_failures)]
