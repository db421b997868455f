"""Assigning zones and sites to sections, whether they are given by position or by chainage."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from apdeploy.scenario.messages import Path, Source
from apdeploy.scenario.tunnel.layout import Span
from apdeploy.scenario.tunnel.rows import CHAINAGE_KEYS, SiteRow, StationRow, ZoneRow
from apdeploy.scenario.tunnel.zones import past_the_end
from apdeploy.support.errors import suggest
from apdeploy.track.section import SAME_PLACE_M

Row = TypeVar("Row", SiteRow, ZoneRow)


def by_section(
    rows: Sequence[tuple[Path, Row]],
    spans: list[Span],
    stations: list[StationRow],
    ring_length_m: float | None,
    source: Source,
) -> dict[str, list[tuple[Path, Row]]]:
    """Group rows by section, with positions from its start.

    A stretch of chainage may span several sections.
    """
    named = {span.row.label: span for span in spans}
    grouped: dict[str, list[tuple[Path, Row]]] = {name: [] for name in named}
    path: Path
    for path, row in rows:
        if spans[0].parts and row.section is not None and row.section not in named:
            row = _on_the_joined_line(row, spans[0], path, source)
        if row.section is not None and row.section not in named:
            problem = f"there is no section {row.section!r}. {suggest(row.section, named)}"
            raise source.error((*path, "section"), problem)
        among = spans if row.section is None else [named[row.section]]
        if any(getattr(row, each, None) is not None for each in CHAINAGE_KEYS.values()):
            if ring_length_m is not None and spans[-1] in among:
                # The section that closes a ring can pass the place where its chainage starts again.
                closing = spans[-1]
                among = among + [
                    replace(closing, start_chainage_m=closing.start_chainage_m + laps * ring_length_m)
                    for laps in (-1, 1)
                ]
            for name, part in _parts(row, among, stations * (row.section is None), path, source):
                grouped[name].append((path, part))
        elif len(among) > 1:
            problem = "is missing. Say which section this is in, or place it by chainage."
            raise source.error((*path, "section"), problem)
        else:
            grouped[among[0].row.label].append((path, row))
    return grouped


def _on_the_joined_line(row: Row, whole: Span, path: Path, source: Source) -> Row:
    """Convert a row that names one of the joined sections or stations into a row placed by chainage."""
    parts = {each.row.label: each for each in whole.parts}
    if row.section not in parts:
        problem = f"there is no section {row.section!r}. {suggest(str(row.section), parts)}"
        raise source.error((*path, "section"), problem)
    part = parts[row.section]
    ((_, placed),) = by_section([(path, row)], [part], [], None, source)[row.section]
    positions_m = {key: value for key in CHAINAGE_KEYS if (value := getattr(placed, key, None)) is not None}
    for key, position_m in positions_m.items():
        is_a_range_of_sites = key == "end_m" and isinstance(row, SiteRow)  # which may run past the end
        if position_m > part.length_m + SAME_PLACE_M and not is_a_range_of_sites:
            raise source.error((*path, key), past_the_end(position_m, row.section, part.length_m))
    chainages_m = {
        CHAINAGE_KEYS[key]: part.chainage_m(min(value, part.length_m)) for key, value in positions_m.items()
    }
    return row.model_copy(update={"section": None, **dict.fromkeys(positions_m), **chainages_m})


def _parts(
    row: Row, spans: list[Span], stations: list[StationRow], path: Path, source: Source
) -> list[tuple[str, Row]]:
    """Split a row that is placed by chainage among the sections. Any part within a station is left out."""
    ends_m = [value for key in CHAINAGE_KEYS.values() if (value := getattr(row, key, None)) is not None]
    parts, covered_m = [], 0.0
    for span in spans:
        positions_m = sorted(round(span.direction * (each - span.start_chainage_m), 9) for each in ends_m)
        start_m, end_m = max(0.0, positions_m[0]), min(span.length_m, positions_m[-1])
        if len(ends_m) == 1 and end_m >= start_m:
            parts.append((span.row.label, row.model_copy(update={"position_m": start_m})))
        elif end_m - start_m > SAME_PLACE_M:
            parts.append((span.row.label, row.model_copy(update={"start_m": start_m, "end_m": end_m})))
            covered_m += end_m - start_m
    if len(parts) > 1 and (len(ends_m) == 1 or covered_m > max(ends_m) - min(ends_m) + SAME_PLACE_M):
        names = " and ".join(name for name, _ in parts)
        raise source.error(
            (*path, "section"), f"is missing, and {names} both fit. Give the name of the section."
        )
    line_m = [
        each.start_chainage_m + share * each.direction * each.length_m for each in spans for share in (0, 1)
    ]
    line_m += [end_m for each in stations for end_m in each.ends_m]
    if not parts and (len(ends_m) == 1 or max(ends_m) <= min(line_m) or min(ends_m) >= max(line_m)):
        raise source.error(
            path,
            f"chainage {ends_m[0]:.10g} m is in no section that this row can apply to. "
            f"Those run from {min(line_m):.10g} to {max(line_m):.10g} m, apart from the stations. Correct "
            "the chainage.",
        )
    return parts
