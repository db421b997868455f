"""Reading the tunnel flag and the line speed from the attributes of a line in a map."""

import re
from collections.abc import Mapping
from typing import Any

from apdeploy.support.errors import blamed_on
from apdeploy.tables.headings import MILE_M, folded
from apdeploy.tables.truths import read_tunnel_flag

_SPEED = re.compile(r"(\d+(?:[.,]\d+)?)\s*(mph|km/?h|kph)?")
# A Shapefile truncates a key such as maxspeed:forward to ten letters.
_SPEED_KEY = re.compile(
    r"(?:speed(?=_[km])|line_?speed|max_?speed|v_?max)(?:_(kmh|km_h|kph|mph))?(?:_(?:f|b)(?:orward|ackward)?)?"
)
_HIGHEST_SPEED_KMH = 700
_TUNNEL_KEY = re.compile(r"(?:i[sn][_ ]?)?tunnel(?:[_ ]?(?:yn|y_n|flag))?\??")
_KINDS = ("structure", "structure_type", "type", "kind", "category")  # attributes whose value may be "tunnel"


def flattened(properties: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the attributes with lower-case keys, including any nested OpenStreetMap tags."""
    found = {str(key).strip().casefold(): value for key, value in properties.items()}
    if isinstance(found.get("tags"), dict):
        found = flattened(found.pop("tags")) | found
    if isinstance(found.get("other_tags"), str):
        pairs = re.findall(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"', found.pop("other_tags"))
        found = flattened(dict(pairs)) | {key: value for key, value in found.items() if value is not None}
    return found


def tunnel_flag(attributes: Mapping[str, Any], place: str) -> bool | None:
    """Return whether the line is in a tunnel, or None if the attributes do not say."""
    keys = sorted((each for each in attributes if "tunnel" in each and _TUNNEL_KEY.fullmatch(each)), key=len)
    key = keys[0] if keys else "tunnel"
    with blamed_on(f"{place}, {key}"):
        flag = read_tunnel_flag(attributes.get(key))
    if flag is None:
        kinds = {str(attributes[each]).strip().casefold() for each in _KINDS if each in attributes}
        return "tunnel" in kinds or attributes.get("location") == "underground" or None
    return flag


def speed_keys(attributes: Mapping[str, Any]) -> list[str]:
    """Return the attributes that hold a line speed. If there is a `speed_kmh`, the others are ignored."""
    keys = [
        key
        for key, value in attributes.items()
        if ("speed" in key or "max" in key) and value not in (None, "") and _SPEED_KEY.fullmatch(folded(key))
    ]
    return ["speed_kmh"] if "speed_kmh" in keys else keys


def speed_kmh_of(attributes: Mapping[str, Any], keys: list[str]) -> float | None:
    """Return the highest readable speed, over both directions and over values separated by semicolons."""
    speeds_kmh = [
        float(match[1].replace(",", ".")) * (MILE_M / 1000 if "mph" in (match[2] or key.casefold()) else 1)
        for key in keys
        for part in re.split(r"[;|]", str(attributes[key]))
        if (match := _SPEED.fullmatch(part.strip().lower()))
    ]
    return max((each for each in speeds_kmh if 0 < each <= _HIGHEST_SPEED_KMH), default=None)
