"""Places and levels on a network, in words."""

from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.track.chainage import format_chainage
from apdeploy.track.network import Network


def span(network: Network, stretch: Stretch) -> str:
    start = f"{format_chainage(stretch.start_m)} to " * (stretch.start_m < stretch.end_m)
    return start + network.place(stretch.branch, stretch.end_m)
