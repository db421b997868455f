"""The JSON Schema of scenario files, with which an editor completes and checks their keys.

It is generated from the models that validate a scenario. To print it, run
``python -m apdeploy.scenario.json_schema``. It covers each key's name, type, range and default. Rules that
relate several keys are checked only when apdeploy reads the file.
"""

import inspect
import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from apdeploy.scenario.fading import schema as fading
from apdeploy.scenario.mainline import schema as mainline
from apdeploy.scenario.tunnel import schema as tunnel
from apdeploy.scenario.tunnel.rows import CHAINAGE_KEYS, PlacedRow

_OBJECTIVES: dict[type[BaseModel], tuple[str, ...]] = {
    tunnel.TunnelFile: tunnel.OBJECTIVES,
    mainline.MainlineFile: (*mainline.PRICES, *mainline.MARGINS, mainline.UNCOVERED),
    fading.FadingFile: fading.OBJECTIVES,
}
_LISTS_FROM_TABLES: dict[type[BaseModel], tuple[str, ...]] = {
    tunnel.TunnelFile: tuple(tunnel.ROW_TYPES),
    mainline.MainlineFile: tuple(mainline.ROW_TYPES),
}


class _AsWrittenInToml(GenerateJsonSchema):
    """Describes what a user may write, which is more than what the models hold after reading it."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        """TOML has no null. An optional key is left out instead."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """Show a default only if it is a plain value. A table's defaults are shown on its own keys."""
        described, default = self.generate_inner(schema["schema"]), schema.get("default")
        return described | {"default": default} if isinstance(default, str | int | float) else described

    def literal_schema(self, schema: core_schema.LiteralSchema) -> JsonSchemaValue:
        """Use one form for a choice, since the versions of pydantic differ in theirs."""
        return {"enum": list(schema["expected"])}

    def field_title_should_be_set(self, schema: Any) -> bool:
        """A generated title would only repeat the key."""
        return False

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        """A function that converts a value before validation reads shorthand, such as "K1+250"."""
        described = self.generate_inner(schema["schema"])
        if inspect.ismethod(schema["function"]["function"]):  # a model's own validator, which keeps the type
            return described
        # A number may stand for a list of one, or lie outside the range, as a signed radius does.
        return {"anyOf": [described, {"type": ["string", "number"]}]}

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        """Add the objectives' names, and the keys that also accept a table's path or a chainage."""
        described, model = super().model_schema(schema), schema["cls"]
        keys = described["properties"]
        if model in _OBJECTIVES:
            keys["objectives"] = {"type": "array", "items": {"enum": list(_OBJECTIVES[model])}}
        also_text = CHAINAGE_KEYS if issubclass(model, PlacedRow) else _LISTS_FROM_TABLES.get(model, ())
        for key in keys.keys() & also_text:
            keys[key] = {"anyOf": [keys[key], {"type": "string"}]}
        return described


def scenario_schema() -> dict[str, Any]:
    """Build the JSON Schema that covers tunnel, main-line and fading scenarios.

    Returns
    -------
    dict
        A schema of draft 2020-12, with one alternative for each value of `kind`.
    """
    files, shared = models_json_schema(
        [(model, "validation") for model in _OBJECTIVES], schema_generator=_AsWrittenInToml
    )
    for table in shared["$defs"].values():  # class names and docstrings are written for developers
        table.pop("title", None)
        table.pop("description", None)
    return {
        "$schema": _AsWrittenInToml.schema_dialect,
        "title": "apdeploy scenario",
        "oneOf": list(files.values()),
        **shared,
    }


if __name__ == "__main__":
    print(json.dumps(scenario_schema(), indent=1))
