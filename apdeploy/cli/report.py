"""`apdeploy report`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.terminal import say

EXAMPLES = {"Rebuild the report of a run": "apdeploy report results/hefei-exact"}


def command(
    run: Annotated[
        Path, typer.Argument(metavar="RUN_DIR", help="A folder that solve, evaluate or experiment wrote.")
    ],
) -> None:
    """Rebuild the report in a folder of results.

    It writes report.html again from the files in the folder, without solving anything.
    """
    from apdeploy.support.outputs import write_files

    if is_experiment := (run / "experiment.json").is_file():
        from apdeploy.report.experiment_folder import experiment_page, load_comparison

        page = experiment_page(load_comparison(run))
    else:
        from apdeploy.pareto.run_folder import load_saved
        from apdeploy.report.plan_page import plan_page

        page = plan_page(*load_saved(run))
    write_files(run, {"report.html": page}, True, "experiment" if is_experiment else "run", is_whole=False)
    say(f"Wrote {run / 'report.html'}")
