"""The signal level along a main-line plan, for plotting."""

from dataclasses import astuple

import numpy as np

from apdeploy.plans.mainline.assessment import Assessment
from apdeploy.plans.mainline.channels import ChannelPlan
from apdeploy.plans.mainline.schedule import retired_masts
from apdeploy.plans.profile import Fault, Profile
from apdeploy.scenario.mainline.railway import Railway


def profile_of(railway: Railway, found: Assessment, channels: ChannelPlan | None) -> Profile:
    corridor = railway.corridor
    order, track, chainage_m = corridor.samples.in_order
    is_open, server = corridor.is_open[order], found.server[order]
    has_twin = railway.settings.requirements.redundancy == "co-sited"
    served = [np.flatnonzero((server == mast) & is_open & (not has_twin)) for mast in range(len(found.masts))]
    # The deficit of a weaker uplink is drawn as a higher required level.
    deficit_db, retired = (found.downlink_dbm - found.best_dbm)[order], retired_masts(railway, found.masts)
    places = map(railway.geometry.network.place, retired.branch, retired.chainage_m)
    return Profile(
        track=track,
        chainage_m=chainage_m,
        values=np.where(is_open, found.downlink_dbm[order], np.nan),
        limit=corridor.required_dbm[order] + deficit_db,
        server=server,
        site_track=found.masts.branch,
        site_chainage_m=found.masts.chainage_m,
        down=[(each, found.second_dbm[order[each]] + deficit_db[each]) for each in served],
        faults=[
            *(Fault("gap", *astuple(each)) for each in found.uncovered),
            *(Fault("gap with a site down", *astuple(each)) for each in found.uncovered_if_one_fails),
            *(
                Fault("short handover", each.branch, each.chainage_m, each.chainage_m)
                for each in found.short_handovers
            ),
        ],
        site_is_fixed=found.masts.fixed.tolist(),
        site_map_m=found.masts.xy_m,
        site_height_m=found.masts.height_m,
        site_actions=[each.action for each in found.masts.option] if len(railway.standing) else None,
        retired_map_m=retired.xy_m,
        retired_names=[
            f"{label or 'mast'} at {place}" for label, place in zip(retired.label, places, strict=True)
        ],
        carrier_ratios_db=np.stack([channels.co_channel_db, channels.adjacent_channel_db])[:, order]
        if channels
        else None,
    )
