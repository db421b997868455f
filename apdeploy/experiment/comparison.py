"""The result of an experiment."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pandas as pd

from apdeploy.experiment.config import Experiment
from apdeploy.experiment.runner import Results
from apdeploy.experiment.schema import ExperimentFile
from apdeploy.experiment.scores import score_trials
from apdeploy.experiment.statistics import mean_ranks, pairwise_tests, summarise
from apdeploy.experiment.sweeps import sweep_table
from apdeploy.experiment.tasks import Record
from apdeploy.support.wording import listed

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
    notes: tuple[str, ...] = ()  # of the scenarios, such as a model used outside its range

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
    return Comparison(
        experiment.name,
        settings,
        folder,
        results.reused,
        failures,
        notes=_notes(experiment, results),
        **tables,
    )


def _notes(experiment: Experiment, results: Results) -> tuple[str, ...]:
    """Each note once, after the problems that it is about. A sweep's value is named if it brings the note."""
    about: dict[str, list[str]] = defaultdict(list)
    for instance in experiment.instances:
        for note in instance.scenario.notes:
            about[note].append(instance.name.removesuffix(f"/{instance.section}"))
    for trial in results.trials:
        if cut_at := trial.reference.get("cut_at"):
            note = f"Its reference front is cut at a count or cost of {cut_at:,.7g} by front.extra_sites."
            about[note].append(trial.instance.name)
    for (_, problem, key), points in groupby(
        experiment.sweep_points, lambda each: (each.sweep, each.problem, each.key)
    ):
        notes = [(point.value, point.instances[0].scenario.notes) for point in points]
        for note in dict.fromkeys(note for _, own in notes for note in own):
            values = [str(value) for value, own in notes if note in own]
            about[note].append(problem + f" at {key} = {', '.join(values)}" * (len(values) < len(notes)))
    return tuple(f"{listed(list(dict.fromkeys(names)))}: {note}" for note, names in about.items())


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
