"""`apdeploy calibrate`."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Decimal, Encoding, Overwrite, SheetName, table_options
from apdeploy.cli.terminal import print_json, print_table, say
from apdeploy.support.errors import InputError, blamed_on


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A table of distance_m (or lon and lat), and level_dbm or loss_db."
        ),
    ],
    floor: Annotated[
        float | None,
        typer.Option(metavar="DB", help="The lowest level that the receiver hears, or the highest loss."),
    ] = None,
    drop_missing: Annotated[
        bool, typer.Option("--drop-missing", help="Empty readings were not taken, rather than lost.")
    ] = False,
    with_breakpoint: Annotated[
        bool, typer.Option("--breakpoint", help="Fit one, with free-space loss up to it.")
    ] = False,
    site: Annotated[
        str | None, typer.Option(metavar="LON,LAT", help="The transmitter, for readings by coordinates.")
    ] = None,
    column: Annotated[
        int | None, typer.Option(metavar="N", help="Of the levels, in a file with no header. [default: 2]")
    ] = None,
    budget_dbm: Annotated[
        float | None, typer.Option(metavar="DBM", help="The survey's power plus both antenna gains.")
    ] = None,
    frequency_mhz: Annotated[
        float | None, typer.Option(metavar="MHZ", help="The survey's, for a tunnel's excess loss.")
    ] = None,
    kind: Annotated[
        str, typer.Option("--kind", metavar="KIND", help="Write the block for tunnel or mainline.")
    ] = "tunnel",
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="Of the environment.")] = "measured",
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the plot. [default: a new folder in results/]")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Fit a path-loss model to measurements, and print an [environments] block."""
    from apdeploy.importing.readings import read_readings
    from apdeploy.radio.calibration import fit_path_loss
    from apdeploy.report.calibration_page import (
        calibration_page,
        estimate_table,
        estimates,
    )
    from apdeploy.scenario.calibrated import environment_block
    from apdeploy.support.outputs import write_folder

    if (
        not all(math.isfinite(each or 0) for each in (floor, budget_dbm))
        or not 0 < (1 if frequency_mhz is None else frequency_mhz) < 1e6
    ):
        raise InputError("--floor and --budget-dbm must be numbers, and --frequency-mhz above 0.")
    options = table_options(encoding=encoding, decimal=decimal, sheet=sheet)
    readings = read_readings(
        file, options, column=column, site=_pair(site), floor=floor, drop_missing=drop_missing
    )
    with blamed_on(str(file)):
        fit = fit_path_loss(readings.distance_m, readings.loss_db, readings.is_lost, with_breakpoint)
    block = environment_block(fit, name, kind, budget_dbm if readings.are_levels else 0.0, frequency_mhz)
    record = {key: each._asdict() for key, each in estimates(fit, readings).items()}
    record |= {"readings": len(readings.is_lost), "censored": int(readings.is_lost.sum()), "block": block}  # type: ignore[dict-item]
    texts = {
        "report.html": calibration_page(fit, readings, file.name, block),
        "calibration.json": json.dumps(record, indent=1) + "\n",
    }
    folder = write_folder(texts, out, f"{file.stem[:60]} calibration", overwrite)
    if as_json:
        print_json(record | {"out": str(folder)})
        return
    print_table(table := estimate_table(fit, readings))
    say(f"\n{table.note}\n\n{block}\nWrote {folder / 'report.html'}")


def _pair(text: str | None) -> tuple[float, float] | None:
    try:
        first, second = map(float, ("0,0" if text is None else text).split(","))
        if not math.isfinite(first + second):
            raise ValueError
    except ValueError:
        raise InputError(f"--site {text}: write two numbers, as in --site=-3.92,52.57.") from None
    return None if text is None else (first, second)
