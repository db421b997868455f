"""`apdeploy report`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.terminal import say


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="Written by solve, evaluate or experiment.")],
) -> None:
    """Build a folder's report.html again."""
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
