"""OpenStreetMap: XML and PBF through osmium, and the answers of Overpass."""

from collections import defaultdict
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from apdeploy.importing.survey import OSM_CREDIT, Survey
from apdeploy.support.errors import InputError

# The kinds of route, each with the kind of track that it runs on.
_ROUTES = {"railway": "rail", "train": "rail", "tracks": "rail"} | {
    each: each for each in ("subway", "light_rail", "tram", "monorail", "funicular")
}

Tags = dict[str, str]
Member = tuple[str, int, str]  # n, w or r; its number; and its role


def _is_a_station(tags: Tags) -> bool:
    is_on_rails = any(tags.get(each) == "yes" for each in _ROUTES) or tags.get("station") in _ROUTES
    return tags.get("railway") in ("station", "halt") or (
        tags.get("public_transport") == "station" and is_on_rails
    )


class _Collector:
    """Collects nodes, ways and relations into a survey.

    A way gets the names of the routes that it belongs to, so that --line accepts either name.
    """

    def __init__(self) -> None:
        self._survey = Survey(credit=OSM_CREDIT)
        self.ways: dict[int, tuple[list[Any], Tags]] = {}
        self._relations: dict[int, tuple[list[Member], Tags]] = {}

    def node(self, point: Any, tags: Tags) -> None:
        if "name" in tags and ("railway" in tags or _is_a_station(tags)):
            self._survey.add("Point", point, tags)

    def way(self, number: int, points: list[Any], tags: Tags) -> None:
        known_points, known_tags = self.ways.get(number, ([], {}))
        self.ways[number] = (points if any(points) else known_points or points, tags or known_tags)

    def relation(self, number: int, members: list[Member], tags: Tags) -> None:
        if tags.get("route", tags.get("route_master")) in _ROUTES or _is_a_station(tags):
            self._relations[number] = members, tags

    def missing_ways(self) -> set[int]:
        """Return the ways that outline stations but were not read, because they have no tags."""
        stations = [members for members, tags in self._relations.values() if _is_a_station(tags)]
        return {number for members in stations for kind, number, _ in members if kind == "w"} - set(self.ways)

    def _routes(self) -> dict[int, list[Tags]]:
        """For each way, the tags of its routes and of the lines that those belong to."""
        masters: dict[int, list[Tags]] = defaultdict(list)
        found: dict[int, list[Tags]] = defaultdict(list)
        for members, tags in self._relations.values():
            for kind, number, _ in members:
                if kind == "r" and "route_master" in tags:
                    masters[number].append(tags)
        for number, (members, tags) in self._relations.items():
            for kind, way, role in members if "route" in tags else ():
                if kind == "w" and not role.startswith("platform"):
                    found[way] += [tags, *masters[number]]
        return found

    def finish(self) -> Survey:
        routes = self._routes()
        for members, tags in self._relations.values():
            outlines = [
                self.ways[number][0] for kind, number, _ in members if kind == "w" and number in self.ways
            ]
            if _is_a_station(tags) and "name" in tags and outlines:
                self._survey.add("Polygon", [[each for points in outlines for each in points if each]], tags)
        for number, (points, tags) in self.ways.items():
            if _is_a_station(tags):
                self._survey.add("Polygon", [list(filter(None, points))], tags)
                continue
            if not tags and routes[number]:  # Overpass gives a relation's ways without their tags
                tags = {"railway": _ROUTES[routes[number][0]["route"]]}
            if not any(key.endswith("railway") for key in tags):
                continue
            refs = {each.get("ref") or each.get("name") or "" for each in routes[number]}
            # A route is often called after its line and its ends, as in "Red line: West to East".
            names = {
                part
                for each in routes[number]
                for name in [each.get("name", "")]
                for part in (name.partition(":")[0], name)
            }
            named = {"route": ";".join(sorted(refs)), "route_name": ";".join(sorted(names))}
            # An extract lacks the nodes beyond its edge.
            runs = [list(each) for known, each in groupby(points, lambda point: point is not None) if known]
            for run in runs or [[]]:
                self._survey.add("LineString", run, tags | named, f"way {number}")
        return self._survey


def read_osm(path: Path, form: str) -> Survey:
    import osmium

    found = _Collector()
    keys = (
        "railway",
        "route",
        "route_master",
        "station",
        "public_transport",
        "disused:railway",
        "abandoned:railway",
    )

    def read(wanted: Any, only_ways: bool = False) -> None:
        # The path is absolute, since osmium would fetch a name that looks like an address.
        reader = osmium.FileProcessor(osmium.io.File(str(path.absolute()), form)).with_locations()
        each: Any
        for each in (
            reader.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)) if only_ways else reader
        ).with_filter(wanted):
            if each.is_node() and each.location.valid():
                found.node([each.lon, each.lat], dict(each.tags))
            elif each.is_way():
                points = [[node.lon, node.lat] if node.location.valid() else None for node in each.nodes]
                found.way(each.id, points, dict(each.tags))
            elif each.is_relation() and (each.tags.get("route") or "railway") in _ROUTES:
                found.relation(
                    each.id, [(one.type, one.ref, one.role) for one in each.members], dict(each.tags)
                )

    try:
        read(osmium.filter.KeyFilter(*keys))
        if missing := found.missing_ways():
            read(osmium.filter.IdFilter(missing), only_ways=True)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: cannot be read as OpenStreetMap data ({error}). Export it again."
        ) from None
    return found.finish()


def overpass_elements(root: Element) -> list[dict[str, Any]]:
    """Convert an Overpass answer in XML to the elements that the same answer would have in JSON."""

    def converted(element: Element) -> dict[str, Any]:
        centre = element.find("center")
        return {
            "type": element.tag,
            **element.attrib,
            **({} if centre is None else {"center": centre.attrib}),
            "tags": {each.get("k"): each.get("v") for each in element.findall("tag")},
            "geometry": [each.attrib if "lon" in each.attrib else None for each in element.findall("nd")],
            "members": list(map(converted, element.findall("member"))),
        }

    return list(map(converted, root))


def read_overpass(path: Path, elements: Any) -> Survey:
    def drawn(element: Any) -> list[Any]:
        return [point and [point["lon"], point["lat"]] for point in element.get("geometry", [])]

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
            elif "center" in each and _is_a_station(tags):
                found.node([each["center"]["lon"], each["center"]["lat"]], tags)
            elif each["type"] == "way":
                found.way(
                    each["id"], drawn(each) or [nodes.get(number) for number in each.get("nodes", [])], tags
                )
            elif each["type"] == "relation":
                members = each.get("members", [])
                found.relation(
                    each["id"], [(one["type"][0], one["ref"], one.get("role", "")) for one in members], tags
                )
                for member in members:
                    if member["type"] == "way" and member.get("geometry"):
                        found.way(member["ref"], drawn(member), {})
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: is not an answer from Overpass ({error!r}). Export it again, with `out geom`."
        ) from None
    return found.finish()
