"""Run folders, which hold a front, its chosen plan and its scenario, and need no other files."""

import csv
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import create_model

from apdeploy.pareto.front import Front, Infeasibility, SectionFront
from apdeploy.plans.kind import Kind
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Choice, Plan
from apdeploy.plans.survey import READINGS_FILE, saved_readings, with_survey
from apdeploy.scenario.base import Scenario
from apdeploy.scenario.fields import Name, Table
from apdeploy.scenario.loading import from_dict
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError
from apdeploy.support.outputs import versions
from apdeploy.support.ownership import is_edited, own_files
from apdeploy.tables.rows import read_rows
from apdeploy.tables.text import read_text
from apdeploy.tables.writing import csv_text

RUN_FORMAT = 1


def summary(front: Front, plan: Plan | None) -> dict[str, Any]:
    """Return the content of `run.json`, except for the scenario."""
    return {
        "format": RUN_FORMAT,
        "model": front.model,
        "is_of_an_earlier_model": front.is_of_an_earlier_model,
        "proven": front.proven,
        "proof": front.proof(),
        "feasible": front.feasible,
        "seconds": front.seconds,
        "algorithm": front.algorithm,
        "parameters": front.parameters,
        "seed": front.seed,
        "objectives": list(front.objectives),
        "versions": versions(),
        "notes": list(front.scenario.notes),
        "sections": [
            {
                "section": section.name,
                "points": len(section),
                "proven": section.proven,
                "doubt": section.why_unproven,
                "evaluations": section.evaluations,
                "lower_bound": section.lower_bound,
                "cut_at": section.cut_at,
                "shortfall": section.infeasibility and asdict(section.infeasibility),
            }
            for section in front.sections
        ],
        "choice": plan and plan.choice and asdict(plan.choice),
        "plan": plan and plan.to_dict(),
    }


def _as_json(record: dict[str, Any], scenario: Scenario) -> str:
    return (
        json.dumps(record | {"scenario": scenario.to_dict()}, indent=1, allow_nan=False, default=repr) + "\n"
    )


def run_file_names(kind: Kind, has_front: bool, sections: int = 1) -> list[str]:
    """List the files that will certainly be written, so that the folder can be checked before the work."""
    fronts = ["front.csv", *["line_front.csv"] * (sections > 1)] * has_front
    return ["report.html", *fronts, *kind.plan_files, "run.json"]


def plan_files(kind: Kind, plan: Plan | None) -> dict[str, str]:
    return {"plan.csv": csv_text(kind.columns_of(plan), plan.rows() if plan else [])} | (
        plan.files() if plan else {}
    )


def run_files(front: Front, plan: Plan | None) -> dict[str, str]:
    texts = {"front.csv": csv_text(front.kind.front_columns, front.rows())} | plan_files(front.kind, plan)
    if len(front.sections) > 1:
        texts["line_front.csv"] = csv_text(front.line_columns, front.line_rows)
    return texts | {"run.json": _as_json(summary(front, plan), front.scenario)}


def evaluation_files(plan: Plan) -> dict[str, str]:
    record = {"format": RUN_FORMAT, "versions": versions(), "notes": list(plan.scenario.notes)}
    record |= {"evaluated": list(plan.parts()), "plan": plan.to_dict()}
    surveyed = plan.survey.files() if plan.survey else {}
    return plan_files(kind_of(plan.scenario), plan) | surveyed | {"run.json": _as_json(record, plan.scenario)}


@contextmanager
def _record_in(folder: str | Path) -> Iterator[dict[str, Any]]:
    """Read `run.json`. If the block looks up a key that is missing, the file is reported as damaged."""
    path = Path(folder, "run.json")
    if not path.is_file():
        raise InputError(
            f"{folder}: is not a run folder, as it has no run.json. Name one that `apdeploy solve` wrote."
        )
    try:
        record = json.loads(read_text(path))
        if record["format"] > RUN_FORMAT:
            raise InputError(
                f"{path}: has format {record['format']}, which is newer than {RUN_FORMAT}. Upgrade apdeploy."
            )
        yield record
    except (json.JSONDecodeError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"{path}: is damaged ({error!r}). Solve the scenario again.") from None


def _scenario(record: dict[str, Any], folder: str | Path) -> Scenario:
    path = Path(folder, "run.json")
    return replace(from_dict(record["scenario"], str(path), path.parent.name), notes=tuple(record["notes"]))


def _chosen(record: dict[str, Any], front: Front) -> Plan | None:
    return record["choice"] and front.plan_of(Choice(**record["choice"]))


def _with_saved_survey(plan: Plan, record: dict[str, Any] | None, path: Path) -> Plan:
    if record is None:
        return plan
    try:
        readings = saved_readings(path.read_text(encoding="utf-8-sig"), plan.tracks(), record)
    except (OSError, ValueError, LookupError, csv.Error) as error:
        raise InputError(
            f"{path}: is missing or changed ({error}). Evaluate the plan with its survey again."
        ) from None
    return with_survey(plan, readings)


