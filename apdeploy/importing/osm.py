"""OpenStreetMap: XML and PBF through osmium, and Overpass JSON."""

from collections import defaultdict
from itertools import groupby
from pathlib import Path
from typing import Any

from apdeploy.importing.survey import OSM_CREDIT, Survey
from apdeploy.support.errors import InputError

_ROUTES = ("railway", "train", "subway", "light_rail", "tram", "tracks")


class _Collector:
    """Ways take the names of the routes that they belong to, so that a line can be picked by either."""

    def __init__(self) -> None:
        self._survey = Survey(credit=OSM_CREDIT)
        self._ways: list[tuple[int, list[Any], dict[str, str]]] = []
        self._routes: dict[int, set[str]] = defaultdict(set)

    def node(self, point: Any, tags: dict[str, str]) -> None:
        if "railway" in tags and "name" in tags:
            self._survey.add("Point", point, tags)

    def way(self, number: int, points: list[Any], tags: dict[str, str]) -> None:
        if any(key.endswith("railway") for key in tags):
            self._ways.append((number, points, tags))

    def relation(self, ways: list[int], tags: dict[str, str]) -> None:
        for number in ways if tags.get("route") in _ROUTES else ():
            self._routes[number].add(tags.get("ref") or tags.get("name") or "")

    def finish(self) -> Survey:
        for number, points, tags in self._ways:
            routes = {"route": ";".join(sorted(self._routes[number]))}
            # An extract lacks the nodes beyond its edge.
            for run in [
                list(each) for known, each in groupby(points, lambda point: point is not None) if known
            ] or [[]]:
                self._survey.add("LineString", run, tags | routes)
        return self._survey


def read_osm(path: Path, form: str) -> Survey:
    import osmium

    found = _Collector()
    keys = osmium.filter.KeyFilter("railway", "route", "disused:railway", "abandoned:railway")
    try:
        # The path is absolute, since osmium would fetch a name that looks like an address.
        each: Any
        for each in (
            osmium.FileProcessor(osmium.io.File(str(path.absolute()), form))
            .with_locations()
            .with_filter(keys)
        ):
            tags = dict(each.tags)
            if each.is_node() and each.location.valid():
                found.node([each.lon, each.lat], tags)
            elif each.is_way():
                found.way(
                    each.id,
                    [[node.lon, node.lat] if node.location.valid() else None for node in each.nodes],
                    tags,
                )
            elif each.is_relation():
                found.relation([member.ref for member in each.members if member.type == "w"], tags)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: cannot be read as OpenStreetMap data ({error}). Export it again."
        ) from None
    return found.finish()


def read_overpass(path: Path, elements: Any) -> Survey:
    found = _Collector()
    try:
        nodes = {
            each["id"]: [each["lon"], each["lat"]]
            for each in elements
            if each["type"] == "node" and "lon" in each
        }
        for each in elements:
            tags = each.get("tags", {})
            if each["type"] == "node":
                found.node(nodes.get(each["id"]), tags)
            elif each["type"] == "way":
                drawn = [point and [point["lon"], point["lat"]] for point in each.get("geometry", [])]
                found.way(each["id"], drawn or [nodes.get(number) for number in each.get("nodes", [])], tags)
            elif each["type"] == "relation":
                found.relation(
                    [member["ref"] for member in each.get("members", []) if member["type"] == "way"], tags
                )
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: is not Overpass JSON ({error!r}). Export it again, with `out geom`."
        ) from None
    return found.finish()
