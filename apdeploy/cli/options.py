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
        metavar="SCENARIO",
        help="The name of a built-in scenario (see `apdeploy list`), a TOML file, or the run.json of "
        "an earlier run.",
    ),
]
Sections = Annotated[
    list[str] | None,
    typer.Option(
        "--section", metavar="NAME", help="Work only on the section with this name. May be repeated."
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a value of the scenario, as in radio.tx_power_dbm=12. May be repeated.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", help="The maximum number of worker processes. [default: one per core]"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object instead of text.")]
Overwrite = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace the files that apdeploy wrote to the output location before."),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with status 1 if the plan fails the strict check.")
]
Terrain = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="A raster of ground heights, or a folder of raster tiles. May be repeated."
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The text encoding of a table that is not in UTF-8, such as gbk."),
]
Decimal = Annotated[
    str | None,
    typer.Option(metavar="MARK", help="The decimal mark of the numbers in a table: a point or a comma."),
]
SheetName = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The name of the sheet to read, if the table is a workbook."),
]


def table_options(**given: str | None) -> "TableOptions":
    from apdeploy.scenario.messages import Source, validate
    from apdeploy.tables.options import TableOptions

    return validate(TableOptions, given, Source("", {(key,): f"--{key}" for key in given}))


def conditions(where: list[str] | None, example: str) -> dict[str, str]:
    """Parse the --where options into a mapping from keys to values."""
    pairs = [[part.strip() for part in each.split("=", 1)] for each in where or ()]
    if not all(len(pair) == 2 and pair[0] for pair in pairs):
        raise InputError(f"--where: write KEY=VALUE, as in {example}.")
    if len({key.casefold() for key, _ in pairs}) < len(pairs):
        raise InputError(
            "--where: names one key twice, and a row must meet every condition. Give each key once."
        )
    return dict(pairs)
