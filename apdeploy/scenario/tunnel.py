"""A tunnel scenario, checked and resolved into sections."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from apdeploy.errors import InputError, suggest
from apdeploy.scenario.layout import lay_out
from apdeploy.scenario.messages import Path, Source, validate
from apdeploy.scenario.schema import SiteRow, TunnelFile, ZoneRow
from apdeploy.scenario.sites import checked_positions, default_price, sites_of, stretches_of
from apdeploy.scenario.zones import Environments, zones_of
from apdeploy.track.section import Section

Positions = dict[str, tuple[float, ...]]  # by section, from its start, in metres
Row = TypeVar("Row", SiteRow, ZoneRow)


@dataclass(frozen=True)
class Scenario:
    """A line and all that is asked of its radios."""

    name: str
    origin: str  # the file or built-in name, for messages
    settings: TunnelFile
    sections: tuple[Section, ...]
    references: dict[str, Positions]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.sections)} sections>"

    @property
    def objectives(self) -> tuple[str, ...]:
        default = ("cost" if self.settings.priced else "count", "max_outage", "mean_outage")
        return tuple(self.settings.objectives or default)

    def section(self, name: str) -> Section:
        by_name = {section.name: section for section in self.sections}
        name = unicodedata.normalize("NFC", name)
        if name not in by_name:
            raise InputError(f"{self.origin}: has no section {name!r}. {suggest(name, by_name)}")
        return by_name[name]

    def to_dict(self) -> dict[str, Any]:
        """The scenario with its defaults filled in and its tables inline. It loads without other files."""
        return self.settings.model_dump(by_alias=True, exclude_none=True) | {"name": self.name}


def resolve(data: dict[str, Any], source: Source, default_name: str) -> Scenario:
    file = validate(TunnelFile, data, source)
    spans = lay_out(file, source)
    names = [span.row.label for span in spans]
    zone_rows = _by_section("zones", file.zones, names, source)
    site_rows = _by_section("sites", file.sites, names, source)
    environments = Environments(file, source)
    sections = tuple(
        Section(
            name=name,
            length_m=span.length_m,
            zones=zones_of(span, zone_rows[name], environments, source),
            sites=sites_of(span, site_rows[name], file, source),
            start_chainage_m=span.start_chainage_m,
            direction=span.direction,
            stretches=stretches_of(site_rows[name]),
            site_price=default_price(file),
        )
        for name, span in zip(names, spans, strict=True)
    )
    references = _references(file, sections, source)
    return Scenario(
        file.name or default_name, source.file, file, sections, references, (*environments.notes(),)
    )


def _by_section(
    key: str, rows: Sequence[Row], names: list[str], source: Source
) -> dict[str, list[tuple[Path, Row]]]:
    grouped: dict[str, list[tuple[Path, Row]]] = {name: [] for name in names}
    for index, row in enumerate(rows):
        if row.section is None and len(names) > 1:
            raise source.error((key, index, "section"), "is missing. Say which section this is in.")
        name = row.section or names[0]
        if name not in grouped:
            raise source.error(
                (key, index, "section"), f"there is no section {name!r}. {suggest(name, names)}"
            )
        grouped[name].append(((key, index), row))
    return grouped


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
