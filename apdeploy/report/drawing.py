"""Converting one section's plan into the arrays that the plots of the line display."""

import numpy as np

from apdeploy.plans.plan import Plan
from apdeploy.plans.profile import Fault, LevelProfile, Profile
from apdeploy.report.diagram import LineDiagram
from apdeploy.report.line_views import HIGHEST_DRAWN_RATIO_DB
from apdeploy.report.map_view import on_the_map
from apdeploy.report.style import Spec, literal
from apdeploy.support.arrays import Floats, Ints


def rounded(values: Floats, unit: str) -> list[float | None]:
    """Round values to the precision that a plot can show, which keeps the page small."""
    if unit != "%":
        return [None if value != value else value for value in np.round(values, 1).tolist()]
    return [None if value != value else float(f"{100 * value:.4g}") for value in values.tolist()]


def _curve(found: Profile | LevelProfile, track: Ints, unit: str) -> Spec:
    """Return the arrays of one curve.

    `runs` lists each index at which the serving site changes, and the site.
    """
    changes = np.flatnonzero(np.diff(found.server, prepend=-1) | np.diff(track, prepend=-1))
    return {
        "limit": rounded(found.limit, unit),
        "values": rounded(found.values, unit),
        "runs": np.column_stack([changes, found.server[changes]]).tolist(),
        "down": [[where.tolist(), rounded(values, unit)] for where, values in found.down],
    }


def _fault(fault: Fault, diagram: LineDiagram) -> Spec:
    what, number, *ends_m = fault
    track = diagram.tracks[number]
    return {
        "role": what,
        "x": [diagram.km(number, each) for each in ends_m],
        "map": diagram.points_m and on_the_map(diagram, number, *ends_m),
        "text": literal(f"{' to '.join(dict.fromkeys(map(track.mileage.written, ends_m)))}, {track.name}"),
    }


def drawing_of(plan: Plan, diagram: LineDiagram) -> Spec:
    """Return the arrays for drawing a plan. `breaks` lists the indices at which a new track starts."""
    profile = plan.profile()
    offsets_m = np.array([track.offset_m for track in diagram.tracks])
    site_map_km, retired_map_km = (
        None if each is None else np.round((each - diagram.map_origin_m) / 1000, 3).tolist()
        for each in (profile.site_map_m, profile.retired_map_m)
    )
    ratios_db = profile.carrier_ratios_db
    return _curve(profile, profile.track, "%" if diagram.has_outages else "dBm") | {
        "level": profile.levels and _curve(profile.levels, profile.track, "dBm"),
        "x": np.round((offsets_m[profile.track] + profile.chainage_m) / 1000, 4).tolist(),
        "breaks": np.flatnonzero(np.diff(profile.track, prepend=-1)).tolist(),
        "faults": [_fault(each, diagram) for each in profile.faults],
        "siteX": np.round((offsets_m[profile.site_track] + profile.site_chainage_m) / 1000, 4).tolist(),
        "lane": diagram.tracks[profile.track[0]].lane,
        "siteMap": site_map_km,
        "siteActions": profile.site_actions,
        "siteFixed": profile.site_is_fixed,
        "retiredMap": retired_map_km,
        "retiredNames": list(map(literal, profile.retired_names)),
        "ratios": None
        if ratios_db is None
        else [rounded(np.minimum(each, HIGHEST_DRAWN_RATIO_DB), "dB") for each in ratios_db],
        "siteHeights": None if profile.site_height_m is None else profile.site_height_m.tolist(),
        "siteNames": [
            literal(f"{diagram.tracks[track].mileage.written(chainage_m)}, {diagram.tracks[track].name}")
            for track, chainage_m in zip(profile.site_track, profile.site_chainage_m, strict=True)
        ],
    }
