"""Error messages about a file's content, each of which names the place and the fix."""

import pathlib
from dataclasses import dataclass, field
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from apdeploy.support.errors import InputError, suggest
from apdeploy.tables.sheets import split_sheet

Path = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_MOST_MESSAGES = 8
_EXPECTED = {
    "float_type": "a number, with no quotes or unit",
    "int_type": "a whole number, with no quotes",
    "finite_number": "a finite number",
    "bool_type": "true or false, with no quotes",
    "string_type": "text in quotes",
    "list_type": "a list: [a, b] for values, or [[double brackets]] for tables",
    "dict_type": "a [table]",
    "model_type": "a [table]",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
}


@dataclass
class Source:
    """Where a file's values came from: the file itself, rows of other files, or overrides."""

    file: str
    elsewhere: dict[Path, str] = field(default_factory=dict)

    @classmethod
    def at(cls, place: str) -> "Source":
        """Return a source for values that all come from one place, such as a row of a table."""
        return cls(place, {(): place})

    def place(self, *path: str | int) -> str:
        for length in range(len(path), -1, -1):
            if path[:length] in self.elsewhere:
                return ", ".join(filter(None, [self.elsewhere[path[:length]], _dotted(path[length:])]))
        return f"{self.file}: {_dotted(path)}" if path else self.file

    def error(self, path: Path, problem: str) -> InputError:
        return InputError(f"{self.place(*path)}: {problem}")

    def check_not_newer(self, data: dict[str, Any], known: int) -> None:
        if isinstance(data.get("format"), int) and data["format"] > known:
            raise self.error(
                ("format",), f"is {data['format']}, but this version reads {known}. Upgrade apdeploy."
            )

    def named_file(self, path: Path, written: str, folder: pathlib.Path) -> pathlib.Path:
        file = folder / written.replace("\\", "/")
        if not split_sheet(file)[0].is_file():
            raise self.error(path, f"there is no file {file}. Give its path from the scenario's folder.")
        return file


def _dotted(path: Path) -> str:
    """Format a path as a dotted key. List entries are numbered from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def validate(model: type[Model], data: Any, source: Source) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        # A misspelt key is also reported as a missing one. Show the misspelling first, since it is the cause.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    lines = [str(source.error(error["loc"], _problem(model, error))) for error in errors[:_MOST_MESSAGES]]
    if len(errors) > _MOST_MESSAGES:
        lines.append(f"... and {len(errors) - _MOST_MESSAGES} more.")
    raise InputError("\n".join(lines))


def _problem(model: type[BaseModel], error: ErrorDetails) -> str:
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        return f"is not a known key. {_key_advice(model, error['loc'])}"
    if kind == "missing":
        return "is missing. Add it."
    if kind == "too_short" and not value:
        return "is empty. Add an entry."
    if kind == "value_error":
        return str(context["error"])
    shown = "a table" if isinstance(value, dict) else "a list" if isinstance(value, list) else repr(value)
    if kind in _EXPECTED:
        return f"is {shown}. Make it {_EXPECTED[kind].format(**context)}."
    return f"is {shown}. {error['msg']}."


def _required(annotation: Any) -> Any:
    return get_args(annotation)[0] if isinstance(annotation, UnionType) else annotation


def _keys(annotation: Any) -> dict[str, Any]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {
            each.alias or name: _required(each.annotation) for name, each in annotation.model_fields.items()
        }
    return {}


def _key_advice(model: type[BaseModel], path: Path) -> str:
    *parents, key = map(str, path)
    table: Any = model
    for part in parents:
        table = get_args(table)[-1] if get_origin(table) in (list, dict) else _keys(table).get(part)
    top = _keys(model)
    if key in top and parents:
        if get_origin(top[key]) is list and _keys(get_args(top[key])[0]):
            return f"Write [[{key}]] tables of their own, or name their file above the first [table]."
        return "It belongs at the top of the file, above the first [table]."
    homes = [name for name, annotation in top.items() if key in _keys(annotation)]
    return f"It belongs under [{homes[0]}]." if homes else suggest(key, _keys(table))
