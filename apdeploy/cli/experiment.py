"""`apdeploy experiment`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from apdeploy.cli.options import AsJson, Jobs
from apdeploy.cli.terminal import complain, print_json, print_table, progress_bar, say

if TYPE_CHECKING:
    from apdeploy.experiment.comparison import Comparison

_MOST_FAILURES_SHOWN = 5
_MOST_ROWS_SHOWN = 60


EXAMPLES = {
    "Run an experiment on two cores": "apdeploy experiment comparison.toml --jobs 2",
}


def command(
    config: Annotated[
        Path,
        typer.Argument(
            metavar="CONFIG", help="The experiment's TOML file. Any Python file that it names will be run."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder for the results. Finished runs in it are reused. [default: results/CONFIG]",
        ),
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="The address of a Dask scheduler, to do the runs on a cluster."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare algorithms on a set of problems.

    It runs each algorithm on each problem with several seeds, scores the runs against the reference fronts,
    and writes tables, statistical tests and a report. If it is interrupted, the same command resumes it.
    """
    from apdeploy.api import run_experiment

    try:
        with progress_bar() as progress:
            comparison = run_experiment(config, out, jobs=jobs, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        complain("Finished runs are kept, and the same command resumes.")
        raise
    if as_json:
        print_json(_as_dict(comparison))
    else:
        _print_result(comparison)
    if comparison.failures:
        for failure in comparison.failures[:_MOST_FAILURES_SHOWN]:
            complain(f"Failed: {failure}")
        complain(
            f"{len(comparison.failures)} failed, and were given the worst score. See "
            f"{comparison.folder / 'failures.txt'}"
        )
        raise typer.Exit(1)


def _as_dict(comparison: "Comparison") -> dict[str, Any]:
    from apdeploy.report.experiment_folder import records

    tables = {
        name: getattr(comparison, name).replace(math.inf, math.nan) for name in ("summary", "ranks", "sweeps")
    }
    return {
        "out": str(comparison.folder),
        "runs": len(comparison.runs),
        "reused": comparison.reused,
        "notes": list(comparison.notes),
        "suite_version": comparison.versions["suite"],
        "failures": list(map(str, comparison.failures)),
    } | {name: records(table) for name, table in tables.items()}


def _print_result(comparison: "Comparison") -> None:
    from apdeploy.report.experiment_tables import comparison_tables, setting, sweep_tables

    compared = [
        table for name, table in comparison_tables(comparison).items() if name in ("scores", "ranks", "work")
    ]
    for table in [*reversed(compared), *sweep_tables(comparison)]:
        if 0 < len(table.rows) <= _MOST_ROWS_SHOWN:
            print_table(table)
            say()
    say(setting(comparison))
    for note in comparison.notes:
        say(f"Note: {note}")
    if len(comparison.runs):
        say(f"{len(comparison.runs)} runs, of which {comparison.reused} were stored already.")
    say(f"Wrote {comparison.folder / 'report.html'}, with tables beside it.")
    if comparison.settings.paper:
        say(f"The plots and tables for a paper are in {comparison.folder / 'paper'}.")
