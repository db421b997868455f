"""Redrawing a report's plots with matplotlib, as PDF and SVG at the width of a journal column.

Each series has its own dashes and markers as well as its colour, so the plots can be read in greyscale.
"""

import html
import io
import re
import warnings
from typing import Any

import numpy as np

from apdeploy.report.style import COLOURS, INK, Spec

_COLUMN_IN = 3.5
_PIXELS_PER_IN = 170  # converts a plot's height in the report to its printed height
_DASHES: tuple[Any, ...] = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1)),
    (0, (5, 1, 1, 1)),
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
)
_MARKERS = "os^Dv<>PX"
_MOST_MARKERS = 8  # on a line
_STYLE: dict[Any, Any] = {
    "font.size": 7,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "lines.markeredgewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "apdeploy",
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
}


def _text(value: Any) -> str:
    return html.unescape(str(value.get("text", "") if isinstance(value, dict) else value or ""))


def _colour(written: str) -> Any:
    parts = re.fullmatch(r"rgba\((.*)\)", written)
    return tuple(np.array(parts[1].split(","), float) / [255, 255, 255, 1]) if parts else written


def _series(trace: Spec) -> int | None:
    """Recover the index of a series from the colour and dashes that `style.line_of` gave it."""
    line = trace.get("line", {})
    if line.get("color") not in COLOURS:
        return None
    laps = ("solid", "dash", "dot", "dashdot").index(line.get("dash", "solid"))
    return COLOURS.index(line["color"]) + len(COLOURS) * laps


