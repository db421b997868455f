"""`apdeploy solve`."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Assignments, Jobs, Overwrite, ScenarioName, Sections, Strict
from apdeploy.cli.outcome import check_has_strict, show_run
from apdeploy.cli.terminal import complain, progress_bar
from apdeploy.support.clock import extras_until, stopped_by_ctrl_c
from apdeploy.support.errors import Interrupted, OutOfMemory

_EXTRAS_AFTER_A_STOP_S = 2.0


EXAMPLES = {
    "Plan a built-in metro line": "apdeploy solve hefei",
    "Plan your own line with a different transmit power": "apdeploy solve line.toml --set "
    "radio.tx_power_dbm=12 "
    "--out "
    "run",
    "Search one section with a heuristic": "apdeploy solve hefei --section JXA-HYA --algorithm nsga2",
}


def command(
    scenario: ScenarioName,
    algorithm: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The algorithm to search with. `apdeploy list` shows the choices. [default: exact]",
        ),
    ] = None,
    objectives: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The metrics to optimise, as in count,mean_outage. [default: the scenario's objectives]",
        ),
    ] = None,
    section: Sections = None,
    choose: Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help="The rule that selects a plan from the front. `apdeploy choose --help` lists the rules. "
            "[default: fewest, or cheapest if the scenario has prices]",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The random seed of a heuristic algorithm.")] = 1,
    evaluations: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of plans that a heuristic may evaluate in each section. [default: 10000]",
        ),
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A named set of parameters for a heuristic: black-box, or thesis for moead."
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="The time limit for the whole command, in seconds. [default: 300 for each section with "
            "the exact algorithm]",
        ),
    ] = None,
    jobs: Jobs = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the results. [default: a new folder in results/]"),
    ] = None,
    overwrite: Overwrite = False,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Find the best plans for a scenario, and choose one.

    It finds the Pareto front of each section, which holds the plans that no other plan beats in every
    objective. It then chooses one plan, checks it, and writes a run folder with the site list and a report.
    """
    started = time.time()
    from apdeploy.algorithms import solving
    from apdeploy.cli.saving import save_run_somewhere
    from apdeploy.pareto.rules import check_plain_rule
    from apdeploy.pareto.run_folder import run_file_names
    from apdeploy.plans.kinds import kind_of
    from apdeploy.scenario.loading import parse_assignments
    from apdeploy.support.outputs import check_destination

    allowance, overrides = solving.allowance_of(time_limit, started), parse_assignments(assignments or [])
    error: BaseException | None = None
    with ExitStack() as until_shown:
        with progress_bar() as progress:
            progress(0.0, "reading the scenario")
            with solving.in_time_to_search(scenario, allowance):
                loaded, sections = solving.open_scenario(scenario, section, objectives, overrides)
            check_has_strict(loaded, strict)
            if choose is not None:
                check_plain_rule(choose, kind_of(loaded))
            replaced = check_destination(out, run_file_names(kind_of(loaded), True, len(sections)), overwrite)
            parameters = {"preset": preset} if preset else None
            options = solving.search_options(seed, evaluations, jobs, parameters, progress, allowance)
            extras_end = allowance.extras
            try:
                front = solving.search(loaded, sections, algorithm, options, objectives is not None)
            except (Interrupted, OutOfMemory) as stopped:
                if len(front := stopped.front) == 0:
                    raise
                error, extras_end = stopped, min(extras_end, time.time() + _EXTRAS_AFTER_A_STOP_S)
            # From here on, Ctrl-C only skips the optional checks and plots, so the plan is still saved.
            stop = until_shown.enter_context(stopped_by_ctrl_c())
            until_shown.enter_context(extras_until(extras_end, stop))
            progress(1.0, "checking the chosen plan and writing the report")
            plan = front.choose(choose) if len(front) else None
            # An unfinished search that found no plan must not overwrite an earlier run.
            keeps_earlier_run = plan is None and bool(replaced) and not front.proven
            folder, write_error = (
                (None, None) if keeps_earlier_run else save_run_somewhere(front, plan, out, overwrite)
            )
        if error and write_error:
            complain(f"Error: {write_error}")
        error = error or write_error or (KeyboardInterrupt() if stop.is_set else None)
        show_run(front, plan, folder, as_json, strict, error)
