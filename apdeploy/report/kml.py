"""A main-line plan for Google Earth and for GIS programs."""

from typing import Any
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np

from apdeploy.plans.mainline.places import span
from apdeploy.plans.mainline.plan import MainlinePlan
from apdeploy.report.schedule import schedule_rows
from apdeploy.scenario.mainline.stretches import Stretch
from apdeploy.support.columns import heading_of, shown
from apdeploy.support.ownership import SIGNATURE

_LINES = {"track": ("ffb27200", 3), "gap": ("ff1f12c1", 7)}  # colours are alpha, blue, green and red


def _add(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    child.text = text
    return child


def _named(parent: Element, tag: str, name: str) -> Element:
    _add(child := _add(parent, tag), "name", name)
    return child


def _add_point(folder: Element, name: str, lon_lat: Any, values: dict[str, Any]) -> None:
    """Add a placemark. Its values go in ExtendedData, because viewers would render a description as HTML."""
    mark = _named(folder, "Placemark", name)
    data = _add(mark, "ExtendedData")
    for key, value in values.items():
        if value is not None and key not in ("site", "lon", "lat"):
            _add(_add(data, "Data", name=heading_of(key)), "value", shown(key, value))
    _add(_add(mark, "Point"), "coordinates", f"{lon_lat[0]:.7f},{lon_lat[1]:.7f}")


def _add_line(folder: Element, name: str, style: str, plan: MainlinePlan, stretch: Stretch) -> None:
    branch = plan.scenario.geometry.network.branches[stretch.branch]
    inner_m = branch.chainage_m[(branch.chainage_m > stretch.start_m) & (branch.chainage_m < stretch.end_m)]
    points = plan.scenario.geometry.lon_lat(
        branch.points_at(np.array([stretch.start_m, *inner_m, stretch.end_m]))
    )
    mark = _named(folder, "Placemark", name)
    _add(mark, "styleUrl", f"#{style}")
    _add(line := _add(mark, "LineString"), "tessellate", "1")
    _add(line, "coordinates", " ".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points.tolist()))


def plan_kml(plan: MainlinePlan) -> str:
    railway, network = plan.scenario, plan.scenario.geometry.network
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    root.append(Comment(f" {SIGNATURE} "))
    document = _named(root, "Document", railway.settings.title_block["project"] or railway.name)
    for name, (colour, width) in _LINES.items():
        _add(style := _add(_add(document, "Style", id=name), "LineStyle"), "color", colour)
        _add(style, "width", str(width))
    for title, rows in (("Sites", schedule_rows(plan)), ("Masts to retire", plan.retired())):
        folder = _named(document, "Folder", title) if rows else document
        for row in rows:
            _add_point(folder, row["site"], (row["lon"], row["lat"]), row)
    folder = _named(document, "Folder", "Track")
    for number, branch in enumerate(network.branches):
        _add_line(folder, branch.name, "track", plan, Stretch(number, 0.0, branch.length_m))
    found = plan.found
    for title, gaps in (
        ("Not covered", found.uncovered),
        ("Not covered with one mast down", found.uncovered_if_one_fails),
    ):
        folder = _named(document, "Folder", title) if gaps else document
        for each in gaps:
            _add_line(folder, span(network, each), "gap", plan, each)
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'
