"""Loading a `Scenario` from a built-in name or a file, with overrides."""

import copy
import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from apdeploy.scenario.base import FORMAT, USE_OF_A_TABLE, Reader, Scenario
from apdeploy.scenario.blanks import check_blanks
from apdeploy.scenario.catalogue import builtin_files
from apdeploy.scenario.generator import generate, is_generated
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.ownership import noting_inputs
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import read_rows
from apdeploy.tables.text import read_text, read_toml

ScenarioLike = str | Path | Scenario

# Imported on demand, so that a tunnel scenario does not have to load the geometry libraries.
KINDS = {"tunnel": "tunnel.line", "mainline": "mainline.railway", "fading": "fading.stretch"}
_NOT_SCENARIOS = {
    (".geojson", ".json", ".osm", ".pbf", ".gpx", ".kml", ".kmz", ".shp", ".gpkg", ".zip"): (
        "To write one from a map, use `apdeploy import`."
    ),
    (".xlsx", ".xls", ".csv", ".tsv"): USE_OF_A_TABLE,
}


def find_scenario(name: str | Path) -> Path | None:
    """Return a scenario's file, or None.

    A built-in name takes priority, so write `./name` for a local file.
    """
    if isinstance(name, str) and name in builtin_files():
        return builtin_files()[name]
    try:
        return Path(name) if Path(name).is_file() else None
    except OSError:
        return None


def split_section(scenario: ScenarioLike) -> tuple[ScenarioLike, list[str]]:
    """Split `/SECTION` off the end of a scenario's name. The section's name may itself contain slashes."""
    if isinstance(scenario, str) and find_scenario(scenario) is None:
        for index, character in enumerate(scenario):
            if character == "/" and find_scenario(scenario[:index]):
                return scenario[:index], [scenario[index + 1 :]]
    return scenario, []


def dotted(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Flatten nested tables into dotted keys, so that TOML's a.b = 1 means the same as "a.b" = 1."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {prefix + key: value}
        )
    return flat


def from_folder(written: str, folder: Path) -> str:
    """Resolve a scenario's name as written in a file in `folder`. A path is relative to that folder."""
    name = written.replace("\\", "/")
    return (
        name
        if name.partition("/")[0] in builtin_files() or is_generated(name)
        else (folder / name).as_posix()
    )


