"""A network as a map, and the ground under a radio path."""

import math

import numpy as np

from apdeploy.propagation.diffraction import EARTH_RADIUS_KM, Wave
from apdeploy.report.diagram import FORBIDDEN, LineDiagram
from apdeploy.report.relief import packed_ground, relief_image
from apdeploy.report.style import COLOURS, INK, Spec, base_layout, faint, literal
from apdeploy.report.traces import BARRED, MARGIN, fault_traces, site_traces, trace

_MOST_MAP_POINTS = 3000
_LARGE_MAP_KM = 150  # on a larger map, full-sized mast symbols would hide the levels
_STEP_M = 200.0  # between the points of a stretch


def map_points(diagram: LineDiagram) -> list[int]:
    """Return the indices of the profile's places that the map shows, thinned to keep the page small."""
    count = 0 if diagram.map_m is None else len(diagram.map_m)
    return list(range(0, count, count // _MOST_MAP_POINTS + 1))


def on_the_map(diagram: LineDiagram, track: int, start_m: float, end_m: float) -> list[list[float]]:
    """Return the map coordinates of points along a stretch, in km."""
    assert diagram.points_m is not None
    chainage_m = np.linspace(start_m, end_m, 1 + math.ceil((end_m - start_m) / _STEP_M))
    return np.round((diagram.points_m(track, chainage_m) - diagram.map_origin_m) / 1000, 3).tolist()


def _action_traces(size: int) -> list[Spec]:
    looks = {
        "keep": ("circle", COLOURS[0]),
        "upgrade": ("diamond", COLOURS[4]),
        "retire": ("x-thin", COLOURS[1]),
    }
    traces = []
    for action, (symbol, colour) in looks.items():
        edge = {"color": colour, "width": 2.5} if action == "retire" else {"color": "white", "width": 1.5}
        marker = {"symbol": symbol, "size": size, "color": colour, "line": edge}
        traces.append(
            trace(action, action, mode="markers", marker=marker, hoverinfo="text", textfont={"size": 11})
        )
    return traces


def _landmarks(diagram: LineDiagram) -> tuple[list[Spec], list[Spec]]:
    """Return the traces to draw below the levels, and those to draw above them."""
    under, over = [], []
    if diagram.forbidden:
        x, y = zip(
            *(point for each in diagram.forbidden for point in (*on_the_map(diagram, *each), (None, None))),
            strict=True,
        )
        look = {
            "line": {"color": faint(BARRED, 0.4), "width": 15},
            "marker": {"color": faint(BARRED, 0.25), "size": 14},
        }
        under.append(trace("forbidden", FORBIDDEN, mode="lines+markers", hoverinfo="skip", x=x, y=y, **look))
    if diagram.stations:
        x, y = zip(
            *(on_the_map(diagram, track, at_m, at_m)[0] for _, track, at_m in diagram.stations), strict=True
        )
        names = [literal(each.name) for each in diagram.stations]
        marker = {"size": 8, "color": "white", "line": {"color": "#566170", "width": 2}}
        look = {"marker": marker, "textfont": {"size": 11, "color": "#3b4654", "style": "italic"}}
        over.append(
            trace("stations", "station", mode="markers+text", x=x, y=y, text=names, hovertext=names, **look)
            | {"hoverinfo": "text", "textposition": "bottom center"}
        )
    return under, over


def map_view(diagram: LineDiagram) -> Spec:
    assert diagram.map_m is not None
    east_km, north_km = np.round(
        (diagram.map_m - diagram.map_origin_m)[map_points(diagram)].T / 1000, 3
    ).tolist()
    places = {"mode": "markers", "hoverinfo": "skip", "showlegend": False, "x": east_km, "y": north_km}
    bar = {"title": {"text": "mean level, dBm", "side": "right"}, "thickness": 14}
    outline = trace("track", "track", marker={"size": 3, "color": "#aab2bd"}, **places)
    levels = trace("levels", "level", marker={"size": 5, "colorscale": "Viridis", "colorbar": bar}, **places)
    sites, fixed, failed = site_traces()
    size = 8 if max(max(east_km), max(north_km)) > _LARGE_MAP_KM else 13
    for each, less in ((sites, 0), (fixed, 3)):
        each["marker"] |= {"size": size - less, "color": "white", "line": {"color": INK, "width": 1.5}}
    height_px = min(540, 190 + round(950 * max(north_km) / max(*east_km, 1e-3)))
    layout: Spec = base_layout(max(300, height_px)) | {
        "xaxis": {"title": {"text": "east, km"}},
        "yaxis": {"title": {"text": "north, km"}, "scaleanchor": "x"},
        "hovermode": "closest",
        "showlegend": True,
    }
    marks, (under, over) = [], _landmarks(diagram)
    if diagram.has_actions:
        sites["name"], marks = "build", _action_traces(size - 1)
    if diagram.paths is not None:
        layout["images"] = [relief_image(diagram.paths.ground, diagram.map_origin_m)]
        for axis in ("xaxis", "yaxis"):
            layout[axis] |= {"showgrid": False, "zeroline": False}
        ring = {"symbol": "circle-open", "size": 16, "color": COLOURS[1], "line": {"width": 3}}
        marks.append(trace("place", "place of the path below", mode="markers", marker=ring, hoverinfo="skip"))
    under += [outline] * bool(diagram.spans)
    faults = fault_traces(diagram, 7)
    return {"data": [*under, levels, *over, sites, fixed, *marks, *faults, failed], "layout": layout}


def path_view(diagram: LineDiagram) -> Spec | None:
    """Return the data that the page needs to draw the path from any place to its serving mast."""
    if diagram.paths is None or diagram.map_m is None:
        return None
    paths, origin_m = diagram.paths, diagram.map_origin_m
    east_m, north_m = np.rint(diagram.map_m - origin_m).astype(int).T.tolist()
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
        "layout": base_layout(340) | axes | {"margin": MARGIN},
    }
