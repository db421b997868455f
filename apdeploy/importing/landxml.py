"""The horizontal alignments of a LandXML file."""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from apdeploy.importing.alignments import ALIGNMENT, curvature, elements, number, shape_m
from apdeploy.importing.survey import Feature, Survey, total_m
from apdeploy.support.errors import InputError, blamed_on, suggest
from apdeploy.tables.headings import FOOT_M, MILE_M
from apdeploy.track.plane import LOCAL, parse_crs

_UNITS_M = {"meter": 1.0, "millimeter": 1e-3, "centimeter": 1e-2, "kilometer": 1e3}
_UNITS_M |= {"foot": FOOT_M, "USSurveyFoot": 1200 / 3937, "inch": FOOT_M / 12, "mile": MILE_M}
# The chord computed from an element's length and radius may differ from the distance between its ends by this
# share of its length.
_MOST_MISFIT = 0.02
_MOST_GAP_M = 1.0


class _Reader:
    def __init__(self, root: Element) -> None:
        units = root.find("Units/*[@linearUnit]")
        unit = "" if units is None else units.get("linearUnit", "")
        if unit not in _UNITS_M:
            found = f"has the linearUnit {unit!r}" if unit else "states no linearUnit under <Units>"
            raise InputError(f"{found}. {suggest(unit, _UNITS_M)}")
        self.unit_m = _UNITS_M[unit]
        self._named = {each.get("name"): each.text for each in root.iter("CgPoint")}

    def _points_m(self, text: str | None, size: int = 0) -> np.ndarray:
        """Parse coordinates into complex numbers, east + i north. LandXML writes the northing first."""
        try:
            values = np.array((text or "").split(), float)
            north, east = values.reshape(-1, size or len(values)).T[:2]
        except ValueError:
            raise InputError(
                f"{(text or '')[:60]!r} is not a northing and an easting. Correct it, or export the file "
                "again."
            ) from None
        return (east + 1j * north) * self.unit_m

    def _point_m(self, element: Element, name: str) -> complex:
        if (point := element.find(name)) is None:
            raise InputError(f"a <{element.tag}> has no <{name}>. Export the alignment with its coordinates.")
        return complex(self._points_m((point.text or "").strip() or self._named.get(point.get("pntRef")))[0])

    def _measures(self, element: Element, start_m: complex, end_m: complex) -> tuple[float, float, float]:
        """Return an element's length, and its curvature at each end."""
        turn = {"ccw": 1, "cw": -1}.get(element.get("rot", ""))
        if element.tag == "Line":
            return number(element, "length", abs(end_m - start_m) / self.unit_m) * self.unit_m, 0.0, 0.0
        if turn is None:
            raise InputError(f'a <{element.tag}> needs rot="cw" or rot="ccw". Export the file again.')
        if element.tag == "Spiral":
            first, last = (
                turn * curvature(abs(number(element, key)) * self.unit_m)
                for key in ("radiusStart", "radiusEnd")
            )
            return number(element, "length") * self.unit_m, first, last
        radius_m, length_m = (abs(number(element, key, 0.0)) * self.unit_m for key in ("radius", "length"))
        if not (radius_m and length_m):
            centre_m = self._point_m(element, "Center")
            radius_m = radius_m or abs(start_m - centre_m)
            swept = turn * (np.angle(end_m - centre_m) - np.angle(start_m - centre_m)) % (2 * math.pi)
            length_m = length_m or radius_m * float(swept)
        return length_m, turn * curvature(radius_m), turn * curvature(radius_m)

    def _shape(self, element: Element) -> tuple[np.ndarray, float, tuple[float, float] | None]:
        """Return an element's points, its length, and its curvatures, which are None for a polyline."""
        if element.tag not in ("Line", "Curve", "Spiral", "IrregularLine"):
            raise InputError(
                f"a <{element.tag}> cannot be read. Export the alignment as lines, curves and spirals."
            )
        start_m, end_m = self._point_m(element, "Start"), self._point_m(element, "End")
        if element.tag == "IrregularLine":
            inner = [
                self._points_m(each.text, int(each.tag[-2]))
                for each in element
                if each.tag.startswith("PntList")
            ]
            points_m = np.concatenate([[start_m], *inner, [end_m]])
            return points_m, float(abs(np.diff(points_m)).sum()), None
        length_m, first, last = self._measures(element, start_m, end_m)
        if length_m < 0.01 and abs(end_m - start_m) < 0.01:
            return np.array([start_m, end_m]), 0.0, None
        points_m = shape_m(length_m, first, last)[0]
        if abs(abs(points_m[-1]) - abs(end_m - start_m)) > _MOST_MISFIT * length_m + 0.01:
            raise InputError(
                f"a <{element.tag}> of {length_m:.1f} m does not fit between its ends, which are "
                f"{abs(end_m - start_m):.1f} m apart. Check its length and radius."
            )
        return start_m + points_m * (end_m - start_m) / points_m[-1], length_m, (first, last)

    def alignment(self, alignment: Element, tags: dict[str, str]) -> list[Feature]:
        found, reached_m = list[Feature](), number(alignment, "staStart", 0.0) * self.unit_m
        for index, element in enumerate(alignment.findall("CoordGeom/*"), start=1):
            if element.tag == "Feature":
                continue
            with blamed_on(f"alignment {tags['name']!r}, element {index}"):
                complex_m, length_m, curvatures = self._shape(element)
                points_m = np.column_stack([complex_m.real, complex_m.imag])
                if found and (gap_m := math.dist(found[-1].points[-1], points_m[0])) > _MOST_GAP_M:
                    raise InputError(
                        f"starts {gap_m:,.1f} m from the end of the one before it. Close the gap."
                    )
            if length_m:
                points_m[0] = found[-1].points[-1] if found else points_m[0]
                like = Feature(points_m, tags, chainage_m=(reached_m, reached_m := reached_m + length_m))
                found += (
                    elements(points_m, (reached_m - length_m, reached_m), curvatures, like)
                    if curvatures
                    else [like]
                )
        return found


