"""Runs scored against each problem's reference front, as tidy tables."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from apdeploy.algorithms.operator_counts import COUNTS
from apdeploy.experiment.runner import Trial
from apdeploy.experiment.targets import evaluations_to_reach, trace_of
from apdeploy.experiment.tasks import Record
from apdeploy.pareto.dominance import pareto_optimal
from apdeploy.pareto.indicators import Yardstick
from apdeploy.plans.kinds import kind_of
from apdeploy.problems.base import RailwayProblem
from apdeploy.support.arrays import Floats
from apdeploy.support.quantities import QUANTITIES

SCORES = ["hypervolume_ratio", "igd_plus", "share_found", "fewest_sites"]
EPSILON = "epsilon_additive"
_RUN = ["problem", "algorithm", "seed"]
_BESIDE = ["access", "examined", "estimated"]
_COLUMNS = {
    "problems": [
        "problem",
        "sites",
        "objectives",
        "reference",
        "points",
        "fewest_sites",
        "lower_bound",
        "same_as",
    ],
    "runs": [
        *_RUN,
        *SCORES,
        "feasible",
        "points",
        "evaluations",
        "seconds",
        "reference",
        "error",
        EPSILON,
        *_BESIDE,
    ],
    "history": [*_RUN, "evaluations", *SCORES, EPSILON],
    "fronts": [*_RUN],
    "targets": [*_RUN, "target", "evaluations"],
    "operators": [*_RUN, "evaluations", "role", "operator", *COUNTS],
}

Row = dict[str, Any]


Traces = dict[tuple[str, str, int], Floats]  # by problem, algorithm and seed, with the objectives scaled


def score_trials(trials: Sequence[Trial], targets: Sequence[float]) -> tuple[dict[str, pd.DataFrame], Traces]:
    traces: Traces = {}
    first_names: dict[str, str] = {}
    rows: dict[str, list[Row]] = {name: [] for name in _COLUMNS}
    for trial in trials:
        for table, row in _rows(trial, targets, traces):
            rows[table].append({"problem": trial.instance.name} | row)
        first = first_names.setdefault(trial.instance.digest, trial.instance.name)
        rows["problems"][-1]["same_as"] = None if first == trial.instance.name else first
    objectives = dict.fromkeys(name for trial in trials for name in trial.instance.scenario.objectives)
    places = dict.fromkeys(
        name for trial in trials for name in kind_of(trial.instance.scenario).layout_columns
    )
    columns = _COLUMNS | {"fronts": [*_RUN, *objectives, *places]}
    return {name: pd.DataFrame(rows[name], columns=columns[name]) for name in columns}, traces


def _values(record: Record, n_obj: int) -> Floats:
    return np.array(record.get("values", []), float).reshape(-1, n_obj)


def _fewest(record: Record) -> float:
    return min((len(next(iter(layout.values()))) for layout in record.get("layouts", [])), default=math.inf)


def _reference(trial: Trial, problem: RailwayProblem) -> Record:
    """Return the reference front. If it is not proven, it is the best of the exact search and all runs."""
    if trial.reference.get("proven"):
        return trial.reference
    records = [trial.reference, *(run.record for run in trial.runs)]
    values = np.vstack([_values(record, problem.n_obj) for record in records])
    layouts = [layout for record in records for layout in record.get("layouts", [])]
    best = pareto_optimal(values)
    best = best[problem.is_within_extent(values[best])]
    return {"proven": False, "values": values[best].tolist(), "layouts": [layouts[row] for row in best]}


def _points(record: Record, objectives: Sequence[str]) -> Iterator[Row]:
    for values, layout in zip(record.get("values", []), record.get("layouts", []), strict=True):
        yield {
            name: QUANTITIES[name].sign * value + 0.0 for name, value in zip(objectives, values, strict=True)
        } | {name: tuple(each) for name, each in layout.items()}


def _rows(trial: Trial, targets: Sequence[float], traces: Traces) -> Iterator[tuple[str, Row]]:
    problem = trial.instance.problem()
    objectives, n_obj = problem.objectives, problem.n_obj
    reference = _reference(trial, problem)
    label = "proven" if reference["proven"] else "best-known"
    yardstick = Yardstick(_values(reference, n_obj), objectives)
    described = {"sites": problem.site_count, "objectives": " ".join(objectives), "reference": label}
    if not reference["proven"]:
        described["lower_bound"] = trial.reference.get("details", {}).get("lower_bound")
    yield "problems", described | {"points": len(reference["values"]), "fewest_sites": _fewest(reference)}
    for point in _points(reference, objectives):
        yield "fronts", {"algorithm": label} | point
    for run in trial.runs:
        record, which = run.record, {"algorithm": run.algorithm, "seed": run.seed}
        values = _values(record, n_obj)
        scores = yardstick.score(values) | {"fewest_sites": _fewest(record)}
        facts = {key: record.get(key) for key in ("evaluations", "seconds", "error")}
        details = record.get("details", {})
        facts |= {key: details.get(key) for key in _BESIDE}
        yield from (("operators", which | row) for row in details.get("operators", []))
        if run.is_on_budget:
            trace = trace_of(record, n_obj)
            for target, needed in zip(targets, evaluations_to_reach(trace, yardstick, targets), strict=True):
                yield "targets", which | {"target": target, "evaluations": needed}
            if len(trace):
                trace = np.column_stack([trace[:, 0], yardstick.scaled(trace[:, 1:])])
            traces[trial.instance.name, run.algorithm, run.seed] = trace
        yield (
            "runs",
            which | scores | facts | {"feasible": len(values) > 0, "points": len(values), "reference": label},
        )
        for point in _points(record, objectives):
            yield "fronts", which | point
        for step in record.get("history", []):
            scores = yardstick.score(_values(step, n_obj)) | {"fewest_sites": step["fewest"] or math.inf}
            yield "history", which | {"evaluations": step["evaluations"]} | scores
