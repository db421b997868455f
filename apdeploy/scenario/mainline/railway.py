"""Loading and checking a main-line scenario."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from apdeploy.propagation.knife_edge import KnifeEdge
from apdeploy.propagation.registry import fingerprint
from apdeploy.scenario.base import Reader, Scenario
from apdeploy.scenario.levels import LEVELS_NOTE, read_levels
from apdeploy.scenario.mainline.conditions import Conditions, Places, build_conditions, environment_table
from apdeploy.scenario.mainline.corridor import Chainages, Corridor, build_corridor, check_spacing, joined
from apdeploy.scenario.mainline.environments import model_notes
from apdeploy.scenario.mainline.equipment import with_patterns
from apdeploy.scenario.mainline.geodata import read_track
from apdeploy.scenario.mainline.geometry import Geometry, build_geometry
from apdeploy.scenario.mainline.heights import coarseness_notes, read_clutter, read_heights, unpack
from apdeploy.scenario.mainline.levels import LevelTable, tabulate_levels
from apdeploy.scenario.mainline.masts import Masts, Option
from apdeploy.scenario.mainline.mileage import with_mileage
from apdeploy.scenario.mainline.schema import ROW_TYPES, UNCOVERED, Heights, MainlineFile, Track
from apdeploy.scenario.mainline.sites import SiteRules
from apdeploy.scenario.mainline.stations import Station, stations_of
from apdeploy.scenario.mainline.terrain_losses import TerrainLosses, knots_of
from apdeploy.scenario.messages import Source, validate
from apdeploy.scenario.spelling import with_environments_as_defined
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import blamed_on
from apdeploy.support.wording import TextTable
from apdeploy.track.plane import LON_LAT, parse_crs
from apdeploy.track.points import resample

SECTION = "network"

_TIMES_FINER = 10
_MOST_FINE_SAMPLES = 3_000_000
_MOST_FOR_CHANNELS_M = 5e11  # length times samples: 400 MB of levels, with a mast every 5 km


@dataclass(frozen=True, eq=False, repr=False)
class Railway(Scenario):
    """A loaded main-line scenario. Its settings hold the track and the heights themselves, not file names."""

    kind = "mainline"

    settings: MainlineFile
    references: dict[str, Masts]
    geometry: Geometry
    conditions: Conditions
    rules: SiteRules
    sites: Masts
    levels: LevelTable | None  # given if a table of levels replaces the path-loss model
    stations: tuple[Station, ...] = ()
    watched: Chainages = field(default_factory=joined)  # places between the samples at which a plan failed

    def _sampled(self, spacing_m: float, watched: Chainages) -> Corridor:
        """Sample the track. Interpolated levels are lowest at their knots, so the knots are sampled too."""
        rated, terrain = self.levels.places if self.levels else joined(), self.conditions.terrain
        if terrain is not None and any(self.terrain_losses):
            rated = knots_of(self.geometry.network, terrain)
        return build_corridor(self.conditions, spacing_m, rated, watched)

    @cached_property
    def corridor(self) -> Corridor:
        """The sample points that the search uses."""
        return self._sampled(self.settings.grid.sample_spacing_m, self.watched)

    @cached_property
    def fine_corridor(self) -> Corridor:
        """The samples of the final check: the search's, a grid ten times finer, and every track vertex."""
        network, spacing_m = self.geometry.network, self.settings.grid.sample_spacing_m
        fine_m = min(spacing_m / 2, max(spacing_m / _TIMES_FINER, network.length_m / _MOST_FINE_SAMPLES))
        return self._sampled(fine_m, joined(network.vertices, self.corridor.samples.in_order[1:]))

    def reach_m(self, masts: Masts, environment: Ints, level_dbm: Floats) -> Floats:
        """Return how far away a mast can be and still give this level, at places in these environments."""
        radio, reach_m = self.settings.radio, np.empty(len(level_dbm))
        loss_db = (
            (masts.tx_power_dbm + masts.peak_gain_dbi).max(initial=-100)
            + radio.gain_beside_the_mast_db
            - level_dbm
        )
        for number, each in enumerate(self.conditions.environments):
            reach_m[environment == number] = each.reach_m(
                radio, masts.height_m, loss_db[environment == number]
            )
        return reach_m

    def coverage_reach_m(self, masts: Masts, places: Places) -> Floats:
        return self.reach_m(masts, places.environment, places.required_dbm)

    @cached_property
    def longest_reach_m(self) -> list[float]:
        """The longest range of any candidate site, for each environment."""
        pieces = self.conditions.pieces
        reach_m = self.coverage_reach_m(
            self.sites, self.conditions.at(pieces.branch, (pieces.start_m + pieces.end_m) / 2)
        )
        return [
            float(reach_m[pieces.environment == each].max())
            for each in range(len(self.conditions.environments))
        ]

    @cached_property
    def terrain_losses(self) -> list[TerrainLosses | None]:
        """For each environment, the part of its loss that depends on the ground."""
        radio, network, terrain = self.settings.radio, self.geometry.network, self.conditions.terrain
        if terrain is None or self.levels is not None:
            return [None] * len(self.conditions.environments)
        edges = None
        if self.settings.track.diffraction:
            radius_m = 2000 * math.ceil(min(max(self.longest_reach_m), 1e5) / 2000 + 0.5)
            edges = TerrainLosses(
                "diffraction", KnifeEdge(), radio, network, terrain, radius_m, has_no_range=True
            )
        return [
            TerrainLosses(each.model_name, each.model, radio, network, terrain, each.range_m)
            if each.needs_terrain
            else edges
            for each in self.conditions.environments
        ]

    @cached_property
    def under_terrain(self) -> "Railway | None":
        """A copy of the scenario that uses the `terrain` model everywhere.

        It is None if there are no ground heights, or if no environment uses an empirical model.
        """
        conditions, track = self.conditions, self.settings.track
        if (
            conditions.terrain is None
            or self.levels
            or all(each.needs_terrain for each in conditions.environments)
        ):
            return None
        zones = [row.model_copy(update={"environment": None}) for row in self.settings.zones]
        lines = [row.model_copy(update={"environment": None}) for row in self.geometry.lines]
        track = track.model_copy(
            update={"environment": "terrain", "diffraction": False, "shadowing_from_terrain": False}
        )
        file = self.settings.model_copy(update={"track": track, "zones": zones})
        conditions = build_conditions(
            file, replace(self.geometry, lines=lines), conditions.terrain, Source(self.origin)
        )[0]
        return replace(self, settings=file, conditions=conditions)

    def watching(self, places: Chainages) -> "Railway":
        """Return a copy that also samples these places, and shares the terrain losses computed so far."""
        twin = replace(self, watched=joined(self.watched, places))
        vars(twin)["terrain_losses"] = self.terrain_losses
        return twin

    @cached_property
    def assessed(self) -> dict[bytes, Any]:
        """A cache of recent assessments, since the search, choice and report check the same plans."""
        return {}

    @property
    def objectives(self) -> tuple[str, ...]:
        second = UNCOVERED if self.settings.allows_gaps else "margin_db"
        return tuple(self.settings.objectives or ("cost" if self.settings.priced else "count", second))

    @cached_property
    def has_options(self) -> bool:
        return bool(self.sites.rank.any())

    @cached_property
    def options(self) -> list[Option]:
        """The distinct equipment options of the candidate sites."""
        return list(dict.fromkeys(self.sites.option))

    @cached_property
    def standing(self) -> Masts:
        """The masts that exist today, with their present equipment."""
        return self.sites[np.array([each.action == "keep" for each in self.sites.option])]

    @property
    def section_names(self) -> tuple[str, ...]:
        return (SECTION,)

    @property
    def candidate_count(self) -> int:
        return len(self.sites)

    def propagation(self) -> TextTable:
        return environment_table(self.conditions, self.corridor, self.settings.radio, self.levels is not None)

    def model_fingerprints(self) -> list[str]:
        return [fingerprint(each.model_name, each.model) for each in self.conditions.environments]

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
                    **(
                        {"chainage": " to ".join(map(branch.mileage.written, (0, branch.length_m)))}
                        if self.settings.branches
                        else {}
                    ),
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


