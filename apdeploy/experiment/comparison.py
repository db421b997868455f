"""The result of an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from apdeploy.experiment.runner import Trial
from apdeploy.experiment.schema import ExperimentFile
from apdeploy.experiment.scores import score_trials
from apdeploy.experiment.statistics import mean_ranks, pairwise_tests, summarise

TABLES = ("problems", "runs", "history", "fronts", "summary", "pairwise", "ranks")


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
    """Each table is also the CSV file of that name in `folder`."""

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

    def __repr__(self) -> str:
        return f"<Comparison {self.name!r}: {len(self.runs)} runs, {len(self.failures)} failed>"

    @property
    def algorithms(self) -> list[str]:
        return list(self.runs["algorithm"].unique())


def compare(
    name: str, settings: ExperimentFile, folder: Path, trials: Sequence[Trial], reused: int
) -> Comparison:
    tables = score_trials(trials)
    tables["summary"] = summarise(tables["runs"], tables["problems"])
    tables["pairwise"] = pairwise_tests(tables["runs"], settings.compare_by)
    tables["ranks"] = mean_ranks(tables["summary"], tables["pairwise"], settings.compare_by)
    failures = tuple(
        Failure(trial.instance.name, algorithm, seed, record["error"], record["traceback"])
        for trial in trials
        for algorithm, seed, record in [
            ("the reference front", None, trial.reference),
            *((run.algorithm, run.seed, run.record) for run in trial.runs),
        ]
        if "error" in record
    )
    return Comparison(name, settings, folder, reused, failures, **tables)
