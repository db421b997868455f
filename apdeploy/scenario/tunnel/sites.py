"""Building each section's candidate sites from the grid and the listed sites, with status and price."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from apdeploy.scenario.messages import Path, Source
from apdeploy.scenario.tunnel.layout import Span
from apdeploy.scenario.tunnel.rows import SiteRow
from apdeploy.scenario.tunnel.schema import Grid, TunnelFile
from apdeploy.scenario.tunnel.zones import past_the_end
from apdeploy.support.errors import InputError
from apdeploy.track.section import LEAST_SITE_GAP_M, SAME_PLACE_M, Site, Stretch, steps_m

MOST_SITES = 5_000
MOST_SAMPLES = 200_000


def checked_positions(
    positions_m: Iterable[float], name: str, length_m: float, place: str
) -> tuple[float, ...]:
    """Check that the positions lie in the section and are not too close together, and return them sorted."""
    ordered = sorted(positions_m)
    for position_m in ordered:
        if not -SAME_PLACE_M <= position_m <= length_m + SAME_PLACE_M:
            raise InputError(f"{place}: {past_the_end(position_m, name, length_m)}")
    for first_m, second_m in pairwise(ordered):
        if second_m - first_m < LEAST_SITE_GAP_M - SAME_PLACE_M:
            raise InputError(
                f"{place}: the sites at {first_m:.10g} and {second_m:.10g} m in {name!r} are less than "
                f"{LEAST_SITE_GAP_M:g} m apart. Remove or move one."
            )
    return tuple(min(max(0.0, float(position_m)), length_m) for position_m in ordered)


def sites_of(
    span: Span, rows: list[tuple[Path, SiteRow]], file: TunnelFile, source: Source
) -> tuple[Site, ...]:
    price = default_price(file)
    sites = [Site(position_m, price) for position_m in _positions_m(span, rows, file.grid, source)]
    # Apply rows for single sites last, so that their prices override those of stretches.
    for path, row in sorted(rows, key=lambda entry: entry[1].position_m is not None):
        for index in _covered(span, sites, row, path, source):
            site = sites[index]
            sites[index] = site = replace(
                site,
                price=site.price if row.price is None else row.price,
                fixed=site.fixed or row.status == "fixed",
                forbidden=site.forbidden or row.status == "forbidden",
            )
            if site.fixed and site.forbidden:
                problem = f"the site at {site.position_m:g} m is both fixed and forbidden. Change one row."
                raise source.error((*path, "status"), problem)
    for site in sites:
        if math.isnan(site.price) and not site.forbidden:
            problem = f"the site at {site.position_m:g} m in {span.row.label!r} has no price of its own"
            raise source.error(("grid", "site_price"), f"is missing, and {problem}. Add one of the two.")
    return tuple(replace(site, price=0.0) if math.isnan(site.price) else site for site in sites)


def stretches_of(rows: list[tuple[Path, SiteRow]]) -> tuple[Stretch, ...]:
    return tuple(
        Stretch(row.start_m, row.end_m, row.status == "forbidden", row.price)
        for _, row in rows
        if row.start_m is not None and row.end_m is not None
    )


def default_price(file: TunnelFile) -> float:
    """Return the price of a site that has none of its own.

    It is NaN if only other sites have prices, because a default of 1 would make the site look almost free.
    """
    if file.grid.site_price is not None:
        return file.grid.site_price
    return math.nan if file.priced else 1.0


def _positions_m(span: Span, rows: list[tuple[Path, SiteRow]], grid: Grid, source: Source) -> list[float]:
    name, length_m = span.row.label, span.length_m
    _check_size(span, "sample_spacing_m", grid.sample_spacing_m, MOST_SAMPLES, source)
    listed = checked_positions(span.row.sites_m or (), name, length_m, source.place(*span.path, "sites_m"))
    for path, row in rows:
        if row.position_m is None or row.status == "forbidden":
            continue
        if all(abs(row.position_m - each) > SAME_PLACE_M for each in listed):
            place = source.place(*path, "position_m")
            listed = checked_positions((*listed, row.position_m), name, length_m, place)
    if len(listed) > MOST_SITES:
        raise source.error(span.path, f"has over {MOST_SITES} sites. List fewer, or split the section.")
    if span.row.sites_m is not None or grid.listed_sites_only:
        if not listed:
            problem = f"is true, but {name!r} lists no site. Give it sites_m, or [[sites]] with position_m."
            raise source.error(("grid", "listed_sites_only"), problem)
        return list(listed)
    _check_size(span, "site_spacing_m", grid.site_spacing_m, MOST_SITES, source)
    on_grid = steps_m(length_m, grid.site_spacing_m)
    for position_m in listed:  # a listed site replaces any grid site that is too close to it
        on_grid = on_grid[abs(on_grid - position_m) >= LEAST_SITE_GAP_M]
    return sorted([*on_grid.tolist(), *listed])


def _check_size(span: Span, key: str, spacing_m: float, most: int, source: Source) -> None:
    if span.length_m / spacing_m > most:
        raise source.error(
            ("grid", key),
            f"{spacing_m:g} m gives over {most} points in the {span.length_m:.10g} m of {span.row.label!r}. "
            "Widen the spacing, or check that the length is in metres.",
        )


def _covered(span: Span, sites: list[Site], row: SiteRow, path: Path, source: Source) -> list[int]:
    start_m, end_m = (row.start_m, row.end_m) if row.position_m is None else (row.position_m,) * 2
    assert start_m is not None
    assert end_m is not None
    if start_m > span.length_m + SAME_PLACE_M:
        raise source.error(path, past_the_end(start_m, span.row.label, span.length_m))
    covered = [
        index
        for index, site in enumerate(sites)
        if start_m - SAME_PLACE_M <= site.position_m <= end_m + SAME_PLACE_M
    ]
    if not covered and (row.position_m is not None or row.status == "fixed"):
        nearest_m = min((site.position_m for site in sites), key=lambda each: abs(each - start_m))
        problem = (
            f"{span.row.label!r} has no candidate site there. The nearest is at {nearest_m:.10g} m. Correct "
            "the position."
        )
        raise source.error(path, problem)
    return covered
