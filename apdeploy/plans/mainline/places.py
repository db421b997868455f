"""Places on a network in the railway's own chainage, as text and as plain values."""

from typing import Any

from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.track.network import Network


def span(network: Network, stretch: Stretch) -> str:
    start = network.branches[stretch.branch].mileage.written(stretch.start_m)
    return f"{start} to " * (stretch.start_m < stretch.end_m) + network.place(stretch.branch, stretch.end_m)


def place_values(network: Network, branch: int, along_m: float) -> dict[str, Any]:
    found = network.branches[branch]
    return {"branch": found.name, "chainage_m": round(float(found.mileage.own_m(along_m)), 2)}


def stretch_values(network: Network, stretch: Stretch) -> dict[str, Any]:
    start, end = (place_values(network, stretch.branch, each) for each in (stretch.start_m, stretch.end_m))
    return {"branch": start["branch"], "start_m": start["chainage_m"], "end_m": end["chainage_m"]}
