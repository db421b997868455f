"""`apdeploy import`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import Decimal, Encoding, Overwrite, SheetName, Terrain, table_options
from apdeploy.cli.terminal import print_table, progress_bar, say
from apdeploy.support.errors import InputError


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="GeoJSON, OpenStreetMap, GTFS, Shapefile, GeoPackage, KML, GPX or points."
        ),
    ],
    list_lines: Annotated[
        bool, typer.Option("--list", help="Show the file's lines, and write nothing.")
    ] = False,
    line: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the line with this name or ref.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Only track with this attribute. May be repeated."),
    ] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="STATION")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="STATION")] = None,
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Named points, if FILE has none.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help="tunnel or mainline. [default: tunnel for a metro]"),
    ] = None,
    both_tubes: Annotated[bool, typer.Option("--both-tubes", help="Write a scenario for each tube.")] = False,
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="If FILE does not state it, as EPSG:27700.")
    ] = None,
    credit: Annotated[
        str | None, typer.Option(metavar="TEXT", help="For the data, to show in reports.")
    ] = None,
    terrain: Terrain = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: FILE's name with .toml, here]")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a scenario from a map of the track."""
    from apdeploy.importing.importer import Importer, Request
    from apdeploy.support.outputs import write_files

    if not all("=" in each for each in where or ()):
        raise InputError("--where: write KEY=VALUE, as in usage=main.")
    attributes = {
        key.strip(): value.strip() for key, _, value in (each.partition("=") for each in where or ())
    }
    options = table_options(encoding=encoding, decimal=decimal, sheet=sheet)
    out = out or Path(f"{file.absolute().name.partition('.')[0] or 'line'}.toml")
    with progress_bar() as progress:
        progress(0.0, f"reading {file.name}")
        importer = Importer(
            Request(
                file,
                line,
                attributes,
                start,
                end,
                stations,
                kind,
                both_tubes,
                crs,
                credit,
                options,
                tuple(terrain or ()),
                out.parent,
            )
        )
        progress(0.5, "tracing the track")
        files, said = ({}, []) if list_lines else importer.draft(out.name.removesuffix(".toml"))
    if list_lines:
        print_table(importer.lines())
        return
    write_files(out.parent, files, overwrite, "scenario", is_whole=False)
    for text in said:
        say(text)
    say(
        f"Wrote {', '.join(str(out.parent / name) for name in files)}. Next: "
        f"apdeploy solve {out.parent / next(iter(files))}"
    )
