"""`apdeploy simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, Jobs, Overwrite
from apdeploy.cli.terminal import complain, print_json, print_table, progress_bar, say

_MOST_MESSAGES = 3


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A scenario, or a simulation config.")],
    plan: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="A plan, a run folder or a reference plan. Repeat it to compare plans."
        ),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="How many runs of each plan. [default: 5]")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The first of them.")] = 1,
    jobs: Jobs = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="[default: a new folder in results/]")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Run trains over a plan, with their radio in the loop. Try --set simulation.trains=4."""
    from apdeploy.api import simulate
    from apdeploy.outputs import check_destination
    from apdeploy.report.simulation_folder import setting, simulation_tables, write_simulation
    from apdeploy.scenario.loading import parse_assignments

    check_destination(out, overwrite)
    with progress_bar() as progress:
        plans, overrides = {each: each for each in plan or ()}, parse_assignments(assignments or [])
        result = simulate(
            scenario, plans, seeds=seeds, seed=seed, overrides=overrides, jobs=jobs, progress=progress
        )
        folder = write_simulation(result, out, overwrite)
    if as_json:
        print_json(result.to_dict() | {"out": str(folder)})
    else:
        for table in simulation_tables(result):
            print_table(table)
            say()
        say(f"{setting(result)} Each figure is a mean, with its 95 % confidence interval.")
        say(f"Wrote {folder / 'report.html'}")
    for line in result.stuck[:_MOST_MESSAGES]:
        complain(line)
    if result.stuck:
        raise typer.Exit(1)
