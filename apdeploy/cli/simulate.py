"""`apdeploy simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, Jobs, Overwrite
from apdeploy.cli.terminal import complain, print_json, print_table, progress_bar, say

_MOST_MESSAGES = 3


EXAMPLES = {
    "Run four trains over the plan with the fewest sites": "apdeploy simulate hefei --plan fewest --set "
    "simulation.trains=4",
    "Compare two saved plans": "apdeploy simulate line.toml --plan old.csv --plan new.csv",
}


def command(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="The name or file of a scenario, or a simulation config that names a scenario and its "
            "plans.",
        ),
    ],
    plan: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="A table of sites, a run folder, the name of a reference plan, or a rule such as fewest. "
            "Repeat it to compare plans.",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of runs of each plan, each with its own random seed. [default: 5]"
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The random seed of the first run. Later runs count up from it.")
    ] = 1,
    jobs: Jobs = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the results. [default: a new folder in results/]"),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Simulate trains and their radio links over a plan.

    The trains run under moving-block control, so lost packets can make them brake. It prints the packet loss,
    handovers and delays for each plan, and writes a report.
    """
    from apdeploy.api import simulate
    from apdeploy.cli.saving import save_somewhere
    from apdeploy.report.simulation_folder import (
        SIMULATION_FILES,
        setting,
        simulation_tables,
        simulation_texts,
    )
    from apdeploy.scenario.loading import parse_assignments
    from apdeploy.support.outputs import check_destination
    from apdeploy.support.ownership import note_input

    for path in map(Path, plan or ()):  # noted early, so that an unsafe --out is refused before the work
        note_input(path / "plan.csv" if path.is_dir() else path)
    check_destination(out, SIMULATION_FILES, overwrite)
    with progress_bar() as progress:
        plans, overrides = {each: each for each in plan or ()}, parse_assignments(assignments or [])
        result = simulate(
            scenario, plans, seeds=seeds, seed=seed, overrides=overrides, jobs=jobs, progress=progress
        )
        folder, error = save_somewhere(
            simulation_texts(result), out, f"{result.scenario.name[:60]} simulation", overwrite
        )
    if as_json:
        print_json(
            result.to_dict() | {"out": folder and str(folder)} | ({"error": str(error)} if error else {})
        )
    else:
        for table in simulation_tables(result):
            print_table(table)
            say()
        say(f"{setting(result)} Each value is a mean, with its 95 % confidence interval.")
        for line in [*result.warnings, *(f"Note: {note}" for note in result.scenario.notes)]:
            say(line)
        if folder is not None:
            say(f"Wrote {folder / 'report.html'}")
    for line in result.stuck[:_MOST_MESSAGES]:
        complain(line)
    if error:
        complain(f"Error: {error}")
        raise typer.Exit(2)
    if result.stuck:
        raise typer.Exit(1)