def _read_ground(
    track: Track, geometry: Geometry, source: Source, folder: Path
) -> tuple[Heights | None, Heights | None, list[str]]:
    """Return the heights of the terrain and of the clutter, and notes about them."""

    def paths(names: str | list[str]) -> list[Path]:
        return [
            folder / Path(name.replace("\\", "/")) for name in ([names] if isinstance(names, str) else names)
        ]

    heights, clutter, notes = track.heights, track.clutter_heights, list[str]()
    if track.terrain is not None:
        with blamed_on(source.place("track", "terrain")):
            track_m = resample(geometry.network, 200.0).xy_m
            heights, notes = read_heights(paths(track.terrain), geometry.plane, track_m, track.height_unit)
    if heights is not None and track.clutter is not None:
        with blamed_on(source.place("track", "clutter")):
            clutter, more = read_clutter(
                paths(track.clutter), geometry.plane, unpack(heights), track.height_unit
            )
            notes += more
    return heights, clutter, notes + (coarseness_notes(heights) if heights else [])


def resolve(data: dict[str, Any], source: Source, default_name: str, folder: Path) -> Railway:
    file = with_patterns(validate(MainlineFile, data, source), source, folder)
    notes: list[str] = []
    track, place = file.track, source.place("track", "lines")
    lines, crs = track.lines or [], track.crs
    with blamed_on(source.place("track", "crs")):
        parse_crs(crs or LON_LAT)
    if track.file is not None:
        path = source.named_file(("track", "file"), track.file, folder)
        lines, stated, notes = read_track(path, track, file.tables)
        place, crs = str(path), crs or stated
    file = with_environments_as_defined(
        file.model_copy(update={"track": track.model_copy(update={"lines": lines})})
    )
    track, lines = file.track, file.track.lines or []
    with blamed_on(place):
        geometry, joins = build_geometry(lines, crs or LON_LAT, track.snap_m)
    geometry = with_mileage(geometry, file.branches, source)
    heights, clutter, gaps = _read_ground(track, geometry, source, folder)
    with blamed_on(source.place("track", "heights")):
        terrain = None if heights is None else unpack(heights, clutter)
    levels, levels_place = track.level_table, source.place("track", "level_table")
    if track.levels is not None:
        path = source.named_file(("track", "levels"), track.levels, folder)
        levels, levels_place = read_levels(path, file.tables), str(path)
    inline = {
        "lines": lines,
        "crs": geometry.crs,
        "heights": heights,
        "clutter_heights": clutter,
        "level_table": levels,
    }
    track = track.model_copy(update=inline | dict.fromkeys(("file", "terrain", "clutter", "levels")))
    grid = file.grid.model_copy(update={"listed_sites_only": True} if levels else {})
    file = file.model_copy(update={"track": track, "grid": grid})
    if levels and not any(row.is_placed for row in file.sites):
        raise source.error(
            ("sites",), "there are none for the table of levels. List one for each of its columns."
        )
    check_spacing(geometry, "sample_spacing_m", file.grid.sample_spacing_m, source)
    if file.channels and geometry.network.length_m**2 / file.grid.sample_spacing_m > _MOST_FOR_CHANNELS_M:
        problem = (
            "the network is too large for a channel plan. Widen grid.sample_spacing_m, or plan it in regions."
        )
        raise source.error(("channels",), problem)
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
    if levels and sites.rank.any():
        raise source.error(
            ("sites",),
            "two are at one place, but a table of levels allows only one option at each site. Remove one.",
        )
    options = [option for each in (sites, *references.values()) for option in dict.fromkeys(each.option)]
    stations, far = stations_of(file.stations or (), geometry, source)
    all_notes = (
        *notes,
        *far,
        *joins,
        *gaps,
        *remarks,
        *rules.catalogue.notes(options),
        *[LEVELS_NOTE] * bool(levels),
    )
    railway = Railway(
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
        stations,
    )
    if levels:
        return railway
    heights_m = np.concatenate([sites.height_m, *(each.height_m for each in references.values())])
    more = model_notes(conditions.environments, file, heights_m, railway.longest_reach_m)
    return replace(railway, notes=(*all_notes, *more))


READER = Reader(ROW_TYPES, resolve)
