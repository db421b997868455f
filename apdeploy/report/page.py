"""A page as one file that needs no network."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

_ASSETS = Path(__file__).parent / "assets"


def _asset(name: str) -> Markup:
    return Markup((_ASSETS / name).read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"asset": _asset, "plotly": lambda: Markup(get_plotlyjs())}
    return environment


def render(template: str, data: Any, **context: Any) -> str:
    """`data` reaches the page's script as JSON, in which no text can end the script element."""
    text = Markup(to_json_plotly(data, engine="json").replace("<", "\\u003c"))
    return _environment().get_template(template).render(data=text, **context)
