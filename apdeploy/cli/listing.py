"""`apdeploy list`."""

from typing import Annotated, Any

import typer

from apdeploy.cli.options import AsJson
from apdeploy.cli.terminal import print_json, print_table, say


def command(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="Show this one in detail.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the built-in scenarios and the algorithms, or one scenario's sections and reference plans."""
    tables = _catalogue() if scenario is None else _contents(scenario)
    if as_json:
        print_json(tables)
        return
    for index, rows in enumerate(filter(None, tables.values())):
        if index:
            say()
        align = "".join("<" if isinstance(value, str) else ">" for value in rows[0].values())
        cells = [
            [value if isinstance(value, str) else f"{value:.10g}" for value in row.values()] for row in rows
        ]
        print_table(list(rows[0]), cells, align)


def _catalogue() -> dict[str, list[dict[str, Any]]]:
    from apdeploy.algorithms.registry import METHODS
    from apdeploy.scenario.catalogue import builtin_files
    from apdeploy.scenario.loading import load_scenario

    return {
        "scenarios": [
            {
                "scenario": scenario.name,
                "sections": len(scenario.sections),
                "sites": sum(len(section.sites) for section in scenario.sections),
                "description": scenario.settings.description,
            }
            for scenario in map(load_scenario, builtin_files())
        ],
        "algorithms": [
            {"algorithm": name, "description": method.summary} for name, method in METHODS.items()
        ],
    }


def _contents(name: str) -> dict[str, list[dict[str, Any]]]:
    from apdeploy.scenario.loading import load_scenario

    scenario = load_scenario(name)
    return {
        "sections": [
            {
                "section": section.name,
                "start_chainage_m": section.start_chainage_m,
                "end_chainage_m": section.chainage_m(section.length_m),
                "length_m": section.length_m,
                "zones": len(section.zones),
                "sites": len(section.sites),
            }
            for section in scenario.sections
        ],
        "references": [
            {
                "reference": label,
                "sections": len(positions_m),
                "sites": sum(map(len, positions_m.values())),
                "description": scenario.settings.references[label].description,
            }
            for label, positions_m in scenario.references.items()
        ],
    }
