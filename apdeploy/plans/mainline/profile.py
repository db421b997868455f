"""The link along a plan, for drawing."""

import numpy as np

from apdeploy.plans.mainline.assessment import Assessment
from apdeploy.plans.profile import Profile
from apdeploy.scenario.mainline.railway import Railway


def profile_of(railway: Railway, found: Assessment) -> Profile:
    corridor = railway.corridor
    order, track, chainage_m = corridor.samples.in_order
    is_open, server = corridor.is_open[order], found.server[order]
    has_twin = railway.settings.requirements.redundancy == "co-sited"
    served = [np.flatnonzero((server == mast) & is_open & (not has_twin)) for mast in range(len(found.masts))]
    return Profile(
        track=track,
        chainage_m=chainage_m,
        values=np.where(is_open, found.best_dbm[order], np.nan),
        limit=corridor.required_dbm[order],
        server=server,
        site_track=found.masts.branch,
        site_chainage_m=found.masts.chainage_m,
        down=[(each, found.second_dbm[order[each]]) for each in served],
        site_map_m=found.masts.xy_m,
        site_height_m=found.masts.height_m,
    )
