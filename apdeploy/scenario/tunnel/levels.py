"""A section's table of levels, whose headings are its candidate sites."""

import numpy as np

from apdeploy.scenario.levels import MOST_LEVELS, Levels, interpolated
from apdeploy.scenario.tunnel.layout import Span
from apdeploy.scenario.tunnel.sites import checked_positions
from apdeploy.support.errors import InputError
from apdeploy.tables.numbers import read_number
from apdeploy.track.chainage import parse_chainage_m
from apdeploy.track.section import SiteLevels, steps_m


def site_levels(levels: Levels, span: Span, sample_spacing_m: float, edges_m: list[float]) -> SiteLevels:
    """Interpolate a table of levels at the samples, the sites, the zone boundaries and the table's own rows.

    The headings give the sites' places in the same way as the first column does: as positions from the
    section's start, or as chainages.
    """
    by_chainage = levels.places[0].position_m is None

    def position_m(value_m: float, is_chainage: bool) -> float:
        return round(span.direction * (value_m - span.start_chainage_m), 6) + 0.0 if is_chainage else value_m

    def site_m(heading: str) -> float:
        number = read_number(heading.removesuffix("m").strip(), None)
        if number is None and not by_chainage:
            raise InputError(
                f"the heading {heading!r} is not a position. Head each column with its site's place, "
                "in metres."
            )
        return position_m(parse_chainage_m(heading) if number is None else number, by_chainage)

    places_m = np.array(
        [
            position_m(each.chainage_m or each.position_m or 0.0, each.position_m is None)
            for each in levels.places
        ]
    )
    sites_m = np.array(list(map(site_m, levels.by_site)))
    checked_positions(sites_m.tolist(), span.row.label, span.length_m, "its headings")
    if len(sites_m) * (span.length_m / sample_spacing_m + len(places_m)) > MOST_LEVELS:
        raise InputError(
            f"makes over {MOST_LEVELS:,} levels. Widen grid.sample_spacing_m, or list fewer places."
        )
    inside_m = places_m[(places_m > 0) & (places_m < span.length_m)]
    samples_m = np.union1d(
        steps_m(span.length_m, sample_spacing_m).round(6), np.round([*sites_m, *edges_m, *inside_m], 6)
    )
    table = interpolated(places_m, np.array(list(levels.by_site.values())), samples_m, "the section")
    return SiteLevels(np.sort(sites_m), samples_m, table[np.argsort(sites_m)])
