"""Run folders, each with its report."""

from pathlib import Path

from apdeploy.pareto.front import Front
from apdeploy.pareto.run_folder import evaluation_files, run_files
from apdeploy.plans.plan import Plan
from apdeploy.report.plan_page import plan_page
from apdeploy.support.errors import InputError
from apdeploy.support.outputs import write_folder
from apdeploy.support.ownership import noting_inputs


def run_name(front: Front) -> str:
    return f"{front.scenario.name[:60]} {front.algorithm}"


def run_texts(front: Front, plan: Plan | None) -> dict[str, str]:
    texts = run_files(front, plan)  # first, so that a time limit cuts the report's extras and not the checks
    return {"report.html": plan_page(front, plan)} | texts


def write_evaluation(plan: Plan, folder: Path | None, overwrite: bool) -> Path:
    texts = {"report.html": plan_page(None, plan)} | evaluation_files(plan)
    return write_folder(texts, folder, f"{plan.scenario.name[:60]} evaluation", overwrite)


def save_run(
    front: Front, folder: str | Path | None = None, *, plan: Plan | None = None, overwrite: bool = False
) -> Path:
    """Write a run folder, by default a new one under `results/`, and return its path.

    `plan` is one that `front.choose` gave. By default it is the one that `front.choose()` gives.
    """
    if not isinstance(front, Front):
        raise InputError(f"front: is a {type(front).__name__}. Give the Front that apdeploy.solve returned.")
    if plan is not None and (plan.choice is None or plan.scenario is not front.scenario):
        raise InputError("plan: is not from this front. Give one that its choose() returned.")
    plan = plan or (front.choose() if len(front) else None)
    with noting_inputs() as inputs:
        inputs |= front.scenario.inputs
        return write_folder(
            run_texts(front, plan), None if folder is None else Path(folder), run_name(front), overwrite
        )
