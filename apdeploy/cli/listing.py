"""`apdeploy list`."""

from typing import Annotated, Any

import typer

from apdeploy.cli.options import AsJson
from apdeploy.cli.terminal import print_json, print_table, say
from apdeploy.support.wording import TextTable

EXAMPLES = {
    "List the built-in scenarios and the algorithms": "apdeploy list",
    "Show one scenario's sections and reference plans": "apdeploy list hefei",
}


def command(
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="The name or file of a scenario to show in detail."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the built-in scenarios and the algorithms.

    If you name a scenario, it lists that scenario's sections or branches, and its reference plans, instead.
    """
    from apdeploy.scenario.loading import load_scenario

    tables = _catalogue() if scenario is None else load_scenario(scenario).contents()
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
        print_table(TextTable("", "", list(rows[0]), cells, align))


def _catalogue() -> dict[str, list[dict[str, Any]]]:
    from apdeploy.algorithms.registry import family_of
    from apdeploy.scenario.catalogue import builtin_files
    from apdeploy.scenario.generator import FAMILIES
    from apdeploy.scenario.loading import KINDS, load_scenario

    return {
        "scenarios": [
            {
                "scenario": scenario.name,
                "kind": scenario.kind,
                "sites": scenario.candidate_count,
                "description": scenario.settings.description,
            }
            for scenario in map(load_scenario, builtin_files())
        ],
        "families": [{"family": f"{name}@SEED", "description": each[1]} for name, each in FAMILIES.items()],
        "algorithms": [
            {"algorithm": method.name, "kind": kind, "access": method.access, "description": method.summary}
            for kind in KINDS
            for method in family_of(kind).methods
        ],
    }
