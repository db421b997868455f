"""Loading a tunnel scenario, checking it, and dividing it into sections."""

import pathlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from apdeploy.propagation.registry import fingerprint
from apdeploy.scenario.base import Reader, Scenario
from apdeploy.scenario.levels import LEVELS_NOTE, read_levels
from apdeploy.scenario.messages import Path, Source, validate
from apdeploy.scenario.spelling import with_environments_as_defined
from apdeploy.scenario.tunnel.channels import channel_notes
from apdeploy.scenario.tunnel.layout import Span, lay_out
from apdeploy.scenario.tunnel.levels import site_levels
from apdeploy.scenario.tunnel.placing import by_section
from apdeploy.scenario.tunnel.schema import ROW_TYPES, TunnelFile
from apdeploy.scenario.tunnel.sites import checked_positions, default_price, sites_of, stretches_of
from apdeploy.scenario.tunnel.through import joined_span
from apdeploy.scenario.tunnel.tracks import on_track, track_names, with_tracks_of_their_sections, without_both
from apdeploy.scenario.tunnel.zones import Environments, environment_table, zones_of
from apdeploy.support.errors import blamed_on, suggest
from apdeploy.support.wording import TextTable, counted
from apdeploy.track.chainage import is_written_in_miles
from apdeploy.track.section import Section

Positions = dict[str, tuple[float, ...]]  # by section, from its start, in metres


@dataclass(frozen=True, eq=False, repr=False)
class TunnelScenario(Scenario):
    kind = "tunnel"

    settings: TunnelFile
    references: dict[str, Positions]
    sections: tuple[Section, ...]

    @property
    def objectives(self) -> tuple[str, ...]:
        default = ("cost" if self.settings.priced else "count", "max_outage", "mean_outage")
        # Through the stations the line is one long section, whose full front is very slow to find. So by
        # default only the count or cost is minimised there.
        return tuple(
            self.settings.objectives or default[: 1 if self.settings.tunnel.through_stations else None]
        )

    @cached_property
    def section_names(self) -> tuple[str, ...]:
        return tuple(section.name for section in self.sections)

    @cached_property
    def assessed(self) -> dict[tuple[str, tuple[float, ...]], Any]:
        """A cache of recent assessments, because the choice, references and report check the same plans."""
        return {}

    @property
    def candidate_count(self) -> int:
        return sum(len(section.sites) for section in self.sections)

    def section(self, name: str) -> Section:
        return self.sections[self.section_names.index(self.section_name(name))]

    def propagation(self) -> TextTable:
        return environment_table(self.sections)

    def model_fingerprints(self) -> list[str]:
        used = dict.fromkeys(zone.environment.plug_in for each in self.sections for zone in each.zones)
        return [fingerprint(each.name, each.model) for each in used if each]

    def contents(self) -> dict[str, list[dict[str, Any]]]:
        return {
            "sections": [
                {
                    "section": section.name,
                    "start_chainage_m": section.start_chainage_m,
                    "end_chainage_m": section.chainage_m(section.length_m),
                    "length_m": section.length_m,
                    "zones": len(section.zones),
                    "sites": len(section.sites),
                }
                for section in self.sections
            ],
            "references": [
                {
                    "reference": label,
                    "sections": len(positions_m),
                    "sites": sum(map(len, positions_m.values())),
                    "description": self.settings.references[label].description,
                }
                for label, positions_m in self.references.items()
            ],
        }


def resolve(data: dict[str, Any], source: Source, default_name: str, folder: pathlib.Path) -> TunnelScenario:
    file = without_both(with_environments_as_defined(validate(TunnelFile, data, source)))
    if file.tunnel.chainage_unit is None and _is_written_in_miles(data, file):
        file = file.changed(tunnel={"chainage_unit": "miles"})
    files: dict[Path, pathlib.Path] = {
        ("sections", index): source.named_file(("sections", index, "levels"), row.levels, folder)
        for index, row in enumerate(file.sections)
        if row.levels is not None
    }
    file = _with_levels(file, files)
    _check_requirements(file, source)
    environments = Environments(file, source)
    spans = {track: _spans_of(file, track, source) for track in track_names(file, source)}
    labels = Counter(span.row.label for found in spans.values() for span in found)
    file = with_tracks_of_their_sections(file, [name for name in spans if name], labels)
    sections, parts, unused = [], {}, list[str]()
    for track, found in spans.items():
        for span, section in zip(
            found, _sections_of(file, track, found, environments, files, unused, source), strict=True
        ):
            if labels[section.name] > 1:
                section = replace(section, name=f"{section.name} ({track})")
            sections.append(section)
            for part in span.parts:
                name = part.row.label if len(spans) == 1 else f"{part.row.label} ({track})"
                parts[name] = (section, part)
    notes = [*environments.notes(), *channel_notes(file, source), *_layout_notes(file, sections)]
    if unused:
        notes.append(
            f"What lies in a station is not planned, so {counted(len(set(unused)), 'row')} had no effect, "
            f"such as {unused[0]}. To plan the stations too, set tunnel.through_stations = true."
        )
    references = _references(file, sections, parts, source)
    return TunnelScenario(
        file.name or default_name, source.file, file, tuple(notes), references, tuple(sections)
    )


def _is_written_in_miles(data: dict[str, Any], file: TunnelFile) -> bool:
    rows = [row for key in ("stations", "sections") for row in data.get(key, ())]
    return (file.tables.chainage or "").startswith("miles") or any(
        is_written_in_miles(value) for row in rows for key, value in row.items() if "chainage" in key
    )


