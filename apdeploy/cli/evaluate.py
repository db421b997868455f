"""`apdeploy evaluate`."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, ScenarioName, Sections
from apdeploy.cli.terminal import print_json, say
from apdeploy.errors import InputError

if TYPE_CHECKING:
    from apdeploy.pareto.plan import Plan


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
        _print_result(result)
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


def _print_result(plan: "Plan") -> None:
    from apdeploy.cli.wording import peak_in, percent, print_plan, strict_check

    print_plan(
        plan, "verdict", {each.section.name: "FAILS" if each.faults else "passes" for each in plan.sections}
    )
    say()
    if len(plan.sections) < len(plan.scenario.sections):
        say(f"This covers {len(plan.sections)} of the line's {len(plan.scenario.sections)} sections.")
    worst = max(plan.sections, key=lambda each: each.worst.outage)
    say(f"Worst outage: in {worst.section.name}, {peak_in(worst.section, worst.worst)}.")
    worst = max(plan.sections, key=lambda each: each.worst_failure.outage)
    say(f"Worst failure: in {worst.section.name}, {peak_in(worst.section, worst.worst_failure)}.")
    limit = percent(plan.scenario.settings.requirements.outage_limit())
    say(f"The plan {'meets' if plan.feasible else 'FAILS'} its requirements (outage limit {limit}).")
    for each in plan.sections:
        if each.faults:
            say(f"  {each.section.name}: {'; '.join(each.faults)}.")
    for line in [
        *(strict_check(plan) if plan.feasible else []),
        *(f"Note: {note}" for note in plan.scenario.notes),
    ]:
        say(line)
