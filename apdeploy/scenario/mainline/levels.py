"""A network's table of levels, whose headings are the names of its listed sites."""

from dataclasses import dataclass

import numpy as np

from apdeploy.scenario.levels import MOST_LEVELS, Levels, interpolated
from apdeploy.scenario.mainline.conditions import BESIDE_AN_EDGE_M
from apdeploy.scenario.mainline.corridor import Chainages, joined
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import InputError, suggest
from apdeploy.track.network import Network


@dataclass(frozen=True, eq=False)
class LevelTable:
    """Each site's levels at a sorted set of places, with linear interpolation between them."""

    network: Network
    places: Chainages
    level_dbm: Floats  # with a row per site

    def at(self, site: Ints, branch: Ints, chainage_m: Floats) -> Floats:
        known_m = self.network.on_axis_m(*self.places)
        along = np.interp(self.network.on_axis_m(branch, chainage_m), known_m, np.arange(len(known_m)))
        left = np.minimum(along.astype(int), len(known_m) - 2)
        low, high = self.level_dbm[site, left], self.level_dbm[site, left + 1]
        return low + (along - left) * (high - low)


def tabulate_levels(levels: Levels, network: Network, sites: Masts, spacing_m: float) -> LevelTable:
    for label, branch, chainage_m in zip(sites.label, sites.branch, sites.chainage_m, strict=True):
        if label not in levels.by_site:
            raise InputError(
                f"has no column for the site at {network.place(branch, chainage_m)}. "
                "Head one with the name in its key `site`. " + suggest(label or "", levels.by_site)
            )
    if len(sites) * (network.length_m / spacing_m + len(levels.places)) > MOST_LEVELS:
        raise InputError(
            f"makes over {MOST_LEVELS:,} levels. Widen grid.sample_spacing_m, or list fewer places."
        )
    names = [branch.name for branch in network.branches]
    branches = np.array([each.branch or names[0] * (len(names) == 1) for each in levels.places])
    for name in set(branches.tolist()) - set(names):
        raise InputError(f"a row's branch is {name or 'missing'!r}. {suggest(name, names)}")
    places_m = np.array([each.chainage_m or each.position_m or 0.0 for each in levels.places])
    given_dbm = np.array([levels.by_site[label] for label in sites.label])
    places, tables = [], []
    for number, (name, length_m) in enumerate(zip(names, network.lengths_m, strict=True)):
        rows = branches == name
        places_m[rows] = network.branches[number].mileage.along_m(places_m[rows])
        # Branches that meet may give different levels at their node, so add a place just before each end.
        ends_m = [0.0, BESIDE_AN_EDGE_M, length_m - BESIDE_AN_EDGE_M, length_m]
        kept_m = np.union1d(places_m[rows].clip(0, length_m), ends_m)
        places.append((np.full(len(kept_m), number), kept_m))
        tables.append(interpolated(places_m[rows], given_dbm[:, rows], kept_m, f"the branch {name!r}"))
    return LevelTable(network, joined(*places), np.hstack(tables))
