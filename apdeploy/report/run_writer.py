"""Run folders, each with its report."""

from pathlib import Path
from typing import Any, cast

from apdeploy.pareto.front import Front
from apdeploy.pareto.run_folder import evaluation_files, run_files
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Plan
from apdeploy.report.plan_page import plan_page
from apdeploy.report.workbook import plan_workbook
from apdeploy.support.errors import InputError
from apdeploy.support.outputs import write_folder
from apdeploy.support.ownership import noting_inputs


def run_name(front: Front) -> str:
    return f"{front.scenario.name[:60]} {front.algorithm}"


def _documents(plan: Plan | None) -> dict[str, str | bytes]:
    if plan is None:
        return {}
    if "plan.kml" not in kind_of(plan.scenario).plan_files:
        return {"plan.xlsx": plan_workbook(plan)}
    # Imported here, because a tunnel does not need the geometry libraries.
    from apdeploy.report.kml import plan_kml

    return {"plan.xlsx": plan_workbook(plan), "plan.kml": plan_kml(cast(Any, plan))}


def run_texts(front: Front, plan: Plan | None) -> dict[str, str | bytes]:
    # The page is made last, so that a time limit shortens its optional details and not the plan's checks.
    texts, documents = run_files(front, plan), _documents(plan)
    return {"report.html": plan_page(front, plan), **documents, **texts}


def write_evaluation(plan: Plan, folder: Path | None, overwrite: bool) -> Path:
    texts = {"report.html": plan_page(None, plan), **_documents(plan), **evaluation_files(plan)}
    return write_folder(texts, folder, f"{plan.scenario.name[:60]} evaluation", overwrite)


def save_run(
    front: Front | Plan,
    folder: str | Path | None = None,
    *,
    plan: Plan | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a run folder, including its report and its workbook.

    Parameters
    ----------
    front : Front or Plan
        The result of `solve`. A plan from `evaluate` is written as an evaluation, with its survey.
    folder : str or Path, optional
        The folder to write. By default, a new folder in `results/`.
    plan : Plan, optional
        The plan to save, which must come from ``front.choose``. By default, ``front.choose()``.
    overwrite : bool, default False
        Whether to replace the files that apdeploy wrote to the folder before.

    Returns
    -------
    Path
        The folder that was written.

    Examples
    --------
    >>> import apdeploy
    >>> folder = apdeploy.save_run(apdeploy.solve("hefei/JXA-HYA"), "run")
    >>> (folder / "report.html").is_file()
    True
    """
    if isinstance(front, Plan) and front.choice is None and plan is None:
        with noting_inputs() as inputs:
            inputs |= front.scenario.inputs
            return write_evaluation(front, None if folder is None else Path(folder), overwrite)
    if not isinstance(front, Front):
        raise InputError(
            f"front: is a {type(front).__name__}. Give the Front that apdeploy.solve returned, with any plan "
            "from it as plan=, or give a plan that apdeploy.evaluate returned."
        )
    if plan is not None and (plan.choice is None or plan.scenario is not front.scenario):
        raise InputError("plan: is not from this front. Give one that its choose() returned.")
    plan = plan or (front.choose() if len(front) else None)
    with noting_inputs() as inputs:
        inputs |= front.scenario.inputs
        return write_folder(
            run_texts(front, plan), None if folder is None else Path(folder), run_name(front), overwrite
        )
