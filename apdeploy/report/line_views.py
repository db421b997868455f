"""The line as a strip or a map, and the link along it. A plan fills the traces by their role."""

from itertools import cycle

import numpy as np

from apdeploy.propagation.diffraction import EARTH_RADIUS_KM, Wave
from apdeploy.report.relief import packed_ground, relief_image
from apdeploy.report.scenery import Scenery, Span
from apdeploy.report.style import COLOURS, INK, Spec, base_layout, faint, literal
from apdeploy.support.quantities import QUANTITIES

_SPAN_COLOURS = {"station": "#8a94a1", "curve": COLOURS[4], "tunnel": "#8a94a1", "open air": COLOURS[2]}
_OTHER_SPAN_COLOURS = (COLOURS[3], "#7B5EA7", "#A6761D", "#1B9E9E", "#B8B800")
_MARGIN = {"l": 85, "r": 20}  # alike, so that the strip stands right above the profile
_HIGHEST_DRAWN_DBM = -40  # the peaks right under the masts would flatten the rest
HIGHEST_DRAWN_RATIO_DB = 60
_MOST_MAP_POINTS = 3000
_MOST_NAMED_TRACKS = 8
_LARGE_MAP_KM = 150  # beyond which full-sized masts would hide the levels


def _trace(role: str, name: str, **style: object) -> Spec:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [],
        "y": [],
        "meta": {"role": role},
    } | style


def _sites(**style: object) -> list[Spec]:
    marker = {"symbol": "triangle-up", "size": 11, "color": INK, "line": {"color": "white", "width": 1}}
    failed = {"symbol": "x", "size": 14, "color": COLOURS[1], "line": {"color": "white", "width": 1}}
    return [
        _trace("sites", "site", mode="markers", marker=marker, hoverinfo="text", **style),
        _trace("failed", "site that is down", mode="markers", marker=failed, hoverinfo="skip", **style),
    ]


def _bands(
    spans: list[Span], low: float, high: float, opacity: float, lane_step: float, **style: object
) -> list[Spec]:
    """A trace for each kind of stretch, so that it has an entry in the legend."""
    kinds = list(dict.fromkeys(each.what for each in spans))
    others = [what for what in kinds if what not in _SPAN_COLOURS]
    colours = _SPAN_COLOURS | dict(zip(others, cycle(_OTHER_SPAN_COLOURS)))

    def heights(span: Span) -> list[float | None]:
        return [*(y - span.lane * lane_step for y in (low, high, high, low)), None]

    return [
        _trace(
            "band",
            literal(what),
            fill="toself",
            fillcolor=faint(colours[what], opacity),
            line={"width": 0},
            hoverinfo="skip",
            **style,
        )
        | {
            "x": [
                x
                for each in spans
                if each.what == what
                for x in (*[each.start_m / 1000] * 2, *[each.end_m / 1000] * 2, None)
            ],
            "y": [y for each in spans if each.what == what for y in heights(each)],
            "customdata": [each.lane for each in spans if each.what == what for _ in range(5)],
        }
        for what in kinds
    ]


def extent_km(scenery: Scenery) -> list[float]:
    ends_m = [each.offset_m + end_m for each in scenery.tracks for end_m in (each.start_m, each.end_m)]
    ends_m += [end_m for each in scenery.spans for end_m in (each.start_m, each.end_m)]
    pad_m = 0.015 * (max(ends_m) - min(ends_m))
    return [(min(ends_m) - pad_m) / 1000, (max(ends_m) + pad_m) / 1000]


