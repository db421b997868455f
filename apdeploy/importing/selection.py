"""Which of a file's lines are the track that the user means."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import shapely

from apdeploy.importing.survey import Feature, shapes_of, total_m
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.wording import TextTable

METROS = ("subway", "light_rail", "monorail")
_TRACK = ("rail", "narrow_gauge", "tram", "funicular", *METROS)
# The attributes that name a line, those for the whole line first.
_NAMING = (
    *("line", "line_ref", "route", "ref", "line_name", "lib_ligne", "name", "code_ligne", "elr"),
    *("route_name", "rt_symbol", "folder"),
)
_JOINT_M = 5.0
_UNUSED = ("disused", "abandoned", "razed", "dismantled", "construction", "proposed", "planned", "closed")
_UNUSED_IN_FRANCE = re.compile(r"ferm|neut|d[ée]cl?\b|d[ée]class|vendu|retranch|projet", re.IGNORECASE)


def names_of(feature: Feature) -> list[str]:
    tags = feature.tags
    return [name for key in _NAMING if key in tags for part in tags[key].split(";") if (name := part.strip())]


def railway_of(feature: Feature) -> str | None:
    """The kind of railway, in OpenStreetMap's words. Geofabrik's extracts call that attribute fclass."""
    return feature.tags.get("railway", feature.tags.get("fclass", "")).casefold() or None


def is_unused(feature: Feature) -> bool:
    tags = feature.tags
    return (
        any(tags.get(key, "").casefold() in _UNUSED for key in ("railway", "status", "station"))
        or any(tags.get(key) == "yes" for key in ("disused", "abandoned"))
        or bool(_UNUSED_IN_FRANCE.match(tags.get("mnemo", tags.get("statut", ""))))
    )


def why_not_running_track(feature: Feature, has_railway_tags: bool) -> str | None:
    is_other = has_railway_tags and railway_of(feature) not in _TRACK
    if is_unused(feature) or (is_other and any(key.endswith(":railway") for key in feature.tags)):
        return "disused or unbuilt track"
    if is_other:
        return "lines that are not track"
    if feature.tags.get("service", "").casefold() in ("siding", "yard", "spur", "crossover"):
        return "sidings, yards and crossovers"
    return None


def running_track(lines: list[Feature]) -> tuple[list[Feature], dict[str, list[Feature]]]:
    """Return the lines that trains run on, and the other lines keyed by the reason for dropping them."""
    has_railway_tags = any(railway_of(feature) in _TRACK for feature in lines)
    kept, dropped = [], defaultdict(list)
    for feature in lines:
        if reason := why_not_running_track(feature, has_railway_tags):
            dropped[reason].append(feature)
        else:
            kept.append(feature)
    return kept, dropped


def line_table(lines: list[Feature]) -> TextTable:
    groups = defaultdict(list)
    for feature in lines:
        groups[next(iter(names_of(feature)), "(no name)")].append(feature)
    rows = [
        [
            name,
            railway_of(features[0]) or "",
            f"{total_m(features) / 1000:,.1f}",
            next((each for each in names_of(features[0]) if each != name), ""),
        ]
        for name, features in sorted(groups.items(), key=lambda group: -total_m(group[1]))
    ]
    return TextTable("Lines", "", ["line", "kind", "km of track", "also called"], rows, "<<><")


def structures_between(lines: list[Feature], others: list[Feature]) -> list[Feature]:
    """Return the tunnels and bridges in `others` that fill a gap in `lines`.

    Maps often give such structures their own names, so selecting a line by name misses them.
    """
    structures = [each for each in others if each.is_tunnel or each.is_bridge]
    if not structures:
        return []
    shapes = shapes_of(structures)
    ends = shapely.get_parts(shapely.boundary(shapely.multilinestrings(shapes_of(lines))))
    wholes = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapes)))
    tree = shapely.STRtree(ends)
    first, last = (tree.query(shapely.get_point(wholes, at), "dwithin", _JOINT_M)[0] for at in (0, -1))
    fillers = shapely.STRtree(wholes[np.intersect1d(first, last)])
    middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    return [structures[each] for each in np.unique(fillers.query(middles, "dwithin", 0.01)[0])]


def select(lines: list[Feature], name: str | None, where: Mapping[str, str]) -> list[Feature]:
    for key, value in where.items():
        known = sorted({feature.tags[key.casefold()] for feature in lines if key.casefold() in feature.tags})
        if not known:
            raise InputError(
                f"no line has the attribute {key!r}. "
                f"{suggest(key, sorted({each for line in lines for each in line.tags}))}"
            )
        if not (
            lines := [
                feature
                for feature in lines
                if feature.tags.get(key.casefold(), "").casefold() == value.casefold()
            ]
        ):
            raise InputError(f"no line has {key} = {value!r}. {suggest(value, known)}")
    if name is None:
        return lines
    if not (
        named := [feature for feature in lines if name.casefold() in map(str.casefold, names_of(feature))]
    ):
        raise InputError(
            f"no line is called {name!r}. "
            f"{suggest(name, dict.fromkeys(each for line in lines for each in names_of(line)))}"
        )
    return named
