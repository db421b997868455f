"""The keys of a report's title block."""

import datetime
from typing import Annotated, Any

from pydantic import BeforeValidator

from apdeploy.scenario.fields import Name, Table


def _as_text(value: Any) -> Any:
    """TOML reads a revision such as 2 as a number, and 2026-03-01 as a date."""
    if isinstance(value, datetime.date):
        return str(value)
    return str(value) if type(value) in (int, float) else value


Entry = Annotated[Name, BeforeValidator(_as_text)]


class TitleBlock(Table):
    """The entries of the title block, which may be given under [project] or at the top of the file."""

    client: Entry | None = None
    revision: Entry | None = None
    author: Entry | None = None
    date: Entry | None = None


class Project(TitleBlock):
    name: Entry | None = None


def named_project(value: Any) -> Any:
    """Expand the shorthand `project = "text"` into a table with that name."""
    return {"name": value} if type(value) in (str, int, float) else value
