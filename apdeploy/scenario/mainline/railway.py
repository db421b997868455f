"""A main-line scenario, checked and resolved."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from apdeploy.scenario.base import Reader, Scenario
from apdeploy.scenario.levels import LEVELS_NOTE, read_levels
from apdeploy.scenario.mainline.conditions import Conditions, build_conditions, environment_table
from apdeploy.scenario.mainline.corridor import Chainages, Corridor, build_corridor, check_spacing, joined
from apdeploy.scenario.mainline.geodata import read_track
from apdeploy.scenario.mainline.geometry import Geometry, build_geometry
from apdeploy.scenario.mainline.heights import read_heights, unpack
from apdeploy.scenario.mainline.levels import LevelTable, tabulate_levels
from apdeploy.scenario.mainline.schema import ROW_TYPES, MainlineFile
from apdeploy.scenario.mainline.sites import Masts, SiteRules
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import blamed_on
from apdeploy.support.wording import TextTable
from apdeploy.track.plane import LON_LAT, parse_crs

SECTION = "network"

_TIMES_FINER = 10
_MOST_FINE_SAMPLES = 3_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Railway(Scenario):
    """Its settings hold the lines and the heights in place of their files' names."""

    kind = "mainline"

    settings: MainlineFile
    references: dict[str, Masts]
    geometry: Geometry
    conditions: Conditions
    rules: SiteRules
    sites: Masts
    levels: LevelTable | None  # where a table takes the place of the path loss
    watched: Chainages = field(default_factory=joined)  # places between the samples at which a plan failed

    def _sampled(self, spacing_m: float, watched: Chainages) -> Corridor:
        return build_corridor(
            self.conditions, spacing_m, self.levels.places if self.levels else joined(), watched
        )

    @cached_property
    def corridor(self) -> Corridor:
        """The samples of the search."""
        return self._sampled(self.settings.grid.sample_spacing_m, self.watched)

    @cached_property
    def fine_corridor(self) -> Corridor:
        """Those of the check: the search's, ten times as many, and every bend of the track."""
        network, spacing_m = self.geometry.network, self.settings.grid.sample_spacing_m
        fine_m = min(spacing_m / 2, max(spacing_m / _TIMES_FINER, network.length_m / _MOST_FINE_SAMPLES))
        return self._sampled(fine_m, joined(network.vertices, self.corridor.samples.in_order[1:]))

    def watching(self, places: Chainages) -> "Railway":
        return replace(self, watched=joined(self.watched, places))

    @cached_property
    def assessed(self) -> dict[bytes, Any]:
        """The latest plans that were checked, since the search, the choice and the report all ask."""
        return {}

    @property
    def objectives(self) -> tuple[str, ...]:
        return tuple(self.settings.objectives or ("cost" if self.settings.priced else "count", "margin_db"))

    @property
    def section_names(self) -> tuple[str, ...]:
        return (SECTION,)

    @property
    def candidate_count(self) -> int:
        return len(self.sites)

    def propagation(self) -> TextTable:
        return environment_table(self.conditions, self.corridor, self.levels is not None)

    def contents(self) -> dict[str, list[dict[str, Any]]]:
        network = self.geometry.network
        piece_of = {
            branch.name: number for number, piece in enumerate(network.pieces, start=1) for branch in piece
        }

        def node(number: int) -> str:
            kind = {1: "end", 2: "joint"}.get(network.degrees[number], "junction")
            return f"{kind} {number + 1}"

        return {
            "branches": [
                {
                    "branch": branch.name,
                    "from": node(branch.nodes[0]),
                    "to": node(branch.nodes[1]),
                    "length_m": round(branch.length_m),
                    "piece": piece_of[branch.name],
                }
                for branch in network.branches
            ],
            "references": [
                {
                    "reference": name,
                    "sites": len(masts),
                    "description": self.settings.references[name].description,
                }
                for name, masts in self.references.items()
            ],
        }


def resolve(data: dict[str, Any], source: Source, default_name: str, folder: Path) -> Railway:
    file = validate(MainlineFile, data, source)
    notes: list[str] = []
    gaps: list[str] = []
    track, place = file.track, source.place("track", "lines")
    lines, crs = track.lines or [], track.crs
    with blamed_on(source.place("track", "crs")):
        parse_crs(crs or LON_LAT)
    if track.file is not None:
        path = source.named_file(("track", "file"), track.file, folder)
        lines, stated, notes = read_track(path, track, file.tables)
        place, crs = str(path), crs or stated
    with blamed_on(place):
        geometry, joins = build_geometry(lines, crs or LON_LAT, track.snap_m)
    heights = track.heights
    if track.terrain is not None:
        path = source.named_file(("track", "terrain"), track.terrain, folder)
        with blamed_on(source.place("track", "terrain")):
            heights, gaps = read_heights(path, geometry)
    with blamed_on(source.place("track", "heights")):
        terrain = None if heights is None else unpack(heights)
    levels, levels_place = track.level_table, source.place("track", "level_table")
    if track.levels is not None:
        path = source.named_file(("track", "levels"), track.levels, folder)
        levels, levels_place = read_levels(path, file.tables), str(path)
    inline = {"lines": lines, "crs": geometry.crs, "heights": heights, "level_table": levels}
    track = track.model_copy(update=inline | dict.fromkeys(("file", "terrain", "levels")))
    grid = file.grid.model_copy(update={"listed_sites_only": True} if levels else {})
    file = file.model_copy(update={"track": track, "grid": grid})
    if levels and not any(row.is_placed for row in file.sites):
        raise source.error(
            ("sites",), "there are none for the table of levels. List one for each of its columns."
        )
    check_spacing(geometry, "sample_spacing_m", file.grid.sample_spacing_m, source)
    conditions, remarks = build_conditions(file, geometry, terrain, source)
    rules = SiteRules(file, geometry, conditions.tunnels, source)
    sites = rules.candidates(source)
    references = {
        name: rules.given_masts(
            [(("references", name, "masts", index), row, source) for index, row in enumerate(each.masts)],
            sites,
        )
        for name, each in file.references.items()
    }
    with blamed_on(levels_place):
        table = (
            tabulate_levels(levels, geometry.network, sites, file.grid.sample_spacing_m) if levels else None
        )
    all_notes = (*notes, *joins, *gaps, *remarks, *[LEVELS_NOTE] * bool(levels))
    return Railway(
        file.name or default_name,
        source.file,
        file,
        all_notes,
        references,
        geometry,
        conditions,
        rules,
        sites,
        table,
    )


READER = Reader(ROW_TYPES, resolve)
