"""Which of a file's lines are the track that the user means."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from apdeploy.importing.survey import Feature
from apdeploy.support.arrays import segment_lengths_m
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.wording import TextTable

METROS = ("subway", "light_rail", "monorail")
_TRACK = ("rail", "narrow_gauge", "tram", *METROS)
# The attributes that name a line, those for the whole line first.
_NAMING = ("line", "line_ref", "route", "ref", "line_name", "lib_ligne", "name", "code_ligne", "elr")


def length_km(feature: Feature) -> float:
    """Of a feature on the plane."""
    return float(segment_lengths_m(feature.points).sum()) / 1000


def names_of(feature: Feature) -> list[str]:
    return [part.strip() for key in _NAMING for part in feature.tags.get(key, "").split(";") if part.strip()]


def _why_unused(feature: Feature, has_railway_tags: bool) -> str | None:
    tags = feature.tags
    if (
        tags.get("railway", tags.get("status"))
        in ("disused", "abandoned", "razed", "construction", "proposed")
        or tags.get("disused") == "yes"
    ):
        return "disused or unbuilt track"
    if has_railway_tags and tags.get("railway") not in _TRACK:
        return (
            "disused or unbuilt track"
            if any(key.endswith(":railway") for key in tags)
            else "lines that are not track"
        )
    return (
        "sidings, yards and crossovers"
        if tags.get("service") in ("siding", "yard", "spur", "crossover")
        else None
    )


def running_track(lines: list[Feature]) -> tuple[list[Feature], Counter[str]]:
    """With the kilometres that were dropped, by reason."""
    has_railway_tags = any(feature.tags.get("railway") in _TRACK for feature in lines)
    kept, dropped = [], Counter[str]()
    for feature in lines:
        if reason := _why_unused(feature, has_railway_tags):
            dropped[reason] += round(1000 * length_km(feature))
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
            features[0].tags.get("railway", ""),
            f"{sum(map(length_km, features)):,.1f}",
            next((each for each in names_of(features[0]) if each != name), ""),
        ]
        for name, features in sorted(groups.items(), key=lambda group: -sum(map(length_km, group[1])))
    ]
    return TextTable("Lines", "", ["line", "kind", "km of track", "also called"], rows, "<<><")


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


def stations_of(points: list[Feature], lines: list[Feature]) -> list[Feature]:
    """Named points that are stations, less those of other lines or of another kind of railway."""
    named = [each for each in points if "name" in each.tags]
    stations = [each for each in named if each.tags.get("railway", "station") in ("station", "halt")]
    stations = (
        stations
        if len(stations) > 1
        else [each for each in named if each.tags.get("railway") in ("station", "halt", "stop", "tram_stop")]
    )
    kinds, names = (
        {each.tags.get("railway") for each in lines},
        {name.casefold() for each in lines for name in names_of(each)},
    )
    alike = [each for each in stations if each.tags.get("station") in kinds - {None}]
    stations = alike if len(alike) > 1 else stations
    own = [
        each
        for each in stations
        if "line" not in each.tags or names & set(each.tags["line"].casefold().split(";"))
    ]
    return own if len(own) > 1 else stations
