"""The railway's own chainage along its branches."""

from dataclasses import replace

from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.schema import BranchRow
from apdeploy.scenario.mainline.stretches import branch_number
from apdeploy.scenario.messages import Source
from apdeploy.track.chainage import Mileage
from apdeploy.track.network import Network

_MOST_STRETCH = 0.1


def with_mileage(geometry: Geometry, rows: list[BranchRow], source: Source) -> Geometry:
    branches, described = list(geometry.network.branches), set[int]()
    for index, row in enumerate(rows):
        path = ("branches", index)
        number = branch_number(row.branch, geometry.network, path, source)
        branch = branches[number]
        if number in described:
            raise source.error(path, f"{branch.name!r} is described twice. Remove one row.")
        described.add(number)
        scale = -1.0 if row.direction == "falling" else 1.0
        if row.end_chainage_m is not None:
            scale = (row.end_chainage_m - row.start_chainage_m) / branch.length_m
            if abs(abs(scale) - 1) > _MOST_STRETCH:
                raise source.error(
                    (*path, "end_chainage_m"),
                    f"makes {branch.name!r} {abs(scale) * branch.length_m:,.0f} m long, but its track is "
                    f"{branch.length_m:,.0f} m. Check the unit and the branch, which `apdeploy list` shows.",
                )
        branches[number] = replace(branch, mileage=Mileage(row.start_chainage_m, scale, row.unit == "miles"))
    return replace(geometry, network=Network(tuple(branches))) if rows else geometry
