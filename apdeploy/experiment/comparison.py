"""The result of an experiment."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from apdeploy.experiment.config import Experiment
from apdeploy.experiment.runner import Results
from apdeploy.experiment.schema import ExperimentFile
from apdeploy.experiment.scores import score_trials
from apdeploy.experiment.statistics import mean_ranks, pairwise_tests, summarise
from apdeploy.experiment.sweeps import sweep_table
from apdeploy.experiment.tasks import Record

TABLES = ("problems", "runs", "history", "fronts", "summary", "pairwise", "ranks", "sweeps")


@dataclass(frozen=True)
class Failure:
    problem: str
    algorithm: str
    seed: int | None
    error: str
    traceback: str

    def __str__(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"{self.problem}, {self.algorithm}{seed}: {self.error}"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each table that has rows is also the CSV file of that name in `folder`."""

    name: str
    settings: ExperimentFile
    folder: Path
    reused: int  # runs that the folder held already
    failures: tuple[Failure, ...]
    problems: pd.DataFrame
    runs: pd.DataFrame
    history: pd.DataFrame
    fronts: pd.DataFrame
    summary: pd.DataFrame
    pairwise: pd.DataFrame
    ranks: pd.DataFrame
    sweeps: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Comparison {self.name!r}: {len(self.runs)} runs, {len(self.failures)} failed>"

    @property
    def algorithms(self) -> list[str]:
        return list(self.runs["algorithm"].unique())


def compare(experiment: Experiment, folder: Path, results: Results) -> Comparison:
    settings = experiment.settings
    tables = score_trials(results.trials) | {
        name: pd.DataFrame() for name in ("summary", "pairwise", "ranks")
    }
    if results.trials:
        tables["summary"] = summarise(tables["runs"], tables["problems"])
        tables["pairwise"] = pairwise_tests(tables["runs"], settings.compare_by)
        tables["ranks"] = mean_ranks(tables["summary"], tables["pairwise"], settings.compare_by)
    tables["sweeps"] = sweep_table(experiment, results.swept)
    failures = tuple(
        Failure(*which, record["error"], record["traceback"])
        for which, record in _records(experiment, results)
        if "error" in record
    )
    return Comparison(experiment.name, settings, folder, results.reused, failures, **tables)


def _records(
    experiment: Experiment, results: Results
) -> Iterator[tuple[tuple[str, str, int | None], Record]]:
    for trial in results.trials:
        yield (trial.instance.name, "the reference front", None), trial.reference
        for run in trial.runs:
            yield (trial.instance.name, run.algorithm, run.seed), run.record
    for point in experiment.sweep_points:
        for algorithm in point.algorithms:
            for record in results.swept(point, algorithm):
                yield (f"{point.problem} at {point.key} = {point.value}", algorithm, None), record
