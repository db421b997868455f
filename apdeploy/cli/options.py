"""The arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apdeploy.support.errors import InputError

if TYPE_CHECKING:
    from apdeploy.tables.options import TableOptions

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A built-in name (see `apdeploy list`), a TOML file, or a run's run.json."
    ),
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
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what apdeploy wrote there before.")]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with status 1 if the plan fails the strict check.")
]
Terrain = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A height raster, or a folder of tiles. May be repeated."),
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of a table that is not UTF-8, as gbk.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="A table's decimal mark: . or ,")]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")]


def table_options(**given: str | None) -> "TableOptions":
    from apdeploy.scenario.messages import Source, validate
    from apdeploy.tables.options import TableOptions

    return validate(TableOptions, given, Source("", {(key,): f"--{key}" for key in given}))


def conditions(where: list[str] | None, example: str) -> dict[str, str]:
    """The keys and values of the --where options."""
    pairs = [[part.strip() for part in each.split("=", 1)] for each in where or ()]
    if not all(len(pair) == 2 and pair[0] for pair in pairs):
        raise InputError(f"--where: write KEY=VALUE, as in {example}.")
    if len({key.casefold() for key, _ in pairs}) < len(pairs):
        raise InputError(
            "--where: names one key twice, and a row must meet every condition. Give each key once."
        )
    return dict(pairs)
