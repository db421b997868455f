"""A tunnel scenario, checked and resolved into sections."""

import pathlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from apdeploy.propagation.registry import fingerprint
from apdeploy.scenario.base import Reader, Scenario
from apdeploy.scenario.levels import LEVELS_NOTE, read_levels
from apdeploy.scenario.messages import Path, Source, validate
from apdeploy.scenario.tunnel.layout import lay_out
from apdeploy.scenario.tunnel.levels import site_levels
from apdeploy.scenario.tunnel.placing import by_section
from apdeploy.scenario.tunnel.schema import ROW_TYPES, TunnelFile
from apdeploy.scenario.tunnel.sites import checked_positions, default_price, sites_of, stretches_of
from apdeploy.scenario.tunnel.zones import Environments, environment_table, zones_of
from apdeploy.support.errors import blamed_on, suggest
from apdeploy.support.wording import TextTable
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
        return tuple(self.settings.objectives or default)

    @cached_property
    def section_names(self) -> tuple[str, ...]:
        return tuple(section.name for section in self.sections)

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
    file = validate(TunnelFile, data, source)
    files: dict[Path, pathlib.Path] = {
        ("sections", index): source.named_file(("sections", index, "levels"), row.levels, folder)
        for index, row in enumerate(file.sections)
        if row.levels is not None
    }
    file = _with_levels(file, files)
    spans = lay_out(file, source)
    names = [span.row.label for span in spans]
    zone_rows = by_section("zones", file.zones, spans, file.stations, source)
    environments = Environments(file, source)
    zones = {
        span.row.label: zones_of(span, zone_rows[span.row.label], environments, source) for span in spans
    }
    levels = {}
    for index, span in enumerate(spans):
        if span.row.level_table is not None:
            with blamed_on(str(files.get(span.path) or source.place(*span.path, "level_table"))):
                levels[span.row.label] = found = site_levels(
                    span.row.level_table,
                    span,
                    file.grid.sample_spacing_m,
                    [zone.end_m for zone in zones[span.row.label]],
                )
            spans[index] = replace(span, row=span.row.model_copy(update={"sites_m": found.sites_m.tolist()}))
    site_rows = by_section("sites", file.sites, spans, file.stations, source)
    sections = tuple(
        Section(
            name=name,
            length_m=span.length_m,
            zones=zones[name],
            sites=sites_of(span, site_rows[name], file, source),
            start_chainage_m=span.start_chainage_m,
            direction=span.direction,
            stretches=stretches_of(site_rows[name]),
            site_price=default_price(file),
            levels=levels.get(name),
        )
        for name, span in zip(names, spans, strict=True)
    )
    references = _references(file, sections, source)
    return TunnelScenario(
        file.name or default_name,
        source.file,
        file,
        (*environments.notes(), *[LEVELS_NOTE] * bool(levels)),
        references,
        sections,
    )


def _with_levels(file: TunnelFile, files: Mapping[Path, pathlib.Path]) -> TunnelFile:
    """With the tables of levels in place of their files' names."""
    rows = [
        row.model_copy(
            update={"levels": None, "level_table": read_levels(files["sections", index], file.tables)}
        )
        if row.levels
        else row
        for index, row in enumerate(file.sections)
    ]
    return file.model_copy(update={"sections": rows})


def _references(file: TunnelFile, sections: tuple[Section, ...], source: Source) -> dict[str, Positions]:
    lengths_m = {section.name: section.length_m for section in sections}
    references: dict[str, Positions] = {}
    for label, reference in file.references.items():
        references[label] = {}
        for name, positions_m in reference.positions_m.items():
            path = ("references", label, "positions_m", name)
            if name not in lengths_m:
                raise source.error(path, f"there is no such section. {suggest(name, lengths_m)}")
            references[label][name] = checked_positions(
                positions_m, name, lengths_m[name], source.place(*path)
            )
    return references


def _implies_rows(data: dict[str, Any], key: str) -> bool:
    return key == "sections" and bool(data.get("stations"))


READER = Reader(ROW_TYPES, resolve, _implies_rows)
