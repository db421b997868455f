"""The traces that the strip, the map and the profiles share.

They start empty. The selected plan's data is added to each according to the `role` in its `meta`.
"""

from itertools import cycle

from apdeploy.report.diagram import FORBIDDEN, LineDiagram, Span
from apdeploy.report.style import COLOURS, INK, Spec, faint, literal

MARGIN = {"l": 85, "r": 20}  # the same for all plots, so that the strip lines up with the profiles
FAULT, BARRED = "#C1121F", "#5B2A86"

_SPAN_COLOURS = {
    "station": "#8a94a1",
    "curve": COLOURS[4],
    "tunnel": "#8a94a1",
    "open air": COLOURS[2],
    FORBIDDEN: BARRED,
}
_OTHER_SPAN_COLOURS = (COLOURS[3], "#1B9E9E", "#A6761D", "#B8B800", COLOURS[5])


def trace(role: str, name: str, **style: object) -> Spec:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [],
        "y": [],
        "meta": {"role": role},
    } | style


def site_traces(**style: object) -> list[Spec]:
    """Return the traces for ordinary sites, for fixed sites, and for the site that is down."""
    edge, text = {"color": "white", "width": 1}, {"textfont": {"size": 11, "color": INK}, "cliponaxis": False}
    site = {"symbol": "triangle-up", "size": 11, "color": INK, "line": edge}
    fixed = site | {"symbol": "square", "size": 9}
    failed = {"symbol": "x", "size": 14, "color": COLOURS[1], "line": edge}
    return [
        trace("sites", "site", mode="markers", marker=site, hoverinfo="text", **text, **style),
        trace("fixed", "fixed site", mode="markers", marker=fixed, hoverinfo="text", **text, **style),
        trace("failed", "site that is down", mode="markers", marker=failed, hoverinfo="skip", **style),
    ]


def fault_traces(diagram: LineDiagram, width: float, **style: object) -> list[Spec]:
    """Return the traces for faults. Markers keep a fault visible even if it is shorter than a pixel."""
    gap = "over the outage limit" if diagram.has_outages else "not covered"
    stretches = [
        trace(
            role,
            name,
            mode="lines+markers",
            line={"color": colour, "width": width},
            hoverinfo="text",
            **style,
        )
        | {"marker": {"size": width, "symbol": "square", "color": colour}}
        for role, name, colour in (
            ("gap with a site down", f"{gap} with a site down", "#F08A4B"),
            ("gap", gap, FAULT),
        )
    ]
    ring = {"symbol": "diamond-open", "size": 13, "color": FAULT, "line": {"width": 2.5}}
    return [
        *stretches,
        trace("short handover", "handover too short", mode="markers", marker=ring, hoverinfo="text", **style),
    ]


def bands(
    spans: list[Span], low: float, high: float, opacity: float, lane_step: float, **style: object
) -> list[Spec]:
    """Return a trace for each kind of stretch, so that each kind has an entry in the legend."""
    kinds = list(dict.fromkeys(each.what for each in spans))
    others = [what for what in kinds if what not in _SPAN_COLOURS]
    colours = _SPAN_COLOURS | dict(zip(others, cycle(_OTHER_SPAN_COLOURS)))

    def band(what: str) -> Spec:
        own = [each for each in spans if each.what == what]
        edge = {"width": float(what == FORBIDDEN), "color": faint(colours[what], opacity)}
        look = {
            "fill": "toself",
            "fillcolor": faint(colours[what], opacity),
            "line": edge,
            "hoverinfo": "skip",
        }
        return trace("band", literal(what), **look, **style) | {
            "x": [x for each in own for x in (*[each.start_m / 1000] * 2, *[each.end_m / 1000] * 2, None)],
            "y": [
                y
                for each in own
                for y in (*(it - each.lane * lane_step for it in (low, high, high, low)), None)
            ],
            "meta": {"role": "band", "lanes": [each.lane for each in own for _ in range(5)]},
        }

    return list(map(band, kinds))


def chainage_axis(diagram: LineDiagram) -> Spec:
    ends_m = [each.offset_m + end_m for each in diagram.tracks for end_m in (each.start_m, each.end_m)]
    ends_m += [end_m for each in diagram.spans for end_m in (each.start_m, each.end_m)]
    pad_m = 0.015 * (max(ends_m) - min(ends_m))
    return {
        "title": {
            "text": "distance along the branches in turn, km" if diagram.is_end_to_end else "chainage, km"
        },
        "range": [(min(ends_m) - pad_m) / 1000, (max(ends_m) + pad_m) / 1000],
    }
