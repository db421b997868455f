"""Earlier names of attributes, which released programs may still use."""

from operator import attrgetter
from typing import Any


def alias_of(name: str) -> Any:
    """Return a property that reads the attribute `name`."""
    return property(attrgetter(name), doc=f"An earlier name of `{name}`.")
