"""A train that is driven over a main-line plan in short steps. It shares only the levels with the package."""

import numpy as np

from apdeploy.problems.mainline.levels import level_dbm


def routes(network):
    """Each branch either way, after each branch that can lead into it, and after none."""
    legs = [(number, way) for number in range(len(network.branches)) for way in (1, -1)]

    def nodes(leg):
        return network.branches[leg[0]].nodes[:: leg[1]]

    for leg in legs:
        before = [each for each in legs if nodes(each)[1] == nodes(leg)[0] and each != (leg[0], -leg[1])]
        yield from [[each, leg] for each in before] or [[leg]]


def faults(plan, step_m=1.0, slack_db=0.03):
    """The slack allows for a handover that starts up to a step early or late."""
    railway, masts, found = plan.scenario, plan.found.masts, []
    network, rule = railway.geometry.network, railway.settings.handover
    need = 1 + (railway.settings.requirements.redundancy == "interleaved")
    for route in routes(network):
        parts = [
            np.arange(step_m / 2, network.branches[number].length_m, step_m)[::way] for number, way in route
        ]
        branch = np.repeat([number for number, _ in route], list(map(len, parts)))
        places, every = railway.conditions.at(branch, np.concatenate(parts)), np.arange(len(branch))
        levels = np.array(
            [level_dbm(railway, masts, every * 0 + mast, places, every) for mast in range(len(masts))]
        )
        covers = levels >= places.required_dbm
        found += [("gap", at) for at in every[(covers.sum(axis=0) < need) & places.is_open][:1]]
        if rule is None:
            continue
        times_s = np.cumsum(step_m * 3.6 / (rule.speed_kmh or places.speed_kmh) * np.ones(len(every)))
        ends = covers[:, :-1] & ~covers[:, 1:] & places.is_open[:-1] & places.is_open[1:]
        for mast, last in zip(*np.nonzero(ends & (branch[1:] == route[-1][0])), strict=True):
            portal = np.append(-1, np.flatnonzero(~places.is_open[:last]))[-1] + 1
            start = max(portal, np.searchsorted(times_s, times_s[last] - rule.time_s))
            leads = levels[:, start] - levels[mast, start] >= rule.margin_db - slack_db
            if (leads & covers[:, last + 1]).sum() < need:
                found.append(("handover", mast, last))
    return found
