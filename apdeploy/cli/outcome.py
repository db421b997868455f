"""Printing a front and the plan chosen from it, for `solve` and `choose`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from apdeploy.cli.endings import ending_of
from apdeploy.cli.terminal import complain, print_json, print_table, say
from apdeploy.support.errors import InputError

if TYPE_CHECKING:
    from apdeploy.pareto.front import Front
    from apdeploy.plans.plan import Plan
    from apdeploy.scenario.base import Scenario


def check_has_strict(scenario: "Scenario", strict: bool) -> None:
    if strict and scenario.kind == "fading":
        raise InputError(
            "--strict: a fading scenario has no stricter check than the normal one. Leave the option out."
        )


def _lines(front: "Front", plan: "Plan | None") -> list[str]:
    from apdeploy.pareto.proof import front_proof
    from apdeploy.report.words import words_of

    if plan is None or (choice := plan.choice) is None:
        # The explanation of the missing plan already says what is proven.
        return [] if front.proven else front.proof()
    proof = front_proof(front, not choice.caveats)
    proof[0] = f"{proof[0]} {choice.claim}".rstrip()
    why = [
        words_of(plan).headline(choice.preference["rule"]),
        *words_of(plan).changes(),
        choice.reason,
        *filter(None, [choice.one_more_site]),
    ]
    return [
        "",
        *why,
        *dict.fromkeys([*choice.caveats, *proof]),
        *words_of(plan).checks(),
        *words_of(plan).spare(),
    ]


def show_run(
    front: "Front",
    plan: "Plan | None",
    folder: Path | None,
    as_json: bool,
    strict: bool,
    error: BaseException | None = None,
) -> None:
    """Print the result, and exit with its status.

    `error` is whatever interrupted the search or the saving.
    """
    from apdeploy.pareto.run_folder import summary
    from apdeploy.report.words import words_of

    ending = None if error is None else ending_of(error)
    if as_json:
        record = summary(front, plan) | {"front": front.rows(), "out": folder and str(folder)}
        print_json(record | ({"error": ending.message} if ending else {}))
    else:
        if plan is not None:
            print_table(words_of(plan).table({section.name: len(section) for section in front.sections}))
        for line in [*_lines(front, plan), *(f"Note: {note}" for note in front.scenario.notes)]:
            say(line)
        if folder is not None:
            has_front = plan is not None and (folder / "report.html").exists()
            say(f"Wrote {folder}." + f" Open {folder / 'report.html'} to explore the front." * has_front)
    for line in front.infeasibility_messages():
        complain(line)
    if ending:
        complain(ending.shown)
        raise typer.Exit(ending.status)
    if plan is None or not front.feasible or not plan.feasible or (strict and not plan.strict_verdict()):
        raise typer.Exit(1)
