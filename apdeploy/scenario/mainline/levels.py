"""A network's table of levels, whose headings are the names of its listed sites."""

import numpy as np

from apdeploy.arrays import Floats
from apdeploy.errors import InputError, suggest
from apdeploy.scenario.levels import MOST_LEVELS, Levels, interpolated
from apdeploy.scenario.mainline.sites import Masts
from apdeploy.track.network import Network
from apdeploy.track.points import TrackPoints


def levels_at_samples(levels: Levels, network: Network, samples: TrackPoints, sites: Masts) -> Floats:
    """With a row per site."""
    for label, branch, chainage_m in zip(sites.label, sites.branch, sites.chainage_m, strict=True):
        if label not in levels.by_site:
            raise InputError(
                f"has no column for the site at {network.place(branch, chainage_m)}. "
                "Head one with the name in its key `site`. " + suggest(label or "", levels.by_site)
            )
    if len(sites) * len(samples) > MOST_LEVELS:
        raise InputError(f"makes over {MOST_LEVELS:,} levels. Widen grid.sample_spacing_m.")
    names = [branch.name for branch in network.branches]
    branches = np.array([each.branch or names[0] * (len(names) == 1) for each in levels.places])
    for name in set(branches.tolist()) - set(names):
        raise InputError(f"a row's branch is {name or 'missing'!r}. {suggest(name, names)}")
    places_m = np.array([each.chainage_m or each.position_m or 0.0 for each in levels.places])
    given_dbm, table = (
        np.array([levels.by_site[label] for label in sites.label]),
        np.empty((len(sites), len(samples))),
    )
    for number, name in reversed(list(enumerate(names))):  # a node counts to the first of its branches
        wanted_m = np.arange(len(samples.along[number])) * samples.spacing_m[number]
        rows = branches == name
        table[:, samples.along[number]] = interpolated(
            places_m[rows], given_dbm[:, rows], wanted_m, f"the branch {name!r}"
        )
    return table