def map_points(scenery: Scenery) -> list[int]:
    """The values of a profile that the map shows."""
    count = 0 if scenery.map_m is None else len(scenery.map_m)
    return list(range(0, count, count // _MOST_MAP_POINTS + 1))


def map_origin_m(scenery: Scenery) -> list[float]:
    return [0.0, 0.0] if scenery.map_m is None else scenery.map_m.min(axis=0).tolist()


def layout_view(scenery: Scenery) -> Spec:
    return _strip(scenery) if scenery.map_m is None else _map(scenery)


def _strip(scenery: Scenery) -> Spec:
    x = [x for each in scenery.tracks for x in (each.start_m / 1000, each.end_m / 1000, None)]
    track = _trace("track", "track", line={"color": "#566170", "width": 2}, hoverinfo="skip") | {
        "x": x,
        "y": [-each.lane for each in scenery.tracks for _ in range(3)],
    }
    stations = [each for each in scenery.spans if each.what == "station" and each.lane == 0]
    named = [(each.name, each.start_m + each.end_m) for each in stations]
    named = named or [(each.name, each.start_m + each.end_m) for each in scenery.tracks if each.lane == 0]
    angle = -90 if len(named) > 6 else 0
    names = {
        "tickvals": [twice_m / 2000 for _, twice_m in named],
        "ticktext": [literal(name) for name, _ in named],
    }
    names_only = _trace("names", "", xaxis="x2", showlegend=False, hoverinfo="skip", opacity=0) | {
        "x": x,
        "y": track["y"],
    }
    labelled = [each for each in scenery.spans if each.is_labelled]
    labels = _trace("labels", "", mode="text", textfont={"size": 11}, hoverinfo="skip") | {
        "x": [(each.start_m + each.end_m) / 2000 for each in labelled],
        "y": [-each.lane - 0.55 for each in labelled],
        "text": [literal(each.name) for each in labelled],
    }
    lower = max(0, len(scenery.lanes) - 1)
    lanes = {"tickvals": [-lane for lane in range(lower + 1)], "ticktext": list(map(literal, scenery.lanes))}
    half = 0.3 if lower or labelled else 0.45
    layout = base_layout(170 + 45 * lower + 20 * bool(labelled)) | {
        "margin": _MARGIN,
        "xaxis": {
            "title": {"text": "chainage, km"},
            "range": extent_km(scenery),
            "showgrid": False,
            "ticks": "outside",
        },
        "xaxis2": names
        | {
            "overlaying": "x",
            "matches": "x",
            "side": "top",
            "tickangle": angle,
            "showgrid": False,
            "tickfont": {"size": 11},
        },
        "yaxis": {"visible": bool(lower), "range": [-1 - lower, 1.2], "fixedrange": True, "showgrid": False}
        | lanes,
        "showlegend": False,
        "hovermode": "closest",
    }
    return {
        "data": [*_bands(scenery.spans, -half, half, 0.55, 1), track, names_only, labels, *_sites()],
        "layout": layout,
    }


def _map(scenery: Scenery) -> Spec:
    assert scenery.map_m is not None
    east_km, north_km = np.round(
        (scenery.map_m - map_origin_m(scenery))[map_points(scenery)].T / 1000, 3
    ).tolist()
    colours = {
        "size": 5,
        "colorscale": "Viridis",
        "showscale": True,
        "colorbar": {"title": {"text": scenery.axis_label, "side": "right"}, "thickness": 14},
    }
    outline = _trace(
        "track",
        "track",
        mode="markers",
        marker={"size": 3, "color": "#aab2bd"},
        hoverinfo="skip",
        showlegend=False,
    )
    levels = _trace(
        "levels",
        "level",
        mode="markers",
        marker=colours,
        showlegend=False,
        hoverinfo="skip",  # or these points would take the clicks that are meant for a mast
    )
    sites, failed = _sites()
    is_large = max(max(east_km), max(north_km)) > _LARGE_MAP_KM
    sites["marker"] |= {"size": 8 if is_large else 13, "color": "white", "line": {"color": INK, "width": 1.5}}
    layout: Spec = base_layout(540) | {
        "xaxis": {"title": {"text": "east, km"}},
        "yaxis": {"title": {"text": "north, km"}, "scaleanchor": "x"},
        "hovermode": "closest",
        "showlegend": True,
    }
    places, marks = {"x": east_km, "y": north_km}, []
    if scenery.has_actions:
        sites["name"] = "build"
        looks = {
            "keep": ("circle", COLOURS[0]),
            "upgrade": ("diamond", COLOURS[4]),
            "retire": ("x-thin", COLOURS[1]),
        }
        for action, (symbol, colour) in looks.items():
            outline_of = (
                {"color": colour, "width": 2.5} if action == "retire" else {"color": "white", "width": 1.5}
            )
            marker = {
                "symbol": symbol,
                "size": sites["marker"]["size"] - 1,
                "color": colour,
                "line": outline_of,
            }
            marks.append(_trace(action, action, mode="markers", marker=marker, hoverinfo="text"))
    if scenery.paths is not None:
        layout["images"] = [relief_image(scenery.paths.ground, map_origin_m(scenery))]
        for axis in ("xaxis", "yaxis"):
            layout[axis] |= {"showgrid": False, "zeroline": False}
        ring = {"symbol": "circle-open", "size": 16, "color": COLOURS[1], "line": {"width": 3}}
        marks.append(
            _trace("place", "place of the path below", mode="markers", marker=ring, hoverinfo="skip")
        )
    return {
        "data": [*[outline | places] * bool(scenery.spans), levels | places, sites, *marks, failed],
        "layout": layout,
    }


def path_view(scenery: Scenery) -> Spec | None:
    """All that the page needs to draw the serving path of any place."""
    if scenery.paths is None or scenery.map_m is None:
        return None
    paths, origin_m = scenery.paths, map_origin_m(scenery)
    east_m, north_m = np.rint(scenery.map_m - origin_m).astype(int).T.tolist()
    axes = {
        "xaxis": {"title": {"text": "distance from the mast, km"}},
        "yaxis": {"title": {"text": "height, m"}},
    }
    return {
        "ground": packed_ground(paths.ground, origin_m),
        "east": east_m,
        "north": north_m,
        "clutter": paths.clutter_height_m.tolist(),
        "trainHeight": paths.train_height_m,
        "wavelength": Wave(paths.frequency_mhz / 1000).length_m,
        "earthRadius": 1000 * EARTH_RADIUS_KM,
        "layout": base_layout(340) | axes | {"margin": _MARGIN},
    }


def profile_view(scenery: Scenery) -> Spec:
    """Sites and handovers stand on a second axis, along the top."""
    quantity = QUANTITIES[scenery.quantity]
    hover = {"hovertemplate": f"%{{y:.3~r}} {quantity.unit} at %{{x:.3f}} km<br>%{{text}}<extra></extra>"}
    handover = {"symbol": "line-ns-open", "size": 9, "color": "#566170"}
    served = {"odd site serves": COLOURS[0], "even site serves": COLOURS[5]}
    if scenery.is_dual:  # the line changes network where the other becomes the worse, which is no handover
        served = {"red network is the worse": "#B2182B", "blue network is the worse": COLOURS[0]}
    traces = [
        *_bands(scenery.spans, 0, 1, 0.13, 0, yaxis="y2"),
        _trace(
            "envelope",
            "any one site down",
            line={"color": "#9aa3ae", "width": 1},
            hoverinfo="skip",
        ),
        *(
            _trace("served", name, line={"color": colour, "width": 1.8}, **hover)
            for name, colour in served.items()
        ),
        _trace("down", "this site down", line={"color": COLOURS[1], "width": 2.2}, hoverinfo="skip"),
        _trace(
            "limit", scenery.limit_label, line={"color": INK, "width": 1.3, "dash": "dash"}, hoverinfo="skip"
        ),
        _trace(
            "handovers",
            "handover",
            mode="markers",
            marker=handover,
            yaxis="y2",
            hoverinfo="skip",
            visible=not scenery.is_dual,
        ),
        *_sites(yaxis="y2"),
    ]
    scale = (
        {"type": "log", "dtick": 1, "tickformat": "~g"}
        if quantity.unit == "%"
        else {"autorangeoptions": {"clipmax": _HIGHEST_DRAWN_DBM}}
    )
    is_end_to_end = any(each.offset_m for each in scenery.tracks)
    layout: Spec = base_layout(440) | {
        "margin": _MARGIN,
        "xaxis": {
            "title": {"text": "distance along the branches in turn, km" if is_end_to_end else "chainage, km"},
            "range": extent_km(scenery),
        },
        "yaxis": {"title": {"text": scenery.axis_label}, "domain": [0, 0.91]} | scale,
        "yaxis2": {"visible": False, "range": [0, 1], "fixedrange": True, "anchor": "x"},
        "plot_bgcolor": "rgba(0, 0, 0, 0)",
        "hovermode": "closest",
    }
    if is_end_to_end and len(scenery.tracks) <= _MOST_NAMED_TRACKS:
        rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": "#566170", "width": 1}}
        layout["shapes"] = [
            rule | {"x0": each.offset_m / 1000, "x1": each.offset_m / 1000} for each in scenery.tracks[1:]
        ]
        label = {
            "yref": "paper",
            "xanchor": "left",
            "yanchor": "top",
            "showarrow": False,
            "font": {"size": 11},
            "bgcolor": "white",
        }
        longest_m = max(each.end_m for each in scenery.tracks)
        named = [each for each in scenery.tracks if each.end_m > 0.2 * longest_m]
        layout["annotations"] = [  # in two rows, since a name may be wider than its branch
            label | {"x": each.offset_m / 1000, "y": (0.05, 0.1)[rank % 2], "text": literal(each.name)}
            for rank, each in enumerate(named)
        ]
        layout["yaxis"]["domain"] = [0.11, 0.91]
        layout["xaxis"] |= {"anchor": "free", "position": 0}  # under the names
    return {"data": traces, "layout": layout}


def carrier_view(scenery: Scenery) -> Spec | None:
    """The ratio of the wanted signal to the summed interference, under the profile."""
    if scenery.carrier_limits_db is None:
        return None
    traces = []
    names = ("same carrier", "adjacent carriers")
    for name, limit_db, colour in zip(
        names, scenery.carrier_limits_db, (COLOURS[0], COLOURS[2]), strict=True
    ):
        hover = "%{y:.1f} dB at %{x:.3f}<extra></extra>"
        traces.append(_trace("ratio", name, line={"color": colour, "width": 1.5}, hovertemplate=hover))
        dashes = {"color": colour, "width": 1.3, "dash": "dash"}
        limit = _trace("ratio limit", f"limit for the {name}", line=dashes, hoverinfo="skip")
        traces.append(limit | {"meta": {"role": "ratio limit", "value": limit_db}})
    axes = {
        "xaxis": {key: profile_view(scenery)["layout"]["xaxis"][key] for key in ("title", "range")},
        "yaxis": {"title": {"text": f"C/I, dB (drawn up to {HIGHEST_DRAWN_RATIO_DB})"}},
    }
    return {"data": traces, "layout": base_layout(300) | axes | {"margin": _MARGIN}}
