"""The strip diagram of a line, and the plots of the outage and the level along it."""

from apdeploy.report.diagram import LineDiagram
from apdeploy.report.map_view import map_view
from apdeploy.report.style import COLOURS, INK, Spec, base_layout, literal
from apdeploy.report.traces import MARGIN, bands, chainage_axis, fault_traces, site_traces, trace

HIGHEST_DRAWN_RATIO_DB = 60
_LOWEST_DRAWN_DBM = -135
_MOST_NAMED_TRACKS = 8
_MOST_LEVEL_NAMES = 4  # with more names than this, they are written vertically
_LONGEST_NAME = 30


def layout_view(diagram: LineDiagram) -> Spec:
    return strip_view(diagram) if diagram.map_m is None else map_view(diagram)


def _names_axis(diagram: LineDiagram) -> tuple[Spec, int]:
    """Return a top axis that names the stations, or else the sections, and the height that it needs."""
    named = [(diagram.km(track, at_m), name) for name, track, at_m in diagram.stations]
    if not named and diagram.map_m is None and len(diagram.tracks) > 1:
        named = [((each.start_m + each.end_m) / 2000, each.name) for each in diagram.tracks if each.lane == 0]
    names = [
        name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for _, name in sorted(named)
    ]
    is_upright = len(names) > _MOST_LEVEL_NAMES
    axis = {"overlaying": "x", "matches": "x", "side": "top", "showgrid": False, "tickfont": {"size": 11}}
    axis |= {
        "tickvals": [x for x, _ in sorted(named)],
        "ticktext": list(map(literal, names)),
        "automargin": False,
    }
    axis |= {"tickangle": -90 * is_upright, "ticks": "outside", "ticklen": 3, "ticklabeloverflow": "allow"}
    return axis, 14 + round(6.3 * max(map(len, names))) if is_upright else 26 if names else 6


def strip_view(diagram: LineDiagram) -> Spec:
    places = {
        "x": [
            x
            for at, each in enumerate(diagram.tracks)
            for x in (diagram.km(at, each.start_m), diagram.km(at, each.end_m), None)
        ],
        "y": [-each.lane for each in diagram.tracks for _ in range(3)],
        "hoverinfo": "skip",
        "showlegend": False,
    }
    track = trace("track", "track", line={"color": "#566170", "width": 2}, **places)
    labelled = [each for each in diagram.spans if each.is_labelled]
    labels = trace("labels", "", mode="text", textfont={"size": 11, "style": "italic"}, hoverinfo="skip") | {
        "x": [(each.start_m + each.end_m) / 2000 for each in labelled],
        "y": [-each.lane - 0.46 for each in labelled],
        "text": [literal(each.name) for each in labelled],
        "showlegend": False,
    }
    lower, (names, top_px) = max(0, len(diagram.lanes) - 1), _names_axis(diagram)
    lanes = {"tickvals": [-lane for lane in range(lower + 1)], "ticktext": list(map(literal, diagram.lanes))}
    layout = base_layout(top_px + 100 * (1 + lower) + 62) | {
        "margin": MARGIN | {"t": top_px, "b": 62},
        "xaxis": chainage_axis(diagram) | {"showgrid": False, "ticks": "outside", "title": {"text": ""}},
        "xaxis2": names,
        "yaxis": {
            "visible": bool(lower),
            "range": [-0.55 - lower, 0.5],
            "fixedrange": True,
            "showgrid": False,
        }
        | lanes,
        "legend": {"y": 0, "yref": "container", "yanchor": "bottom"},
        "showlegend": True,
        "hovermode": "closest",
    }
    data = [
        *bands(diagram.spans, -0.1, 0.1, 0.55, 1),
        track,
        trace("names", "", xaxis="x2", opacity=0, **places),
    ]
    return {"data": [*data, labels, *fault_traces(diagram, 6), *site_traces()], "layout": layout}


def _name_branches(layout: Spec, diagram: LineDiagram) -> None:
    rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": "#566170", "width": 1}}
    layout["shapes"] = [
        rule | {"x0": each.offset_m / 1000, "x1": each.offset_m / 1000} for each in diagram.tracks[1:]
    ]
    label = {"yref": "paper", "xanchor": "left", "yanchor": "top", "showarrow": False, "font": {"size": 11}}
    longest_m = max(each.end_m for each in diagram.tracks)
    named = [each for each in diagram.tracks if each.end_m > 0.2 * longest_m]
    layout["annotations"] = [  # in two rows, since a name may be wider than its branch
        label
        | {
            "x": each.offset_m / 1000,
            "y": (0.06, 0.12)[rank % 2],
            "text": literal(each.name),
            "bgcolor": "white",
        }
        for rank, each in enumerate(named)
    ]
    layout["yaxis"]["domain"] = [0.13, 0.91]
    layout["xaxis"] |= {"anchor": "free", "position": 0}  # under the names


