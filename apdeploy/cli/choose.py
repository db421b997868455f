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
    "The rule that selects the plan: fewest, cheapest, lowest-mean, lowest-max, best-under-failure, "
    "weighted-cost or knee. "
    "[default: fewest, or cheapest if the scenario has prices]"
)


EXAMPLES = {
    "Choose the plan with the lowest mean outage among those with at most 60 "
    "sites": "apdeploy choose results/hefei-exact --rule lowest-mean --budget 60",
    "See what a tighter outage limit would take, without changing the "
    "folder": "apdeploy choose results/hefei-exact --bounds max_outage=2.5% --dry-run",
}


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A folder that `apdeploy solve` wrote.")],
    rule: Annotated[str | None, typer.Option(metavar="NAME", help=_RULES)] = None,
    weights: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC=W,...", help="Choose by a weighted sum of metrics, as in count=1,mean_outage=2."
        ),
    ] = None,
    aspiration: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC=V,...",
            help="Choose the plan that is nearest to these values, as in count=55,max_outage=2%.",
        ),
    ] = None,
    bounds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC=V,...",
            help="Consider only plans that are no worse than these values, as in max_outage=2.5%.",
        ),
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="The highest cost allowed for the whole line, or the most sites if the scenario has no "
            "prices.",
        ),
    ] = None,
    point: Annotated[
        int | None,
        typer.Option(metavar="N", help="Choose this point of the whole line's front, counting from 1."),
    ] = None,
    section_points: Annotated[
        str | None,
        typer.Option(
            metavar="N,N,...",
            help="Choose one point from each section's front, counting from 1, as in 1,3,1.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write a copy of the run, with the new plan, to this folder. [default: update RUN_DIR]",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the plan, but do not write any file.")
    ] = False,
    overwrite: Overwrite = False,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Choose another plan from a saved front.

    It reads a folder that `apdeploy solve` wrote, so nothing is solved again. The folder's plan and report
    are updated to show the new choice.
    """
    from apdeploy.pareto.run_folder import check_unedited, load_run
    from apdeploy.report.run_writer import run_name, run_texts
    from apdeploy.support.outputs import write_folder

    is_update = out is None or (out.exists() and run.exists() and out.samefile(run))
    with not_as_inputs() if is_update else nullcontext():
        front = load_run(run)
        if is_update and not (dry_run or overwrite):
            check_unedited(run, front)
    check_has_strict(front.scenario, strict)
    by_metric = {"weights": weights, "aspiration": aspiration, "bounds": bounds}
    given = {name: _values(name, texts) for name, texts in by_metric.items() if texts}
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
            raise InputError(f"--{option} {part}: write METRIC=NUMBER, as in count=52.") from None
    return values
