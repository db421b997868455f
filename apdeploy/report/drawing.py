"""One section's plan, as the arrays that fill the line's views, in their units."""

import numpy as np

from apdeploy.plans.plan import Plan
from apdeploy.report.line_views import HIGHEST_DRAWN_RATIO_DB, map_origin_m
from apdeploy.report.scenery import Scenery
from apdeploy.report.style import Spec, literal
from apdeploy.support.arrays import Floats
from apdeploy.support.quantities import QUANTITIES


def _rounded(values: Floats, unit: str) -> list[float | None]:
    """To what a plot can show, which keeps a page small."""
    decimals = np.where(unit == "%", 3 - np.floor(np.log10(np.fmax(abs(values), 1e-30))), 1)
    found = np.rint(values * 10.0**decimals) / 10.0**decimals
    return [None if value != value else float(f"{value:.6g}") for value in found.tolist()]


def drawing_of(plan: Plan, scenery: Scenery) -> Spec:
    """`breaks` are where a new track starts, and `runs` where a new site starts to serve."""
    profile, quantity = plan.profile(), QUANTITIES[scenery.quantity]
    offsets_m = np.array([track.offset_m for track in scenery.tracks])
    changes = np.flatnonzero(np.diff(profile.server, prepend=-1) | np.diff(profile.track, prepend=-1))
    site_map_km, retired_map_km = (
        None if each is None else np.round((each - map_origin_m(scenery)) / 1000, 3).tolist()
        for each in (profile.site_map_m, profile.retired_map_m)
    )
    ratios_db = profile.carrier_ratios_db
    return {
        "x": np.round((offsets_m[profile.track] + profile.chainage_m) / 1000, 4).tolist(),
        "limit": _rounded(profile.limit * quantity.factor, quantity.unit),
        "values": _rounded(profile.values * quantity.factor, quantity.unit),
        "breaks": np.flatnonzero(np.diff(profile.track, prepend=-1)).tolist(),
        "runs": np.column_stack([changes, profile.server[changes]]).tolist(),
        "down": [
            [where.tolist(), _rounded(values * quantity.factor, quantity.unit)]
            for where, values in profile.down
        ],
        "siteX": np.round((offsets_m[profile.site_track] + profile.site_chainage_m) / 1000, 4).tolist(),
        "lane": scenery.tracks[profile.track[0]].lane,
        "siteMap": site_map_km,
        "siteActions": profile.site_actions,
        "retiredMap": retired_map_km,
        "retiredNames": list(map(literal, profile.retired_names)),
        "ratios": None
        if ratios_db is None
        else [_rounded(np.minimum(each, HIGHEST_DRAWN_RATIO_DB), "dB") for each in ratios_db],
        "siteHeights": None if profile.site_height_m is None else profile.site_height_m.tolist(),
        "siteNames": [
            literal(f"{scenery.tracks[track].mileage.written(chainage_m)}, {scenery.tracks[track].name}")
            for track, chainage_m in zip(profile.site_track, profile.site_chainage_m, strict=True)
        ],
    }
