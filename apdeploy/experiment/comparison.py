"""The result of an experiment."""

import html
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import pandas as pd

from apdeploy.experiment.config import Experiment
from apdeploy.experiment.runner import Results
from apdeploy.experiment.schema import ExperimentFile
from apdeploy.experiment.scores import Traces, score_trials
from apdeploy.experiment.statistics import mean_ranks, pairwise_tests, summarise
from apdeploy.experiment.sweeps import sweep_table
from apdeploy.experiment.tasks import Record
from apdeploy.scenario.catalogue import suite_record
from apdeploy.support.outputs import versions
from apdeploy.support.wording import listed

TABLES = (
    "problems",
    "runs",
    "history",
    "fronts",
    "summary",
    "pairwise",
    "ranks",
    "sweeps",
    "targets",
    "operators",
)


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
    """The result of an experiment, as `apdeploy.run_experiment` returns it.

    Each table that has rows is also written to `folder`, as a CSV file of the same name.

    Attributes
    ----------
    name : str
        The experiment's name.
    settings : ExperimentFile
        The config, with its defaults filled in.
    folder : pathlib.Path
        The folder that holds the results.
    reused : int
        The number of runs that the folder already held, and that were not run again.
    failures : tuple of Failure
        The runs that ended with an error.
    problems : pandas.DataFrame
        A row per problem, which describes its reference front.
    runs : pandas.DataFrame
        A row per run, with its scores.
    history : pandas.DataFrame
        The scores of each run at each checkpoint.
    fronts : pandas.DataFrame
        The points of each run's front and of each reference front.
    summary : pandas.DataFrame
        The quartiles of the scores, for each problem and algorithm.
    pairwise : pandas.DataFrame
        The significance test of each pair of algorithms on each problem.
    ranks : pandas.DataFrame
        Each algorithm's mean rank over the problems.
    sweeps : pandas.DataFrame
        The result at each value of each sweep.
    targets : pandas.DataFrame
        The evaluations that each run needed to reach each target.
    operators : pandas.DataFrame
        The children and the time of each operator, at each checkpoint.
    notes : tuple of str
        Notes about the scenarios, such as a model that is used outside its range.
    traces : dict
        The plans that entered each run's front. It is empty if the comparison was read from a folder.
    versions : dict of str to str
        The versions of the libraries and of the benchmark suite.
    """

    name: str
    settings: ExperimentFile
    folder: Path
    reused: int
    failures: tuple[Failure, ...]
    problems: pd.DataFrame
    runs: pd.DataFrame
    history: pd.DataFrame
    fronts: pd.DataFrame
    summary: pd.DataFrame
    pairwise: pd.DataFrame
    ranks: pd.DataFrame
    sweeps: pd.DataFrame
    notes: tuple[str, ...] = ()
    targets: pd.DataFrame = field(default_factory=pd.DataFrame)
    operators: pd.DataFrame = field(default_factory=pd.DataFrame)
    traces: Traces = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Comparison {self.name!r}: {len(self.runs)} runs, {len(self.failures)} failed>"

    def _repr_html_(self) -> str:
        """Show the main tables in a notebook."""
        shown = ["problem", "algorithm", "access", "runs", "hypervolume_ratio_median", "igd_plus_median"]
        shown += ["epsilon_additive_median", "fewest_sites_median", "seconds_median"]
        tables = [self.summary.reindex(columns=shown), self.ranks, self.sweeps]
        return f"<h4>{html.escape(self.name)}</h4>" + "".join(
            each.to_html(index=False, na_rep="", float_format="{:.7g}".format) for each in tables if len(each)
        )

    @property
    def algorithms(self) -> list[str]:
        """The names of the algorithms that were compared."""
        return list(self.runs["algorithm"].unique())


def compare(experiment: Experiment, folder: Path, results: Results) -> Comparison:
    settings = experiment.settings
    tables, traces = score_trials(results.trials, settings.targets)
    tables |= {name: pd.DataFrame() for name in ("summary", "pairwise", "ranks")}
    if results.trials:
        tables["summary"] = summarise(tables["runs"], tables["problems"])
        tables["pairwise"] = pairwise_tests(tables["runs"], settings.compare_by)
        # A problem that is listed twice has the same runs twice, and counts once over the problems.
        distinct = tables["problems"].loc[tables["problems"]["same_as"].isna(), "problem"]
        summary, pairs, tables["targets"] = (
            each[each["problem"].isin(distinct)]
            for each in map(tables.__getitem__, ("summary", "pairwise", "targets"))
        )
        tables["ranks"] = mean_ranks(summary, pairs, settings.compare_by)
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
        traces=traces,
        versions=versions() | {"suite": str(suite_record()["version"])},
        **tables,
    )


def _notes(experiment: Experiment, results: Results) -> tuple[str, ...]:
    """Return each distinct note once, prefixed with the problems that it applies to.

    If a note applies to only some values of a sweep, those values are named too.
    """
    about: dict[str, list[str]] = defaultdict(list)
    for instance in experiment.instances:
        for note in instance.scenario.notes:
            about[note].append(instance.name.removesuffix(f"/{instance.section}"))
    first_names: dict[str, str] = {}
    for trial in results.trials:
        if (
            first := first_names.setdefault(trial.instance.digest, trial.instance.name)
        ) != trial.instance.name:
            about[f"It is the same problem as {first}, so the ranks and targets count it once."].append(
                trial.instance.name
            )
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
