"""`apdeploy choose`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Overwrite
from apdeploy.cli.outcome import show_run
from apdeploy.errors import InputError

_RULES = (
    "fewest, cheapest, lowest-mean, lowest-max, best-under-failure, weighted-cost or knee. [default: fewest]"
)


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A folder that `apdeploy solve` wrote.")],
    rule: Annotated[str | None, typer.Option(metavar="NAME", help=_RULES)] = None,
    weights: Annotated[
        list[str] | None, typer.Option(metavar="FIGURE=W,...", help="As in count=1,mean_outage=2.")
    ] = None,
    aspiration: Annotated[
        list[str] | None, typer.Option(metavar="FIGURE=V,...", help="Take the plan nearest to these.")
    ] = None,
    bounds: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=V,...", help="No worse than these, as in max_outage=2.5%."),
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="N", help="The most cost, or sites, for the whole line.")
    ] = None,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="This point of the line's front, from 1.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a copy of the run. [default: update it]")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Write nothing.")] = False,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Choose another plan from a saved front, without solving again."""
    from apdeploy.pareto.run_folder import check_unedited, load_run
    from apdeploy.report.run_writer import write_run

    front = load_run(run)
    figures = {"weights": weights, "aspiration": aspiration, "bounds": bounds}
    given = {name: _values(name, texts) for name, texts in figures.items() if texts}
    plan = front.choose(rule, budget=budget, point=point, **given)
    if not (dry_run or out or overwrite):
        check_unedited(run, front)
    show_run(
        front, plan, None if dry_run else write_run(front, plan, out or run, overwrite or not out), as_json
    )
    if not front.feasible:
        raise typer.Exit(1)


def _values(option: str, texts: list[str]) -> dict[str, float]:
    values = {}
    for part in ",".join(texts).split(","):
        name, _, number = (each.strip() for each in part.partition("="))
        try:
            values[name] = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
        except ValueError:
            raise InputError(f"--{option} {part}: write FIGURE=NUMBER, as in count=52.") from None
    return values
