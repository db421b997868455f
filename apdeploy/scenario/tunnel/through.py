"""A track that is planned through its stations, as one section."""

from itertools import pairwise

from apdeploy.scenario.messages import Path, Source
from apdeploy.scenario.tunnel.layout import Span
from apdeploy.scenario.tunnel.rows import SectionRow, StationRow
from apdeploy.scenario.tunnel.schema import Grid
from apdeploy.scenario.tunnel.sites import MOST_SITES, checked_positions
from apdeploy.track.section import LEAST_SITE_GAP_M, SAME_PLACE_M, steps_m

_KEY = "tunnel.through_stations"


def joined_span(
    spans: list[Span], stations: list[tuple[Path, StationRow]], grid: Grid, source: Source
) -> Span:
    """Join the sections and stations into one span, which includes the first and the last station."""
    for span in spans:
        if span.row.level_table is not None:
            problem = f"a table of levels covers one section, so it cannot go with {_KEY}. Leave one out."
            raise source.error((*span.path, "levels"), problem)
    for first, second in pairwise(sorted(spans, key=lambda each: each.ends_m)):
        if second.ends_m[0] < first.ends_m[1] - SAME_PLACE_M:
            raise source.error(
                second.path,
                f"{second.row.label!r} overlaps {first.row.label!r}, so {_KEY} cannot join them. Correct "
                "their chainages, or give each its track.",
            )
    platforms = [
        Span(
            SectionRow(name=row.label, environment=row.environment),  # type: ignore[call-arg]
            path,
            row.ends_m[0],
            row.ends_m[1] - row.ends_m[0],
            1,
        )
        for path, row in stations
    ]
    ends_m = [end_m for each in (*spans, *platforms) for end_m in each.ends_m]
    order = platforms or spans
    direction = spans[0].direction if len(order) == 1 else 1 if order[-1].ends_m > order[0].ends_m else -1
    start_m, length_m = (min(ends_m), max(ends_m))[direction < 0], round(max(ends_m) - min(ends_m), 9)
    name = f"{order[0].row.label}-{order[-1].row.label}" if platforms else "line"
    row = SectionRow(name=name)  # type: ignore[call-arg]
    whole = Span(row, ("tunnel", "through_stations"), start_m, length_m, direction, (*spans, *platforms))
    listing = [each for each in spans if each.row.sites_m is not None]
    if not listing:
        return whole
    # Too many sites are rejected later, with a message.
    spacing_m = max(grid.site_spacing_m, length_m / (MOST_SITES + 1))
    on_grid_m = steps_m(length_m, spacing_m)[: 0 if grid.listed_sites_only else None]
    listed_m = []
    for span in listing:
        place = source.place(*span.path, "sites_m")
        own_m = checked_positions(span.row.sites_m or (), span.row.label, span.length_m, place)
        listed_m += [whole.position_m(span.chainage_m(each)) for each in own_m]
        low_m, high_m = sorted(map(whole.position_m, span.ends_m))
        on_grid_m = on_grid_m[
            (on_grid_m <= low_m - LEAST_SITE_GAP_M) | (on_grid_m >= high_m + LEAST_SITE_GAP_M)
        ]
    row = row.model_copy(update={"sites_m": sorted({*on_grid_m.tolist(), *listed_m})})
    return Span(row, whole.path, start_m, length_m, direction, whole.parts)
