"""Sweeps: how the optimum changes as one scenario key is varied, compared with fixed reference plans."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from apdeploy.experiment.config import Experiment, SweepPoint
from apdeploy.experiment.tasks import Record
from apdeploy.pareto.merge import line_metrics
from apdeploy.plans.kinds import kind_of
from apdeploy.support.errors import InputWarning
from apdeploy.support.quantities import QUANTITIES

COLUMNS = [
    "sweep",
    "problem",
    "key",
    "value",
    "placement",
    "figure",
    "result",
    "feasible",
    "proven",
    "seconds",
]

Row = dict[str, Any]
Solved = Callable[[SweepPoint, str], list[Record]]  # gives an algorithm's record for each section


def sweep_table(experiment: Experiment, solved: Solved) -> pd.DataFrame:
    rows = [
        {
            "sweep": point.sweep,
            "problem": point.problem,
            "key": point.key,
            "value": point.value,
            "figure": point.figure,
        }
        | row
        for point in experiment.sweep_points
        for row in [
            *(_optimum(point, name, solved(point, name)) for name in point.algorithms),
            *_unoptimised(point),
        ]
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _of_the_line(point: SweepPoint, values: Sequence[float]) -> float:
    """Combine the sections' values into the value for the whole line."""
    lengths_m = [kind_of(each.scenario).length_m(each.section) for each in point.instances]
    fronts = [{point.figure: np.array([value])} for value in values]
    return float(line_metrics(fronts, lengths_m, np.zeros((1, len(fronts)), int))[point.figure][0])


def _optimum(point: SweepPoint, algorithm: str, records: list[Record]) -> Row:
    """Return an algorithm's row of the table. Its result is NaN if any section has no plan."""
    best = [
        QUANTITIES[point.figure].sign * min(record.get("values") or [[math.nan]])[0] for record in records
    ]
    result = _of_the_line(point, best)
    return {
        "placement": algorithm,
        "result": result,
        "feasible": not math.isnan(result),
        "proven": all(record.get("proven") for record in records),
        "seconds": sum(record.get("seconds", math.nan) for record in records),
    }


def _unoptimised(point: SweepPoint) -> Iterator[Row]:
    """Yield the rows of the reference plans and of the random plans."""
    kind, sections = kind_of(point.instances[0].scenario), [each.section for each in point.instances]
    for name in point.references:
        plan = kind.given_plan(name, sections)
        if len(plan.parts()) == len(sections):
            yield {"placement": name, "result": plan.figures()[point.figure], "feasible": plan.feasible}
        else:
            message = (
                f"the reference {name!r} covers only part of {point.problem}, so the sweep leaves it out."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    if point.random_plans:
        medians = []
        for instance in point.instances:
            problem = instance.problem()
            plans = np.random.default_rng(0).uniform(
                problem.xl, problem.xu, (point.random_plans, problem.n_var)
            )
            medians.append(float(np.median(problem.figures(plans)[point.figure])))
        yield {"placement": "random (median)", "result": _of_the_line(point, medians)}
