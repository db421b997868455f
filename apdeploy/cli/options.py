"""The arguments that several commands take."""

from typing import Annotated

import typer

ScenarioName = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A built-in name (see `apdeploy list`) or a TOML file."),
]
Sections = Annotated[
    list[str] | None,
    typer.Option("--section", metavar="NAME", help="Only this section. May be repeated."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a value, as in radio.tx_power_dbm=12. May be repeated."
    ),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="The most worker processes. [default: one per core]")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what the folder holds.")]
