"""`apdeploy choose`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.options import AsJson, Overwrite, Strict
from apdeploy.cli.outcome import check_has_strict, show_run
from apdeploy.support.errors import InputError
from apdeploy.support.ownership import not_as_inputs

_RULES = (
    "fewest, cheapest, lowest-mean, lowest-max, best-under-failure, weighted-cost or knee. "
    "[default: fewest, or cheapest with prices]"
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
    section_points: Annotated[
        str | None, typer.Option(metavar="N,N,...", help="This point of each section's front, from 1.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a copy of the run. [default: update it]")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Write nothing.")] = False,
    overwrite: Overwrite = False,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Choose another plan from a saved front, without solving again."""
    from apdeploy.pareto.run_folder import check_unedited, load_run
    from apdeploy.report.run_writer import run_name, run_texts
    from apdeploy.support.outputs import write_folder

    is_update = out is None or (out.exists() and run.exists() and out.samefile(run))
    with not_as_inputs() if is_update else nullcontext():
        front = load_run(run)
        if is_update and not (dry_run or overwrite):
            check_unedited(run, front)
    check_has_strict(front.scenario, strict)
    figures = {"weights": weights, "aspiration": aspiration, "bounds": bounds}
    given = {name: _values(name, texts) for name, texts in figures.items() if texts}
    plan = front.choose(rule, budget=budget, point=point, section_points=_points(section_points), **given)
    folder = (
        None
        if dry_run
        else write_folder(run_texts(front, plan), out or run, run_name(front), overwrite or not out)
    )
    show_run(front, plan, folder, as_json, strict)


def _points(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(each) for each in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--section-points {text}: write a number for each section, as in 1,3,1.") from None


def _values(option: str, texts: list[str]) -> dict[str, float]:
    values = {}
    for part in ",".join(texts).split(","):
        name, _, number = (each.strip() for each in part.partition("="))
        try:
            values[name] = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
        except ValueError:
            raise InputError(f"--{option} {part}: write FIGURE=NUMBER, as in count=52.") from None
    return values
