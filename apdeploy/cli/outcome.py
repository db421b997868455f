"""A front and the plan chosen from it, as `solve` and `choose` show them."""

from pathlib import Path
from typing import TYPE_CHECKING

from apdeploy.cli.terminal import complain, print_json, print_table, say

if TYPE_CHECKING:
    from apdeploy.pareto.front import Front
    from apdeploy.problems.plan import Plan


def show_run(front: "Front", plan: "Plan | None", folder: Path | None, as_json: bool) -> None:
    from apdeploy.pareto.run_folder import summary

    if as_json:
        print_json(summary(front, plan) | {"front": front.rows(), "out": folder and str(folder)})
    else:
        # Where no section has a plan, the reasons below say what is proven.
        lines = [] if plan is None and front.proven else front.proof()
        if plan is not None and plan.choice is not None:
            print_table(plan.table({section.name: len(section) for section in front.sections}))
            why = [
                plan.headline(plan.choice.preference["rule"]),
                plan.choice.reason,
                plan.choice.one_more_site,
            ]
            lines = ["", *why, *lines, *plan.checks()]
        for line in [*lines, *(f"Note: {note}" for note in front.scenario.notes)]:
            say(line)
        if folder is not None:
            say(
                f"Wrote {folder}. Open {folder / 'report.html'} to explore the front."
                if plan
                else f"Wrote {folder}."
            )
    for line in front.shortfalls():
        complain(line)
