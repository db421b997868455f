"""`apdeploy calibrate`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apdeploy.cli.options import (
    AsJson,
    Decimal,
    Encoding,
    Overwrite,
    SheetName,
    Terrain,
    conditions,
    table_options,
)
from apdeploy.cli.terminal import print_json, print_table, say
from apdeploy.support.errors import InputError, blamed_on, suggest, warn
from apdeploy.support.wording import listed

if TYPE_CHECKING:
    from apdeploy.importing.readings import Readings
    from apdeploy.radio.scoring import Score

_NEEDS = {"terrain": "--terrain", "heights": "--site-height-m and --receiver-height-m"}
_UNITS = ("m", "km", "ft", "miles")
_SCORED = ("model", "bias_db", "spread_db", "rms_db", "heard_bias_db", "heard_rms_db", "notes")


EXAMPLES = {
    "Fit a tunnel's path loss to measured levels": "apdeploy calibrate survey.csv --frequency-mhz 2400 "
    "--budget-dbm "
    "36",
    "Fit a main line's path loss to measured losses": "apdeploy calibrate losses.csv --kind mainline "
    "--frequency-mhz "
    "900",
}


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table of readings, with distance_m (or lon and lat) and with level_dbm or loss_db.",
        ),
    ],
    floor: Annotated[
        float | None,
        typer.Option(
            metavar="DB",
            help="The lowest level that the receiver can measure, or the highest loss if the readings are "
            "losses.",
        ),
    ] = None,
    drop_missing: Annotated[
        bool,
        typer.Option(
            "--drop-missing", help="Ignore empty readings. By default they count as too weak to measure."
        ),
    ] = False,
    with_breakpoint: Annotated[
        bool,
        typer.Option("--breakpoint", help="Fit a breakpoint distance too, with free-space loss up to it."),
    ] = False,
    attenuation: Annotated[
        bool,
        typer.Option(
            "--attenuation", help="Fit a tunnel's attenuation in dB per 100 m, on top of free-space loss."
        ),
    ] = False,
    feeder: Annotated[
        bool, typer.Option("--feeder", help="Fit a leaky feeder's attenuation and coupling loss.")
    ] = False,
    site: Annotated[
        str | None,
        typer.Option(
            metavar="LON,LAT", help="The transmitter's position, for readings that are given by coordinates."
        ),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The heading or number of the column that holds the levels. In a table with no header, "
            "the default is column 2.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="Read only the rows with this value in this column. May be repeated."
        ),
    ] = None,
    sites: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table of several transmitters, with the columns site, lon and lat, and optionally "
            "budget_dbm and height_m.",
        ),
    ] = None,
    distance_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT", help="The unit of distances whose heading has none: m, km, ft or miles."
        ),
    ] = None,
    resource_blocks: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of resource blocks in the carrier, for converting RSRP to the level of the "
            "whole carrier.",
        ),
    ] = None,
    budget_dbm: Annotated[
        float | None,
        typer.Option(
            metavar="DBM",
            help="The survey's transmit power plus both antenna gains, for converting levels to losses.",
        ),
    ] = None,
    frequency_mhz: Annotated[
        float | None,
        typer.Option(
            metavar="MHZ",
            help="The survey's frequency. It is needed to fit a tunnel's excess loss and to score the "
            "propagation models.",
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="The kind of scenario to write the block for: tunnel or mainline. [default: mainline with "
            "--model or --terrain, otherwise tunnel]",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Write the block for this propagation model. The name best selects the one with the best "
            "score. [default: best with --terrain, otherwise a fitted log-distance law]",
        ),
    ] = None,
    terrain: Terrain = None,
    site_height_m: Annotated[
        float | None,
        typer.Option(
            metavar="M", help="The height of the transmitter's antenna above the ground, in metres."
        ),
    ] = None,
    receiver_height_m: Annotated[
        float | None,
        typer.Option(metavar="M", help="The height of the receiver's antenna above the ground, in metres."),
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(
            metavar="CODE",
            help="The coordinate system of the x and y columns, such as EPSG:27700. It is used with "
            "--terrain.",
        ),
    ] = None,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="The name of the environment in the printed block.")
    ] = "measured",
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: SheetName = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the report. [default: a new folder in results/]"),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Fit a path-loss model to measurements.

    It prints the fitted values and an [environments] block to paste into a scenario, and writes a report with
    a plot. For a main line, it also scores the propagation models against the readings.
    """
    from apdeploy.importing.readings import read_readings, read_transmitters
    from apdeploy.importing.signal_tables import Selection
    from apdeploy.radio.calibration import fit_path_loss
    from apdeploy.report.calibration_page import (
        calibration_page,
        estimate_table,
        estimates,
        score_table,
    )
    from apdeploy.scenario.calibrated import environment_block, model_block, why_unusable
    from apdeploy.support.outputs import write_folder

    if (
        not all(math.isfinite(each or 0) for each in (floor, budget_dbm))
        or not 0 < (1 if frequency_mhz is None else frequency_mhz) < 1e6
    ):
        raise InputError("--floor and --budget-dbm must be numbers, and --frequency-mhz above 0.")
    if with_breakpoint + attenuation + feeder > 1:
        raise InputError(
            "--breakpoint, --attenuation and --feeder each fit a different path-loss law. Give one of them."
        )
    if (attenuation or feeder) and (model or terrain):
        raise InputError(
            "--attenuation and --feeder are for tunnels, and --model and --terrain for open track. Use one "
            "group or the other."
        )
    held_exponent = 2.0 if attenuation else 0.0 if feeder else None
    options = table_options(encoding=encoding, decimal=decimal, sheet=sheet)
    if distance_unit not in (None, *_UNITS):
        raise InputError(f"--distance-unit {distance_unit}: {suggest(str(distance_unit), _UNITS)}")
    if site and sites:
        raise InputError("--site is for one transmitter, and --sites for several. Give one of them.")
    transmitters = (
        read_transmitters(sites, table_options(encoding=encoding, decimal=decimal)) if sites else _pair(site)
    )
    readings = read_readings(
        file,
        Selection(column, conditions(where, "CellID=12"), distance_unit, options),
        transmitters=transmitters,
        floor=floor,
        drop_missing=drop_missing,
        resource_blocks=resource_blocks,
    )
    if budget_dbm is not None and not readings.are_levels:
        warn("--budget-dbm is not used, since the readings are losses or --sites gives each budget.")
    if readings.site_height_m is not None:
        site_height_m = float(readings.site_height_m.min())
    with blamed_on(str(file)):
        fit = fit_path_loss(
            readings.distance_m, readings.loss_db, readings.is_lost, with_breakpoint, held_exponent
        )
    budget_dbm, model = budget_dbm if readings.are_levels else 0.0, model or ("best" if terrain else None)
    kind, heights_m = kind or ("mainline" if model else "tunnel"), (site_height_m, receiver_height_m)
    if kind == "tunnel" and (model or heights_m != (None, None)):
        raise InputError("--model, --terrain and the heights are for open track. Give --kind mainline.")
    scores, notes, chosen_db = list[Any](), list[str](), None
    if kind == "mainline" and budget_dbm is not None and frequency_mhz is not None:
        scores, notes = _scores(readings, budget_dbm, frequency_mhz, heights_m, terrain or [], crs)
    elif kind == "mainline":
        notes = [
            f"To score the propagation models, give --frequency-mhz"
            f"{' and --budget-dbm' * readings.are_levels}."
        ]
        if model:
            raise InputError(notes[0])
    if model:
        chosen = _chosen(scores, notes, model)
        block, chosen_db = model_block(chosen, name), chosen.loss_db - chosen.bias_db - (budget_dbm or 0.0)
    else:
        block = environment_block(fit, name, kind, budget_dbm, frequency_mhz)
    if refusal := why_unusable(block, kind):
        block, notes = "", [*notes, refusal]
    record: dict[str, Any] = {key: each._asdict() for key, each in estimates(fit, readings).items()}
    record |= {"readings": len(readings.is_lost), "censored": int(readings.is_lost.sum()), "block": block}
    record |= {"models": [{key: getattr(each, key) for key in _SCORED} for each in scores], "notes": notes}
    texts = {
        "report.html": calibration_page(fit, readings, file.name, block, scores, notes, chosen_db),
        "calibration.json": json.dumps(record, indent=1) + "\n",
    }
    folder = write_folder(texts, out, f"{file.stem[:60]} calibration", overwrite)
    if as_json:
        print_json(record | {"out": str(folder)})
        return
    print_table(table := estimate_table(fit, readings))
    say(f"\n{table.note}")
    if scores:
        say()
        print_table(table := score_table(scores))
        say(f"\n{table.note}")
    for note in notes:
        say(f"Note: {note}")
    say(f"\n{block}\nWrote {folder / 'report.html'}")


