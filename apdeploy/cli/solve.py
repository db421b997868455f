"""`apdeploy solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, Jobs, ScenarioName, Sections
from apdeploy.cli.terminal import complain, print_json, print_table, progress_bar, say

if TYPE_CHECKING:
    from apdeploy.pareto.front import Front
    from apdeploy.problems.plan import Plan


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
        typer.Option(metavar="RULE", help="The plan to take: fewest, cheapest, lowest-mean or lowest-max."),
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
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run that --out holds.")] = False,
    as_json: AsJson = False,
) -> None:
    """Find each section's Pareto front, choose a plan, and write a run folder."""
    from apdeploy.api import solve
    from apdeploy.pareto.rules import check_rule
    from apdeploy.pareto.run_folder import check_destination, summary, write_run
    from apdeploy.scenario.loading import parse_assignments

    check_rule(choose)
    check_destination(out, overwrite)
    with progress_bar() as progress:
        front = solve(
            scenario,
            algorithm,
            section=section,
            objectives=objectives,
            overrides=parse_assignments(assignments or []),
            seed=seed,
            evaluations=evaluations,
            time_limit_s=time_limit,
            jobs=jobs,
            parameters={"preset": preset} if preset else None,
            progress=progress,
        )
        progress(1.0, "checking the chosen plan and merging the fronts")
        plan = front.choose(choose) if len(front) else None
        folder = write_run(front, plan, choose, out, overwrite)
    if as_json:
        print_json(summary(front, plan, choose) | {"front": front.rows(), "out": str(folder)})
    else:
        _print_result(front, plan, choose)
        say(f"Wrote {folder}")
    for each in front.sections:
        if each.shortfall is not None:
            verdict = "no plan is feasible" if each.proven else "no feasible plan was found"
            complain(f"{each.name}: {verdict}. {each.shortfall.message}")
    if not front.feasible:
        raise typer.Exit(1)


def _print_result(front: "Front", plan: "Plan | None", rule: str) -> None:
    if plan is not None:
        print_table(plan.table({section.name: len(section) for section in front.sections}))
        say(f"\n{plan.headline(rule)}")
    took = f"{front.algorithm}, {front.seconds:.2f} s"
    if front.proven:
        say(f"Proven{' in every section' * (len(front.sections) > 1)} ({took}).")
    for doubt in dict.fromkeys(section.doubt for section in front.sections if not section.proven):
        names = [section.name for section in front.sections if section.doubt == doubt]
        where = "" if len(names) == len(front.sections) else f" in {', '.join(names)}"
        say(f"Not proven{where} ({took}): {doubt}.")
    for section in front.sections:
        if plan is not None and section.lower_bound is not None and not section.proven:
            price = "cost" if "cost" in front.objectives else "count"
            least = section.figures[price].min()
            say(
                f"The least {price} found is {least:,.10g}, "
                f"and none can be below {section.lower_bound:,.10g}."
            )
    for line in [*(plan.checks() if plan else []), *(f"Note: {note}" for note in front.scenario.notes)]:
        say(line)
