"""Run folders, each with its report."""

from pathlib import Path

from apdeploy.errors import InputError
from apdeploy.outputs import write_folder
from apdeploy.pareto.front import Front
from apdeploy.pareto.run_folder import evaluation_files, run_files
from apdeploy.problems.plan import Plan
from apdeploy.report.plan_page import plan_page


def write_run(front: Front, plan: Plan | None, folder: Path | None, overwrite: bool) -> Path:
    texts = {"report.html": plan_page(front, plan)} | run_files(front, plan)
    return write_folder(texts, folder, f"{front.scenario.name[:60]} {front.algorithm}", overwrite)


def write_evaluation(plan: Plan, folder: Path | None, overwrite: bool) -> Path:
    texts = {"report.html": plan_page(None, plan)} | evaluation_files(plan)
    return write_folder(texts, folder, f"{plan.scenario.name[:60]} evaluation", overwrite)


def save_run(
    front: Front, folder: str | Path | None = None, *, plan: Plan | None = None, overwrite: bool = False
) -> Path:
    """Write a run folder, by default a new one under `results/`, and return its path.

    `plan` is one that `front.choose` gave. By default it has the fewest sites.
    """
    if not isinstance(front, Front):
        raise InputError(f"front: is a {type(front).__name__}. Give the Front that apdeploy.solve returned.")
    if plan is not None and (plan.choice is None or plan.scenario is not front.scenario):
        raise InputError("plan: is not from this front. Give one that its choose() returned.")
    plan = plan or (front.choose() if len(front) else None)
    return write_run(front, plan, None if folder is None else Path(folder), overwrite)
