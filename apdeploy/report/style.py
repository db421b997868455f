"""The look that all figures share."""

import html
from typing import Any

from apdeploy.support.quantities import QUANTITIES

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their yellow is too pale for lines.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B6B6B")
INK = "#1b2430"
_LOG_ABOVE = 30  # an outage axis is logarithmic if its highest value is this many times its lowest
_DASHES = ("solid", "dash", "dot", "dashdot")

LABELS = {name: quantity.label for name, quantity in QUANTITIES.items()} | {
    "hypervolume_ratio": "hypervolume ratio",
    "igd_plus": "IGD+",
    "epsilon_additive": "additive epsilon",
    "share_found": "share of the points found",
    "fewest_sites": "fewest sites",
    "seconds": "seconds",
}

Spec = dict[str, Any]  # a figure or part of one, as plotly.js takes it; much faster than plotly's objects


def literal(text: str) -> str:
    """Escape text, since plotly reads tags in labels, %{...} in hover templates, and $...$ as TeX."""
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def needs_log_scale(name: str, low: float, high: float) -> bool:
    """Return whether a metric with this range of values should be plotted on a log scale."""
    return bool(QUANTITIES[name].unit == "%" and high > _LOG_ABOVE * low > 0)


def line_of(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "dash": _DASHES[index // len(COLOURS) % len(_DASHES)]}


def faint(colour: str, opacity: float) -> str:
    return f"rgba({', '.join(str(int(colour[at : at + 2], 16)) for at in (1, 3, 5))}, {opacity})"


def base_layout(height_px: int) -> Spec:
    axis = {"gridcolor": "#e8ebef", "linecolor": "#aab2bd", "zeroline": False, "automargin": True}
    axis |= {"title": {"standoff": 8, "font": {"size": 13}}}
    template = {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 20, "t": 30, "b": 45},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
        "xaxis": axis,
        "yaxis": axis,
    }
    return {"template": {"layout": template}, "height": height_px}