def load_saved(folder: str | Path) -> tuple[Front | None, Plan | None]:
    """Return a folder's front and its chosen plan. For an evaluation, the front is None."""
    with _record_in(folder) as record:
        scenario = _scenario(record, folder)
        if "evaluated" in record:
            plan = kind_of(scenario).given_plan(Path(folder, "plan.csv"), record["evaluated"])
            return None, _with_saved_survey(
                plan, record.get("plan", {}).get("survey"), Path(folder, READINGS_FILE)
            )
        front = _front(record, scenario, Path(folder))
        return front, _chosen(record, front)


def check_unedited(folder: Path, front: Front) -> None:
    """Raise `InputError` if someone has edited the folder's plan.

    `front` is the front saved in that folder.
    """
    own = own_files(folder)
    edited = [
        name
        for name in (*front.kind.plan_files, "repeaters.csv", "retired.csv")
        if name in own and is_edited(folder / name, own[name])
    ]
    if any(each.digest is None for name, each in own.items() if name in front.kind.plan_files):
        with _record_in(folder) as record:
            texts = plan_files(front.kind, _chosen(record, front))
        edited = [name for name in texts if name in own and not _says_the_same(folder / name, texts[name])]
    for name in edited:
        raise InputError(
            f"{folder / name}: has been edited. Keep it with --out, or replace it with --overwrite."
        )


def _says_the_same(path: Path, text: str) -> bool:
    """Check a file that has no recorded digest against `text`, ignoring the last digits of its numbers."""

    def rounded(content: str) -> str:
        return re.sub(r"\d+\.\d+", lambda number: f"{round(float(number[0]), 8):.15g}", content)

    def parsed(content: str) -> list[dict[str, Any]]:
        if path.suffix == ".csv":
            return list(csv.DictReader(rounded(content).splitlines()))
        return [each["properties"] | each["geometry"] for each in json.loads(rounded(content))["features"]]

    try:  # a file from an older release may lack some of today's columns
        pairs = list(zip(parsed(read_text(path)), parsed(text), strict=True))
    except (ValueError, KeyError, TypeError, csv.Error):
        return False
    return all(then.items() <= now.items() for then, now in pairs)


def load_run(folder: str | Path) -> Front:
    """Read the front that a run folder holds.

    Parameters
    ----------
    folder : str or Path
        A folder that ``apdeploy solve`` or `save_run` wrote.

    Returns
    -------
    Front
        The saved front. The scenario is stored in the folder, so its original files are not needed.

    Examples
    --------
    >>> import apdeploy
    >>> folder = apdeploy.save_run(apdeploy.solve("hefei/JXA-HYA"), "saved")
    >>> apdeploy.load_run(folder).proven
    True
    """
    with _record_in(folder) as record:
        return _front(record, _scenario(record, folder), Path(folder))


def _front(record: dict[str, Any], scenario: Scenario, folder: Path) -> Front:
    if "evaluated" in record:
        raise InputError(
            f"{folder}: holds an evaluation, with no front. Name a folder that `apdeploy solve` wrote."
        )
    has_points = any(each["points"] for each in record["sections"])
    rows = front_rows(folder / "front.csv", kind_of(scenario)) if has_points else []
    sections = tuple(_section(entry, rows, kind_of(scenario), folder) for entry in record["sections"])
    return Front(
        scenario,
        sections,
        record["algorithm"],
        record["seed"],
        record["seconds"],
        record["parameters"],
        record.get("model", 1),
    )


def front_rows(path: Path, kind: Kind) -> list[dict[str, Any]]:
    types = {"section": Name} | dict.fromkeys(kind.layout_columns, list[float])
    fields: Any = {name: (types.get(name, float), ...) for name in kind.front_columns}
    row_type = create_model("FrontRow", __base__=Table, **fields)
    return [
        validate(row_type, row.values, Source.at(row.place)).model_dump() for row in read_rows(path, row_type)
    ]


def _section(entry: dict[str, Any], rows: list[dict[str, Any]], kind: Kind, folder: Path) -> SectionFront:
    rows = [row for row in rows if row.get("section", entry["section"]) == entry["section"]]
    if len(rows) != entry["points"]:
        raise InputError(
            f"{folder / 'front.csv'}: does not hold the {entry['points']} rows that run.json gives "
            f"for {entry['section']!r}. Restore the file, or solve the scenario again."
        )
    return SectionFront(
        entry["section"],
        {
            name: np.array([row[name] for row in rows], int if name == "count" else float)
            for name in kind.metric_names
        },
        tuple({name: tuple(row[name]) for name in kind.layout_columns} for row in rows),
        **{key: entry[key] for key in ("proven", "evaluations", "lower_bound")},
        why_unproven=entry["doubt"],
        cut_at=entry.get("cut_at"),
        infeasibility=Infeasibility(**entry["shortfall"]) if entry["shortfall"] else None,
    )
