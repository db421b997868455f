"""`apdeploy solve`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, Jobs, Overwrite, ScenarioName, Sections
from apdeploy.cli.outcome import show_run
from apdeploy.cli.terminal import progress_bar


def command(
    scenario: ScenarioName,
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="See `apdeploy list`. [default: exact]")
    ] = None,
    objectives: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Such as count,mean_outage. [default: the scenario's]"),
    ] = None,
    section: Sections = None,
    choose: Annotated[
        str,
        typer.Option(metavar="RULE", help="The plan to take. See `apdeploy choose --help`."),
    ] = "fewest",
    seed: Annotated[int, typer.Option(metavar="N", help="For the heuristics.")] = 1,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="A heuristic's budget for each section. [default: 10000]")
    ] = None,
    preset: Annotated[str | None, typer.Option(metavar="NAME", help="For moead: thesis.")] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds for the whole line. [default: 300 a section for exact]"),
    ] = None,
    jobs: Jobs = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. [default: a new one in results/]")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find each section's Pareto front, choose a plan, and write a run folder with a report."""
    from apdeploy.api import solve
    from apdeploy.outputs import check_destination
    from apdeploy.pareto.rules import check_plain_rule
    from apdeploy.problems.kinds import kind_of
    from apdeploy.report.run_writer import write_run
    from apdeploy.scenario.loading import load_scenario, parse_assignments, split_section

    overrides = parse_assignments(assignments or [])
    if choose != "fewest":
        check_plain_rule(choose, kind_of(load_scenario(split_section(scenario)[0], overrides=overrides)))
    check_destination(out, overwrite)
    with progress_bar() as progress:
        front = solve(
            scenario,
            algorithm,
            section=section,
            objectives=objectives,
            overrides=overrides,
            seed=seed,
            evaluations=evaluations,
            time_limit_s=time_limit,
            jobs=jobs,
            parameters={"preset": preset} if preset else None,
            progress=progress,
        )
        progress(1.0, "checking the chosen plan and writing the report")
        plan = front.choose(choose) if len(front) else None
        folder = write_run(front, plan, out, overwrite)
    show_run(front, plan, folder, as_json)
    if not front.feasible:
        raise typer.Exit(1)