def _scatter(axes: Any, trace: Spec) -> None:
    x = [
        _text(each) if isinstance(each, str) else np.nan if each is None else each
        for each in trace.get("x", [])
    ]
    y, line, mode = np.array(trace.get("y", []), float), trace.get("line", {}), trace.get("mode", "lines")
    if trace.get("fill") == "toself":
        axes.fill(x, y, color=_colour(trace["fillcolor"]), linewidth=0)
        return
    series, marker = _series(trace), trace.get("marker", {})
    look = {"color": line.get("color") or marker.get("color", INK), "linewidth": line.get("width", 2) / 2}
    look["label"] = (
        " " + _text(trace.get("name")) if trace.get("showlegend", True) and trace.get("name") else None
    )
    look["drawstyle"] = "steps-post" if line.get("shape") == "hv" else "default"
    if "lines" not in mode:
        is_open = "open" in str(marker.get("symbol"))
        look |= {
            "linestyle": "none",
            "marker": "o",
            "fillstyle": "none" if is_open else "full",
            "markersize": 2.5 + 2 * is_open,
        }
    elif series is not None:
        every = max(1, len(x) // _MOST_MARKERS)
        look |= {"linestyle": _DASHES[series % len(_DASHES)], "marker": _MARKERS[series % len(_MARKERS)]}
        look["markevery"] = (series % every, every)
    axes.plot(x, y, **look)
    if isinstance(symbols := marker.get("symbol"), list | tuple):  # an open marker is a plan that fails
        failing = [index for index, each in enumerate(symbols) if "open" in each]
        axes.plot(
            [x[each] for each in failing],
            y[failing],
            linestyle="none",
            marker=look.get("marker"),
            color=look["color"],
            markerfacecolor="white",
        )


def _box(axes: Any, trace: Spec) -> None:
    names = {"q1": "q1", "med": "median", "q3": "q3", "whislo": "lowerfence", "whishi": "upperfence"}
    thin = {"linewidth": 0.6, "color": INK}
    axes.bxp(
        [{ours: trace[theirs][0] for ours, theirs in names.items()}],
        positions=list(trace["y"]),
        widths=0.55,
        manage_ticks=False,
        showfliers=False,
        **({"orientation": "horizontal"} if _has_orientation() else {"vert": False}),
        **dict.fromkeys(("boxprops", "whiskerprops", "capprops"), thin),
        medianprops=thin | {"linewidth": 1.4},
    )


def _has_orientation() -> bool:
    import matplotlib

    return matplotlib.__version_info__ >= (3, 10)


def _axis(axes: Any, letter: str, spec: Spec) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

    axis = getattr(axes, f"{letter}axis")
    axis.set_label_text(_text(spec.get("title")))
    if spec.get("type") == "log":
        axes.set(**{f"{letter}scale": "log"})
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        is_narrow = np.ptp(np.log10(axis.get_view_interval())) < 1
        axis.set_minor_formatter(axis.get_major_formatter() if is_narrow else NullFormatter())
    elif "tickvals" in spec:
        axis.set_ticks(
            spec["tickvals"], [_text(each) for each in spec.get("ticktext", map(str, spec["tickvals"]))]
        )
    elif spec.get("dtick") == 1:
        axis.set_major_locator(MaxNLocator(integer=True))
    if "range" in spec and spec.get("type") != "log":
        axes.set(**{f"{letter}lim": spec["range"]})
    if spec.get("visible") is False:
        axis.set_visible(False)
        axes.spines["left" if letter == "y" else "bottom"].set_visible(False)


def _annotation(axes: Any, note: Spec) -> None:
    from matplotlib.transforms import blended_transform_factory

    systems = [axes.transAxes if note.get(f"{letter}ref") == "paper" else axes.transData for letter in "xy"]
    axes.annotate(
        _text(note),
        (_text(note["x"]) if isinstance(note["x"], str) else note["x"], note["y"]),
        xycoords=blended_transform_factory(*systems),
        xytext=(note.get("xshift", 0) / 2, note.get("yshift", 0) / 2),
        textcoords="offset points",
        ha=note.get("xanchor", "center"),
        va=note.get("yanchor", "center"),
        rotation=-note.get("textangle", 0),
        annotation_clip=False,
    )


def for_print(spec: Spec) -> dict[str, bytes]:
    """Return a plotly figure as PDF and SVG files, keyed by suffix. Side-by-side panels are stacked."""
    import matplotlib
    from matplotlib.figure import Figure

    layout, traces = spec["layout"], [each for each in spec["data"] if each.get("visible", True)]
    panels = list(dict.fromkeys(each.get("xaxis", "x")[1:] for each in traces)) or [""]
    height_in = max(1.1, layout["height"] / _PIXELS_PER_IN) if len(panels) == 1 else 0.4 + 1.7 * len(panels)
    with (
        matplotlib.rc_context(_STYLE),
        warnings.catch_warnings(action="ignore"),
    ):  # matplotlib warns about glyphs that are missing from the font
        figure = Figure(figsize=(_COLUMN_IN, height_in), layout="constrained")
        every = figure.subplots(len(panels), squeeze=False)[:, 0]
        for panel, axes in zip(panels, every, strict=True):
            for trace in traces:
                if trace.get("xaxis", "x")[1:] == panel:
                    (_box if trace.get("type") == "box" else _scatter)(axes, trace)
            for letter in "xy":
                _axis(axes, letter, layout.get(f"{letter}axis{panel}", {}))
        for note in layout.get("annotations", ()):
            _annotation(every[0], note)
        handles, labels = (
            [each for axes in every for each in axes.get_legend_handles_labels()[part]] for part in (0, 1)
        )
        if handles and layout.get("showlegend", True):
            columns = 1 if max(map(len, labels)) > 28 else 2 if max(map(len, labels)) > 14 else 3
            figure.legend(handles, [each[1:] for each in labels], loc="outside upper center", ncols=columns)
            figure.set_figheight(height_in + 0.13 * (len(handles) // columns))
        found = {}
        for suffix, undated in (("pdf", "CreationDate"), ("svg", "Date")):
            figure.savefig(file := io.BytesIO(), format=suffix, metadata={undated: None})
            found[suffix] = file.getvalue()
            figure.set_layout_engine("none")  # it is laid out already
    return found
