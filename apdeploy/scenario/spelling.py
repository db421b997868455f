"""Matching the names of environments and models regardless of letter case."""

from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel

from apdeploy.propagation.registry import BUILT_IN, model_names

File = TypeVar("File", bound=BaseModel)

_HOLDERS = ("track", "lines", "stations", "sections", "zones")


def with_environments_as_defined(file: File) -> File:
    """Return a copy in which every environment's name has the spelling of its definition."""
    defined: dict[str, Any] = getattr(file, "environments")  # noqa: B009

    @cache
    def spelt(name: str, own_first: bool) -> str:
        own = list(defined) * own_first
        if name in own or name in BUILT_IN:
            return name
        for known in (own, model_names()):
            if name in known:
                return name
            if len(alike := [each for each in known if each.casefold() == name.casefold()]) == 1:
                return alike[0]
        return name

    def respelt(table: Any) -> Any:
        if isinstance(table, list):
            return list(map(respelt, table))
        if not isinstance(table, BaseModel):
            return table
        keys = {key: respelt(value) for key in _HOLDERS if (value := vars(table).get(key))}
        for key in ("environment", "model"):
            if (name := vars(table).get(key)) and spelt(name, key == "environment") != name:
                keys[key] = spelt(name, key == "environment")
        return table.model_copy(update=keys) if keys else table

    environments = {name: respelt(keys) for name, keys in defined.items()}
    return respelt(file).model_copy(update={"environments": environments})