def _scores(
    readings: "Readings",
    budget_dbm: float,
    frequency_mhz: float,
    heights_m: tuple[float | None, float | None],
    terrain: list[Path],
    crs: str | None,
) -> tuple[list["Score"], list[str]]:
    from apdeploy.importing.drive_test import paths_of
    from apdeploy.radio.scoring import score_models

    if not all(each is None or 0 < each <= 3000 for each in heights_m):
        raise InputError(
            "--site-height-m and --receiver-height-m are heights above the ground, up to 3000 m. Make them "
            "above 0."
        )
    if terrain and None in heights_m:
        raise InputError(f"--terrain needs the antennas' heights. Give {_NEEDS['heights']}.")
    paths, notes = paths_of(readings, frequency_mhz, heights_m, terrain, crs)
    scores, left_out = score_models(paths, readings.loss_db + budget_dbm, readings.is_lost)
    notes += [f"To score {listed(names)} too, give {_NEEDS[lack]}." for lack, names in left_out.items()]
    return scores, notes + [note for each in scores for note in each.notes]


def _chosen(scores: list["Score"], notes: list[str], model: str) -> "Score":
    by_name = {"best": scores[0]} | {each.model: each for each in scores}
    if model not in by_name:
        advice = next((note for note in notes if note.startswith("To score") and f" {model}" in note), None)
        raise InputError(f"--model {model}: was not scored. {advice or suggest(model, by_name)}")
    return by_name[model]


def _pair(text: str | None) -> tuple[float, float] | None:
    try:
        first, second = map(float, ("0,0" if text is None else text).split(","))
        if not math.isfinite(first + second):
            raise ValueError
    except ValueError:
        raise InputError(f"--site {text}: write two numbers, as in --site=-3.92,52.57.") from None
    return None if text is None else (first, second)