def _link_view(diagram: LineDiagram, unit: str, limit_label: str, y_axis: Spec, more: list[Spec]) -> Spec:
    """Plot a quantity along the line. Sites and handovers are marked on a second axis at the top."""
    hover = {"hovertemplate": f"%{{y:{'.3~r' if unit == '%' else '.1f'}}} {unit}<br>%{{text}}<extra></extra>"}
    served = {"odd site serves": COLOURS[0], "even site serves": COLOURS[5]}
    if diagram.is_dual:  # the curve switches to whichever network is worse, and that is not a handover
        served = {"red network is the worse": "#B2182B", "blue network is the worse": COLOURS[0]}
    handover = {
        "marker": {"symbol": "line-ns-open", "size": 9, "color": "#566170"},
        "visible": not diagram.is_dual,
    }
    traces = [
        *bands(diagram.spans, 0, 1, 0.13, 0, yaxis="y2", showlegend=False),
        trace("envelope", "any one site down", line={"color": "#9aa3ae", "width": 1}, hoverinfo="skip"),
        *(
            trace("served", name, line={"color": colour, "width": 1.8}, **hover)
            for name, colour in served.items()
        ),
        trace("down", "this site down", line={"color": COLOURS[1], "width": 2.2}, hoverinfo="skip"),
        trace("limit", limit_label, line={"color": INK, "width": 1.3, "dash": "dash"}, hoverinfo="skip"),
        *more,
        trace("handovers", "handover", mode="markers", yaxis="y2", hoverinfo="skip", **handover),
        *site_traces(yaxis="y2", showlegend=False),
    ]
    layout: Spec = base_layout(330 if diagram.has_outages else 400) | {
        "margin": MARGIN,
        "xaxis": chainage_axis(diagram),
        "yaxis": y_axis | {"domain": [0, 0.91], "fixedrange": True},
        "yaxis2": {"visible": False, "range": [0, 1], "fixedrange": True, "anchor": "x"},
        "plot_bgcolor": "rgba(0, 0, 0, 0)",
        "hovermode": "closest",
        "meta": {"sign": 1 if unit == "%" else -1},
    }
    if diagram.is_end_to_end and len(diagram.tracks) <= _MOST_NAMED_TRACKS:
        _name_branches(layout, diagram)
    return {"data": traces, "layout": layout}


def level_view(diagram: LineDiagram) -> Spec:
    more = []
    if diagram.design_level is not None:
        name, level_dbm = diagram.design_level
        line = {"color": COLOURS[1], "width": 1.3, "dash": "dot"}
        ends = {"x": chainage_axis(diagram)["range"], "y": [level_dbm] * 2}
        more.append(trace("design", f"{name}, {level_dbm:g} dBm", line=line, hoverinfo="skip", **ends))
    clipped = {"clipmin": _LOWEST_DRAWN_DBM, "clipmax": diagram.highest_drawn_dbm}
    axis = {"title": {"text": "mean level, dBm"}, "autorangeoptions": clipped}
    return _link_view(diagram, "dBm", diagram.required_label, axis, more)


def profile_view(diagram: LineDiagram) -> Spec:
    """Plot the quantity that the requirements limit, which is the outage or the level."""
    if not diagram.has_outages:
        return level_view(diagram)
    axis = {"title": {"text": "outage, %"}, "type": "log", "tickformat": "~g", "dtick": 1}
    return _link_view(diagram, "%", "limit", axis, [])


def carrier_view(diagram: LineDiagram) -> Spec | None:
    """Plot the ratio of the wanted signal to the summed interference, if there is a channel plan."""
    if diagram.carrier_limits_db is None:
        return None
    traces = []
    names = ("same carrier", "adjacent carriers")
    for name, limit_db, colour in zip(
        names, diagram.carrier_limits_db, (COLOURS[0], COLOURS[2]), strict=True
    ):
        hover = "%{y:.1f} dB<extra></extra>"
        traces.append(trace("ratio", name, line={"color": colour, "width": 1.5}, hovertemplate=hover))
        dashes = {"color": colour, "width": 1.3, "dash": "dash"}
        limit = trace("ratio limit", f"limit for the {name}", line=dashes, hoverinfo="skip")
        traces.append(limit | {"meta": {"role": "ratio limit", "value": limit_db}})
    axes = {
        "xaxis": chainage_axis(diagram),
        "yaxis": {"title": {"text": f"C/I, dB (drawn up to {HIGHEST_DRAWN_RATIO_DB})"}, "fixedrange": True},
    }
    return {"data": traces, "layout": base_layout(280) | axes | {"margin": MARGIN}}