def read_landxml(root: Element, crs: str | None) -> Survey:
    """Read every alignment. `crs` is the coordinate system that the user named, if any."""
    reader, system = _Reader(root), root.find("CoordinateSystem")
    # An EPSG code of 0 means that there is none.
    code = None if system is None else system.get("epsgCode", "").removeprefix("EPSG:").lstrip("0")
    survey = Survey(crs=crs or (f"EPSG:{code}" if code else LOCAL))
    if not (crs or code):
        survey.notes.append(
            "The file gives no EPSG code, so the track is on a local plane. To place it, give --crs."
        )
    per_metre = 1 / parse_crs(str(survey.crs)).axis_info[0].unit_conversion_factor
    for index, alignment in enumerate(root.iter("Alignment"), start=1):
        tags = {"name": alignment.get("name") or str(index), ALIGNMENT: str(index)}
        tags |= {"status": "abandoned"} if alignment.get("state") in ("abandoned", "destroyed") else {}
        found = reader.alignment(alignment, tags)
        survey.lines += [replace(each, points=each.points * per_metre) for each in found]
        stated_m = number(alignment, "length", 0.0) * reader.unit_m
        if stated_m and abs(stated_m - (read_m := total_m(found))) > _MOST_GAP_M + 0.001 * stated_m:
            survey.notes.append(
                f"The alignment {tags['name']!r} states a length of {stated_m:,.0f} m, but its elements "
                f"come to {read_m:,.0f} m. Check that the export is complete."
            )
        if alignment.find("StaEquation") is not None:
            survey.notes.append(
                f"The station equations of {tags['name']!r} are not applied. Its chainage runs on from its "
                "start."
            )
    return survey