def _check_requirements(file: TunnelFile, source: Source) -> None:
    level_dbm = file.requirements.design_level_dbm
    if level_dbm is not None and level_dbm < file.radio.sensitivity_dbm:
        raise source.error(
            ("requirements", "design_level_dbm"),
            f"{level_dbm:g} dBm is below the {file.radio.sensitivity_dbm:g} dBm of radio.sensitivity_dbm, so "
            "the receiver would not work at it. Correct one of them.",
        )
    if file.handover is not None and any(row.level_table for row in file.sections):
        problem = (
            "an overlap cannot be planned for in a section with a table of levels. Leave one of them out."
        )
        raise source.error(("handover",), problem)


def _layout_notes(file: TunnelFile, sections: list[Section]) -> list[str]:
    notes = [LEVELS_NOTE] * any(each.levels for each in sections)
    if not file.tunnel.through_stations and any(row.environment for row in file.stations):
        notes.append("The stations' environments have no effect without tunnel.through_stations = true.")
    if file.tunnel.through_stations and not all(row.environment for row in file.stations):
        notes.append("A station with no environment of its own is planned as straight tunnel.")
    if len(tracks := list(dict.fromkeys(str(each.track) for each in sections))) == 1 and sections[0].track:
        notes.append(f"Only the track {tracks[0]!r} is planned. To add another, list both in tunnel.tracks.")
    return notes


def _spans_of(file: TunnelFile, track: str | None, source: Source) -> list[Span]:
    stations = on_track("stations", file.stations, track)
    spans = lay_out(on_track("sections", file.sections, track), stations, file.tunnel.ring_length_m, source)
    return [joined_span(spans, stations, file.grid, source)] if file.tunnel.through_stations else spans


def _sections_of(
    file: TunnelFile,
    track: str | None,
    spans: list[Span],
    environments: Environments,
    files: Mapping[Path, pathlib.Path],
    unused: list[str],
    source: Source,
) -> Iterator[Section]:
    """Yield the sections of one track, and add to `unused` the rows that lie in none of them."""
    stations = [row for _, row in on_track("stations", file.stations, track)]
    ring_m = file.tunnel.ring_length_m
    zone_rows = by_section(on_track("zones", file.zones, track), spans, stations, ring_m, source)
    site_rows = by_section(on_track("sites", file.sites, track), spans, stations, ring_m, source)
    placed = {path for name in zone_rows for path, _ in (*zone_rows[name], *site_rows[name])}
    rows = [*on_track("zones", file.zones, track), *on_track("sites", file.sites, track)]
    unused += [source.place(*path) for path, _ in rows if path not in placed]
    for span in spans:
        name, levels = span.row.label, None
        zones, landmarks = zones_of(span, zone_rows[name], environments, source)
        if span.row.level_table is not None:
            with blamed_on(str(files.get(span.path) or source.place(*span.path, "level_table"))):
                edges_m = [zone.end_m for zone in zones]
                levels = site_levels(span.row.level_table, span, file.grid.sample_spacing_m, edges_m)
            span = replace(span, row=span.row.model_copy(update={"sites_m": levels.sites_m.tolist()}))
        yield Section(
            name=name,
            length_m=span.length_m,
            zones=zones,
            sites=sites_of(span, site_rows[name], file, source),
            start_chainage_m=span.start_chainage_m,
            direction=span.direction,
            stretches=stretches_of(site_rows[name]),
            site_price=default_price(file),
            levels=levels,
            landmarks=landmarks,
            track=track,
            is_in_miles=file.tunnel.chainage_unit == "miles",
        )


def _with_levels(file: TunnelFile, files: Mapping[Path, pathlib.Path]) -> TunnelFile:
    """Return a copy of the settings in which each file of levels is replaced by the table that it holds."""
    rows = [
        row.model_copy(
            update={"levels": None, "level_table": read_levels(files["sections", index], file.tables)}
        )
        if row.levels
        else row
        for index, row in enumerate(file.sections)
    ]
    return file.model_copy(update={"sections": rows})


def _references(
    file: TunnelFile, sections: list[Section], parts: Mapping[str, tuple[Section, Span]], source: Source
) -> dict[str, Positions]:
    """Check the reference plans, and return their positions by section.

    `parts` holds the sections and stations that were joined into one. A reference may still use their names.
    """
    lengths_m = {name: part.length_m for name, (_, part) in parts.items()}
    lengths_m |= {section.name: section.length_m for section in sections}
    references: dict[str, Positions] = {}
    for label, reference in file.references.items():
        found: Positions = {}
        for name, positions_m in reference.positions_m.items():
            path = ("references", label, "positions_m", name)
            if name not in lengths_m:
                raise source.error(path, f"there is no such section. {suggest(name, lengths_m)}")
            own_m = checked_positions(positions_m, name, lengths_m[name], source.place(*path))
            if name in parts and name != parts[name][0].name:
                whole, part = parts[name]
                name, own_m = whole.name, tuple(whole.position_m(part.chainage_m(each)) for each in own_m)
            found[name] = checked_positions(
                found.get(name, ()) + own_m, name, lengths_m[name], source.place(*path)
            )
        references[label] = found
    return references


def _implies_rows(data: dict[str, Any], key: str) -> bool:
    return key == "sections" and bool(data.get("stations"))


READER = Reader(ROW_TYPES, resolve, _implies_rows)