def load_scenario(scenario: ScenarioLike, *, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a built-in scenario, a TOML file or a run.json. `overrides` replaces values by dotted keys."""
    if isinstance(scenario, Scenario):
        if not overrides:
            return scenario
        changed = from_dict(scenario.to_dict(), scenario.origin, scenario.name, overrides=overrides)
        return replace(changed, overrides=scenario.overrides | dict(overrides), inputs=scenario.inputs)
    with noting_inputs() as inputs:
        return replace(_read_scenario(scenario, overrides), inputs=frozenset(inputs))


def _scenario_of_a_run(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path))["scenario"])
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(f"{path}: holds no scenario ({error!r}). Name one that apdeploy wrote.") from None


def _read_scenario(scenario: str | Path, overrides: Mapping[str, Any] | None) -> Scenario:
    path = find_scenario(scenario)
    if path is None and is_generated(scenario):
        return from_dict(generate(str(scenario)), str(scenario), str(scenario), overrides=overrides)
    if path is None:
        nearby = [*builtin_files(), *map(str, sorted(Path().glob("*.toml")))]
        advice = suggest(str(scenario), nearby)
        raise InputError(f"{scenario}: is neither a file nor a built-in scenario. {advice}")
    try:
        data = _scenario_of_a_run(path) if path.name == "run.json" else read_toml(path)
    except InputError:
        for suffixes, advice in _NOT_SCENARIOS.items():
            if path.suffix.lower() in suffixes and path.name != "run.json":
                raise InputError(f"{path}: is not a scenario. {advice}") from None
        raise
    return from_dict(data, str(scenario), path.stem, folder=path.parent, overrides=overrides)


def from_dict(
    data: dict[str, Any],
    origin: str,
    name: str,
    *,
    folder: Path = Path(),
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    data = copy.deepcopy(data)
    source = Source(origin)
    _check_format(data, source)
    reader: Reader = import_module(f"apdeploy.scenario.{KINDS[data['kind']]}").READER

    # Overrides that replace a whole table are applied first, so that others can then change values in it.
    def is_in_a_table(key: str) -> bool:
        return "." in key and key.partition(".")[0] in reader.row_types

    overridden = {}
    for key, value in sorted(
        (overrides or {}).items(), key=lambda entry: (is_in_a_table(entry[0]), "." in entry[0])
    ):
        if is_in_a_table(key):
            _inline_tables(data, reader, folder, source)
            _add_implied_row(data, reader, key, source)
        overridden[key] = _override(data, key, value, source)
    _inline_tables(data, reader, folder, source)
    return replace(
        reader.resolve(data, source, name, folder), overridden=overridden, overrides=dict(overrides or {})
    )


def _check_format(data: dict[str, Any], source: Source) -> None:
    if "format" not in data:
        problem = f"is missing. Start the file with format = {FORMAT}, or begin from `apdeploy new tunnel`."
        raise source.error(("format",), problem)
    source.check_not_newer(data, FORMAT)
    if str(data.get("kind")) not in KINDS:
        found = f"is {data['kind']!r}" if "kind" in data else "is missing"
        raise source.error(
            ("kind",), f"{found}. Write " + " or ".join(f'kind = "{kind}"' for kind in KINDS) + "."
        )


def _inline_tables(data: dict[str, Any], reader: Reader, folder: Path, source: Source) -> None:
    for key, row_type in reader.row_types.items():
        if isinstance(data.get(key), str):
            options = validate(TableOptions, data.get("tables", {}), Source.at(source.place("tables")))
            rows = read_rows(source.named_file((key,), data[key], folder), row_type, options, purpose=key)
            check_blanks(key, rows)
            data[key] = [row.values for row in rows]
            source.elsewhere |= {(key, index): row.place for index, row in enumerate(rows)}


def _add_implied_row(data: dict[str, Any], reader: Reader, key: str, source: Source) -> None:
    """Add a row for an implied entry, such as a section between stations, so that it can be overridden."""
    table, entry = key.split(".")[:2]
    rows = data.get(table, [])
    if reader.implies_rows(data, table) and isinstance(rows, list) and entry not in _entries(rows):
        source.elsewhere[table, len(rows)] = f"{source.file}: override of {key}"
        data[table] = [*rows, {"name": entry}]


def _override(data: dict[str, Any], key: str, value: Any, source: Source) -> Any:
    """Set the value at a dotted key, and return the previous value, if any."""
    place = f"{source.file}: override of {key}"
    path: list[str | int] = []
    node: Any = data
    for part in key.split("."):
        if path:
            node = node.setdefault(path[-1], {}) if isinstance(node, dict) else node[path[-1]]
        if isinstance(node, list):
            path.append(_entry_index(node, part, place))
        elif isinstance(node, dict):
            path.append(part)
        else:
            raise InputError(f"{place}: {path[-1]} is a value, with no keys inside it. Shorten the key.")
    earlier = node.get(path[-1]) if isinstance(node, dict) else node[path[-1]]
    node[path[-1]] = list(value) if isinstance(value, tuple) else copy.deepcopy(value)
    source.elsewhere[tuple(path)] = place
    return earlier


def _entries(entries: list[Any]) -> dict[str, int]:
    """Map the name of each entry of a list, and its number counting from 1, to its index."""
    indices = {str(index + 1): index for index in range(len(entries))}
    for index, entry in enumerate(entries):
        if isinstance(entry, dict) and ("name" in entry or "from" in entry):
            indices[str(entry.get("name") or f"{entry['from']}-{entry.get('to')}")] = index
    return indices


def _entry_index(entries: list[Any], part: str, place: str) -> int:
    indices = _entries(entries)
    if part not in indices:
        raise InputError(f"{place}: there is no entry {part!r}. {suggest(part, indices)}")
    return indices[part]


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse `key=value` texts into overrides. A value that is not valid TOML is taken as a string."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in radio.tx_power_dbm=12.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = text
    return overrides
