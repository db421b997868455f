"""Carrying out an experiment: every run that the store does not hold yet."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from apdeploy.algorithms.search import Progress
from apdeploy.experiment.cluster import run_on_cluster
from apdeploy.experiment.config import Experiment, Instance
from apdeploy.experiment.local import run_locally
from apdeploy.experiment.store import Store
from apdeploy.experiment.tasks import Record, Task, environment


@dataclass(frozen=True)
class Run:
    algorithm: str
    seed: int
    record: Record


@dataclass(frozen=True)
class Trial:
    """All that was found for one problem."""

    instance: Instance
    reference: Record
    runs: list[Run]


def marks_of(experiment: Experiment) -> tuple[int, ...]:
    budget, steps = experiment.settings.evaluations, experiment.settings.checkpoints
    return tuple(sorted({max(1, budget * step // steps) for step in range(1, steps + 1)}))


def _run_tasks(experiment: Experiment, instance: Instance) -> Iterator[tuple[str, int, Task]]:
    marks = marks_of(experiment)
    for name, recipe in experiment.algorithms.items():
        for seed in experiment.settings.seeds:
            if recipe.is_pymoo(instance.scenario.kind):
                yield name, seed, Task(instance, environment(), recipe, seed, marks)
            else:  # it draws nothing at random, so one run stands for every seed
                yield (
                    name,
                    seed,
                    Task(instance, environment(), recipe, 0, (), experiment.settings.time_limit_s),
                )


def run_trials(
    experiment: Experiment, folder: Path, jobs: int, scheduler: str | None, progress: Progress
) -> tuple[list[Trial], int]:
    """The trials, and how many of their runs the store held already."""
    limit_s = experiment.settings.time_limit_s
    references = [Task(each, environment(), time_limit_s=limit_s) for each in experiment.instances]
    runs = [list(_run_tasks(experiment, instance)) for instance in experiment.instances]
    tasks = {task.key: task for task in [*references, *(task for each in runs for _, _, task in each)]}
    store = Store(folder)
    records = {key: record for key in tasks if (record := store.get(key))}
    reused = sum(task.key in records for each in runs for _, _, task in each)

    def report(remark: str = "") -> None:
        failed = sum("error" in record for record in records.values())
        counts = f"{len(records)} of {len(tasks)} runs and reference fronts"
        progress(len(records) / len(tasks), remark or counts + (f", {failed} failed" if failed else ""))

    report()
    if waiting := [task for key, task in tasks.items() if key not in records]:
        source = run_on_cluster(waiting, scheduler, report) if scheduler else run_locally(waiting, jobs)
        with closing(source):
            for key, record in source:
                if "error" not in record:
                    store.put(key, record)
                records[key] = record
                report()
    trials = [
        Trial(
            task.instance, records[task.key], [Run(name, seed, records[run.key]) for name, seed, run in each]
        )
        for task, each in zip(references, runs, strict=True)
    ]
    return trials, reused
