"""Rendering a report as a single HTML file that works offline."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

_ASSETS = Path(__file__).parent / "assets"


def _asset(name: str) -> Markup:
    return Markup((_ASSETS / name).read_text(encoding="utf-8"))


def _plotly_source() -> Markup:
    from plotly.offline import get_plotlyjs  # slow to load, and not every page has plots

    return Markup(get_plotlyjs())


def _as_json(data: Any) -> Markup:
    """Encode data as JSON, escaped so that no text in it can close the script element."""
    from plotly.io.json import to_json_plotly

    return Markup(to_json_plotly(data, engine="json").replace("<", "\\u003c"))


def _css_text(text: str) -> Markup:
    """Escape text for CSS, so that it cannot close the string or the style element."""
    return Markup(
        "".join(each if each.isascii() and each.isalnum() else f"\\{ord(each):06x}" for each in text)
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"asset": _asset, "plotly": _plotly_source}
    environment.filters["css_text"] = _css_text
    return environment


def render(template: str, data: Any, **context: Any) -> str:
    """Render a template. `data` is passed to the page's script as JSON."""
    return (
        _environment().get_template(template).render(data="{}" if data == {} else _as_json(data), **context)
    )
