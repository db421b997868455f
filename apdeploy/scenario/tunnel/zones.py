"""The radio environment along each section."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from apdeploy.propagation.tunnel import MEASURED_RADII_M, STRAIGHT, Environment, curve_environment
from apdeploy.scenario.messages import Path, Source
from apdeploy.scenario.tunnel.layout import Span
from apdeploy.scenario.tunnel.rows import SurroundingsRow, ZoneRow
from apdeploy.scenario.tunnel.schema import EnvironmentKeys, TunnelFile
from apdeploy.support.errors import suggest
from apdeploy.support.wording import TextTable
from apdeploy.track.section import SAME_PLACE_M, Section, Zone


class Environments:
    """A file's environments by name or by curve radius, and notes on what had to be assumed for them."""

    def __init__(self, file: TunnelFile, source: Source) -> None:
        self._file = file
        self._source = source
        self._unmeasured_radii_m: set[float] = set()
        self._named = {"straight": STRAIGHT}
        self._named |= {name: self._define(keys) for name, keys in file.environments.items()}

    def _curve(self, radius_m: float) -> Environment:
        if not MEASURED_RADII_M[0] <= radius_m <= MEASURED_RADII_M[-1]:
            self._unmeasured_radii_m.add(radius_m)
        return curve_environment(radius_m, self._file.tunnel.width_m)

    def _define(self, keys: EnvironmentKeys) -> Environment:
        stated = keys.model_dump(exclude_none=True, exclude={"curve_radius_m"})
        if keys.curve_radius_m is None:
            return Environment(**stated)
        return replace(self._curve(keys.curve_radius_m), **stated)

    def of(self, row: SurroundingsRow, path: Path) -> Environment:
        if row.curve_radius_m is not None:
            return self._curve(row.curve_radius_m)
        name = row.environment or "straight"
        if name not in self._named and name.casefold() == "straight":
            name = "straight"
        if name not in self._named:
            problem = f"{name!r} is not defined under [environments]. {suggest(name, self._named)}"
            raise self._source.error((*path, "environment"), problem)
        return self._named[name]

    def notes(self) -> list[str]:
        named = {row.environment for row in [*self._file.sections, *self._file.zones]}
        notes = [
            f'Nothing uses the environment {name!r}. Name it in a section or zone, or call it "straight" to '
            "have it wherever nothing else is said."
            for name in self._file.environments
            if name not in {*named, "straight"}
        ]
        if self._unmeasured_radii_m:
            found = [f"{radius:g}" for radius in sorted(self._unmeasured_radii_m)]
            radii = (
                ", ".join(found) if len(found) < 5 else f"{len(found)} radii from {found[0]} to {found[-1]}"
            )
            notes.append(
                f"Curves were measured for radii of {MEASURED_RADII_M[0]:g} to {MEASURED_RADII_M[-1]:g} m. "
                f"For {radii} m, the exponent and shadowing are those of the nearest measured radius."
            )
        return notes


def zones_of(
    span: Span, rows: list[tuple[Path, ZoneRow]], environments: Environments, source: Source
) -> tuple[Zone, ...]:
    """The section's zones in order, with its own environment in the gaps between the listed ones."""
    default = environments.of(span.row, span.path)
    zones: list[Zone] = []

    def extend_to(end_m: float, environment: Environment) -> None:
        start_m = zones[-1].end_m if zones else 0.0
        if zones and (zones[-1].environment == environment or end_m - start_m <= SAME_PLACE_M):
            zones[-1] = replace(zones[-1], end_m=end_m)
        elif end_m > start_m:
            zones.append(Zone(start_m, end_m, environment))

    previous_m = (0.0, 0.0)
    for path, row in sorted(rows, key=lambda entry: entry[1].range_m):
        start_m, end_m = row.range_m
        if end_m > span.length_m + SAME_PLACE_M:
            raise source.error((*path, "end_m"), past_the_end(end_m, span.row.label, span.length_m))
        if start_m < previous_m[1] - SAME_PLACE_M:
            raise source.error(
                (*path, "start_m"),
                f"the zone from {start_m:g} to {end_m:g} m overlaps the one from "
                f"{previous_m[0]:g} to {previous_m[1]:g} m in {span.row.label!r}. "
                "End one where the other starts.",
            )
        extend_to(start_m, default)
        extend_to(end_m, environments.of(row, path))
        previous_m = row.range_m
    extend_to(span.length_m, default)
    return tuple(zones)


def environment_table(sections: Sequence[Section]) -> TextTable:
    """A row for each environment in use, with the sections that have it."""
    lengths_m: dict[tuple[str, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for section in sections:
        for zone in section.zones:
            found = zone.environment
            loss = (f"{found.exponent:.3g}", f"{found.breakpoint_m:.0f}", f"{found.excess_loss_db:.3g}")
            cells = ("tabled", "", "") if section.levels else loss
            lengths_m[(*cells, f"{found.shadowing_db:.3g}")][section.name] += zone.end_m - zone.start_m
    rows = [
        [
            ", ".join(where) if len(where) <= 4 else f"{len(where)} sections",
            f"{sum(where.values()):,.0f}",
            *cells,
        ]
        for cells, where in lengths_m.items()
    ]
    headings = ["in", "length, m", "path-loss exponent", "breakpoint, m", "excess loss, dB", "shadowing, dB"]
    return TextTable("", "", headings, rows, "<>>>>>")


def past_the_end(position_m: float, section: str, length_m: float) -> str:
    return (
        f"{position_m:.10g} m is outside {section!r}. "
        f"Give the distance from the section's start, from 0 to {length_m:.10g} m."
    )
