"""`apdeploy evaluate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, Overwrite, ScenarioName, Sections, Strict, conditions
from apdeploy.cli.outcome import check_has_strict
from apdeploy.cli.terminal import print_json, print_table, say
from apdeploy.support.errors import InputError

EXAMPLES = {
    "Check three sites in one section": "apdeploy evaluate hefei --section YGR-FXA --at 180,420,600",
    "Check a saved plan at a lower transmit power": "apdeploy evaluate hefei --plan plan.csv --set "
    "radio.tx_power_dbm=9",
}


def command(
    scenario: ScenarioName,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="M,M,...", help="The positions of the sites of one section, in metres from its start."
        ),
    ] = None,
    plan: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A table of sites, such as plan.csv or plan.xlsx, or the name of one of the scenario's "
            "reference plans.",
        ),
    ] = None,
    heights: Annotated[
        str | None,
        typer.Option(
            metavar="M,M,...",
            help="The antenna heights of the sites given with --at, in metres. Only a fading scenario uses "
            "them.",
        ),
    ] = None,
    survey: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table of measured levels from a drive test, to compare with the predicted levels.",
        ),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The heading or number of the survey's column that holds the levels."
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Read only the survey's rows with this value in this column. May be repeated.",
        ),
    ] = None,
    floor: Annotated[
        float | None,
        typer.Option(metavar="DBM", help="The lowest level that the survey's receiver can measure."),
    ] = None,
    drop_missing: Annotated[
        bool,
        typer.Option(
            "--drop-missing",
            help="Ignore the survey's empty readings. By default they count as too weak to measure.",
        ),
    ] = False,
    resource_blocks: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of resource blocks in the carrier, for converting a survey's RSRP to the "
            "level of the whole carrier.",
        ),
    ] = None,
    section: Sections = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder for the report. [default: a new folder in results/, or no report with --json]",
        ),
    ] = None,
    overwrite: Overwrite = False,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Check a given plan against a scenario's requirements.

    It prints the plan's metrics, the place where the link is worst, and the site whose failure does the most
    harm, and writes a report. Give the plan with --at or with --plan.
    """
    from apdeploy.api import evaluate
    from apdeploy.pareto.run_folder import run_file_names
    from apdeploy.plans.kinds import kind_of
    from apdeploy.report.run_writer import write_evaluation
    from apdeploy.report.survey_view import survey_findings
    from apdeploy.report.words import words_of
    from apdeploy.scenario.loading import parse_assignments
    from apdeploy.support.outputs import check_destination

    if (at is None) == (plan is None):
        raise InputError("give the plan either with --at 180,420 or with --plan FILE.")
    given: object = _metres("--at", at or "") if plan is None else plan
    if heights is not None:
        if at is None:
            raise InputError("--heights goes with --at. In a file, give a height_m column.")
        given = {"positions_m": given, "heights_m": _metres("--heights", heights)}
    options = {
        "column": column,
        "where": conditions(where, "CellID=12") or None,
        "floor": floor,
        "drop_missing": drop_missing or None,
        "resource_blocks": resource_blocks,
    }
    result = evaluate(
        scenario,
        given,
        section=section,
        overrides=parse_assignments(assignments or []),
        survey=survey,
        survey_options={name: value for name, value in options.items() if value is not None},
    )
    check_has_strict(result.scenario, strict)
    if out is not None:
        check_destination(out, run_file_names(kind_of(result.scenario), False), overwrite)
    if as_json:
        print_json(result.to_dict() | ({"out": str(write_evaluation(result, out, overwrite))} if out else {}))
    else:
        print_table(words_of(result).table())
        for line in [
            "",
            *words_of(result).findings(),
            *words_of(result).changes(),
            *words_of(result).spare(),
            *([] if result.survey is None else survey_findings(result.survey)),
            *(f"Note: {note}" for note in result.scenario.notes),
        ]:
            say(line)
        say(f"Wrote {write_evaluation(result, out, overwrite) / 'report.html'}")
    if (
        not result.feasible
        or (result.survey and not result.survey.passes)
        or (strict and not result.strict_verdict())
    ):
        raise typer.Exit(1)


def _metres(option: str, text: str) -> list[float]:
    try:
        positions_m = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        positions_m = []
    if not positions_m or not all(map(math.isfinite, positions_m)):
        raise InputError(f"{option} {text!r}: is not a list of positions. Write metres, as in --at 180,420.")
    return positions_m
