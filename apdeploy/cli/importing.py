"""`apdeploy import`."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import Decimal, Encoding, Overwrite, SheetName, Terrain, conditions, table_options
from apdeploy.cli.terminal import print_table, progress_bar, say

EXAMPLES = {
    "List the railway lines in a map": "apdeploy import city.osm --list",
    "Write a scenario for one of them": "apdeploy import city.osm --line U1 --out u1.toml",
}


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause garbage collection, which is slow on a map's millions of small objects and finds no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # otherwise the next collection would scan all those objects
        if was_enabled:
            gc.enable()


@_no_garbage_collection()
def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A map of the track: GeoJSON, OpenStreetMap, GTFS, Shapefile, GeoPackage, KML, GPX, "
            "LandXML, railML 2, or a table of points.",
        ),
    ],
    list_lines: Annotated[
        bool, typer.Option("--list", help="List the railway lines in the file, without writing a scenario.")
    ] = False,
    line: Annotated[
        str | None, typer.Option(metavar="NAME", help="Import only the line with this name or ref.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Import only track with this attribute, as in usage=main. May be repeated.",
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="STATION", help="Start the imported line at this station.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="STATION", help="End the imported line at this station.")
    ] = None,
    stations: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Read the stations from this file of named points, for a map that has none."
        ),
    ] = None,
    tunnels: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read the tunnels from this file, and mark them on the track."),
    ] = None,
    speeds: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read the line speeds from this file, and mark them on the track."),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="The kind of scenario to write: tunnel or mainline. [default: tunnel for a metro, "
            "otherwise mainline]",
        ),
    ] = None,
    both_tubes: Annotated[
        bool,
        typer.Option("--both-tubes", help="Write a separate scenario for each tube of a twin-tube tunnel."),
    ] = False,
    crs: Annotated[
        str | None,
        typer.Option(
            metavar="CODE",
            help="The coordinate system of FILE, such as EPSG:27700, if the file does not state it.",
        ),
    ] = None,
    credit: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The attribution for the map data, which reports will show."),
    ] = None,
    terrain: Terrain = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The scenario file to write. [default: FILE's name with .toml, in the current folder]",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a scenario from a map of the track.

    It also writes a page that shows which track was kept and which was dropped. Check that page, and the
    radio values in the scenario, before you solve it.
    """
    from apdeploy.importing.importer import Importer
    from apdeploy.importing.selection import line_table
    from apdeploy.importing.sources import Request, Sources
    from apdeploy.report.import_page import import_page
    from apdeploy.support.outputs import write_files

    out = out or Path(f"{file.absolute().name.partition('.')[0] or 'line'}.toml")
    request = Request(
        file,
        line,
        conditions(where, "usage=main"),
        start,
        end,
        stations,
        kind,
        both_tubes,
        crs,
        credit,
        table_options(encoding=encoding, decimal=decimal, sheet=sheet),
        tuple(terrain or ()),
        out.parent,
        tunnels,
        speeds,
    )
    stem = out.name.removesuffix(".toml")
    with progress_bar() as progress:
        progress(0.0, f"reading {file.name}")
        sources = Sources(request)
        progress(0.5, "tracing the track")
        imported = None if list_lines else Importer(request, sources, stem).run()
    if imported is None:
        print_table(line_table(sources.lines))
        return
    page = out.parent / f"{stem}-import.html"
    write_files(
        out.parent, imported.files | {page.name: import_page(imported)}, overwrite, "scenario", is_whole=False
    )
    for text in imported.said:
        say(text)
    say(f"Wrote {', '.join(str(out.parent / name) for name in imported.files)}.")
    say(
        f"Look at {page} to see what was kept. Next: apdeploy solve {out.parent / next(iter(imported.files))}"
    )
