"""A plan's networks, each of which must pass alone."""

from apdeploy.problems.tunnel.cells import Cells
from apdeploy.problems.tunnel.link import Link
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats


def networks_m(settings: TunnelFile, positions_m: Floats) -> list[Floats]:
    """The sites join the networks in turn."""
    count = settings.requirements.networks
    return [positions_m[first::count] for first in range(count)]


def cases_of(link: Link, settings: TunnelFile, positions_m: Floats) -> list[Cells]:
    """All the cells that must be within the limit."""
    with_failures = settings.requirements.tries_failures
    return [cells for each in networks_m(settings, positions_m) for cells in link.cases(each, with_failures)]
