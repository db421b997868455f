"""What the readers of designed alignments share: elements with exact lengths and radii."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from apdeploy.importing.survey import Feature
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError

ALIGNMENT = "alignment"  # the attribute that the elements of one alignment share
_STEP_M = 5.0
_LONGEST_M = 1e7


def without_namespaces(root: Element) -> Element:
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def number(element: Element, key: str, default: float | None = None) -> float:
    """Read an attribute as a number. INF, which is the radius of a straight, is accepted."""
    text = element.get(key, "").strip()
    if not text and default is not None:
        return default
    try:
        if not math.isnan(value := float(text)):
            return value
    except ValueError:
        pass
    found = f"has {key}={text!r}" if text else f"has no {key}"
    raise InputError(f"a <{element.tag}> {found}. Give it a number, or export the file again.")


def curvature(radius_m: float) -> float:
    return 1 / radius_m if radius_m else 0.0


def shape_m(length_m: float, first: float, last: float) -> tuple[np.ndarray, float]:
    """Return the points of an element that starts eastward from 0, as complex numbers, and its last heading.

    Its curvature changes linearly from `first` to `last`, as in a clothoid. A positive curvature turns left.
    """
    if not 0 < length_m < _LONGEST_M:
        raise InputError(f"an element is {length_m:g} m long. Check the file's lengths and units.")
    steps = 2 * math.ceil(length_m / _STEP_M / 2) if first or last else 2
    along_m = (np.arange(steps) + 0.5) * length_m / steps
    headings = along_m * (first + (last - first) * along_m / length_m / 2)
    return np.append(0, np.cumsum(np.exp(1j * headings) * length_m / steps)), length_m * (first + last) / 2


def elements(
    points_m: Floats, chainage_m: tuple[float, float], curvatures: tuple[float, float], like: Feature
) -> list[Feature]:
    """Convert an element to features of constant radius, with the attributes of `like`.

    A transition curve becomes two halves, each with the radius of its outer end. Together they turn through
    the same angle as the real curve.
    """
    whole = Feature(points_m, like.tags, like.is_tunnel, like.speed_kmh, None, None, chainage_m)
    is_a_transition, half_m = curvatures[0] != curvatures[1], whole.length_m / 2
    parts = [whole.part(0, half_m), whole.part(half_m, 2 * half_m)] if is_a_transition else [whole]
    return [
        Feature(part.points, like.tags, like.is_tunnel, like.speed_kmh, None, radius_m, part.chainage_m)
        for part, each in zip(parts, curvatures, strict=False)
        for radius_m in [round(abs(1 / each), 3) if each else math.inf]
    ]
