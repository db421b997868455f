"""`apdeploy evaluate`."""

import math
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, ScenarioName, Sections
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
    section: Sections = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Check a plan: its figures, where it is worst, and which site's failure hurts most."""
    from apdeploy.api import evaluate
    from apdeploy.scenario.loading import parse_assignments

    if (at is None) == (plan is None):
        raise InputError("give the plan either with --at 180,420 or with --plan FILE.")
    given = _positions_m(at or "") if plan is None else plan
    result = evaluate(scenario, given, section=section, overrides=parse_assignments(assignments or []))
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(result.table())
        for line in ["", *result.findings(), *(f"Note: {note}" for note in result.scenario.notes)]:
            say(line)
    if not result.feasible:
        raise typer.Exit(1)


def _positions_m(text: str) -> list[float]:
    try:
        positions_m = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        positions_m = []
    if not positions_m or not all(map(math.isfinite, positions_m)):
        raise InputError(f"--at {text!r}: is not a list of positions. Write metres, as in --at 180,420.")
    return positions_m
