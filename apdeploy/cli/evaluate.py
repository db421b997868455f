"""`apdeploy evaluate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, Overwrite, ScenarioName, Sections
from apdeploy.cli.terminal import print_json, print_table, say
from apdeploy.errors import InputError


def command(
    scenario: ScenarioName,
    at: Annotated[
        str | None,
        typer.Option(metavar="M,M,...", help="The sites of one section, in metres from its start."),
    ] = None,
    plan: Annotated[
        str | None, typer.Option(metavar="FILE", help="A table such as plan.csv, or a reference plan's name.")
    ] = None,
    heights: Annotated[str | None, typer.Option(metavar="M,M,...", help="With --at, under fading.")] = None,
    section: Sections = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="For the report. [default: a new folder in results/; none with --json]"
        ),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Check a plan: its figures, where it is worst, and which site's failure hurts most."""
    from apdeploy.api import evaluate
    from apdeploy.outputs import check_destination
    from apdeploy.report.run_writer import write_evaluation
    from apdeploy.scenario.loading import parse_assignments

    if (at is None) == (plan is None):
        raise InputError("give the plan either with --at 180,420 or with --plan FILE.")
    if out is not None:
        check_destination(out, overwrite)
    given: object = _metres("--at", at or "") if plan is None else plan
    if heights is not None:
        if at is None:
            raise InputError("--heights goes with --at. In a file, give a height_m column.")
        given = {"positions_m": given, "heights_m": _metres("--heights", heights)}
    result = evaluate(scenario, given, section=section, overrides=parse_assignments(assignments or []))
    if as_json:
        print_json(result.to_dict() | ({"out": str(write_evaluation(result, out, overwrite))} if out else {}))
    else:
        print_table(result.table())
        for line in [
            "",
            *result.findings(),
            *filter(None, [result.robustness]),
            *(f"Note: {note}" for note in result.scenario.notes),
        ]:
            say(str(line))
        say(f"Wrote {write_evaluation(result, out, overwrite) / 'report.html'}")
    if not result.feasible:
        raise typer.Exit(1)


def _metres(option: str, text: str) -> list[float]:
    try:
        positions_m = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        positions_m = []
    if not positions_m or not all(map(math.isfinite, positions_m)):
        raise InputError(f"{option} {text!r}: is not a list of positions. Write metres, as in --at 180,420.")
    return positions_m
