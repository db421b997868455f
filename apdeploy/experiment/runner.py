"""Carrying out an experiment: every run that the store does not hold yet."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from apdeploy.algorithms.registry import find_method
from apdeploy.algorithms.search import Progress
from apdeploy.experiment.cluster import run_on_cluster
from apdeploy.experiment.config import Experiment, Instance, SweepPoint
from apdeploy.experiment.local import run_locally
from apdeploy.experiment.recipe import Recipe
from apdeploy.experiment.store import Store
from apdeploy.experiment.tasks import Record, Task, environment


@dataclass(frozen=True)
class Run:
    algorithm: str
    seed: int
    record: Record
    is_on_budget: bool


@dataclass(frozen=True)
class Trial:
    """The reference front and all the runs of one problem."""

    instance: Instance
    reference: Record
    runs: list[Run]


def marks_of(experiment: Experiment) -> tuple[int, ...]:
    """Return the numbers of evaluations at which checkpoints are taken. The last is the budget."""
    budget, steps = experiment.settings.evaluations, experiment.settings.checkpoints
    return tuple(sorted({max(1, budget * step // steps) for step in range(1, steps + 1)}))


def _is_random(recipe: Recipe, instance: Instance) -> bool:
    kind = instance.scenario.kind
    return recipe.is_pymoo(kind) or find_method(kind, str(recipe.maker)).is_random


def _task(experiment: Experiment, instance: Instance, recipe: Recipe, seed: int) -> Task:
    if recipe.is_pymoo(instance.scenario.kind):
        return Task(
            instance, environment(), recipe, seed, marks_of(experiment), experiment.settings.time_limit_s
        )
    # This is not a pymoo algorithm, so it has no budget. Its seed matters only if it is random.
    is_random = _is_random(recipe, instance)
    return Task(instance, environment(), recipe, seed * is_random, (), experiment.settings.time_limit_s)


@dataclass(frozen=True)
class Results:
    trials: list[Trial]
    swept: Callable[[SweepPoint, str], list[Record]]  # gives an algorithm's record for each section
    reused: int  # how many of the trials' runs the store already held


def run_all(
    experiment: Experiment, folder: Path, jobs: int, scheduler: str | None, progress: Progress
) -> Results:
    limit_s, seeds = experiment.settings.time_limit_s, experiment.settings.seeds
    references = [Task(each, environment(), time_limit_s=limit_s) for each in experiment.instances]
    runs = [
        [
            (name, seed, _task(experiment, instance, recipe, seed))
            for name, recipe in experiment.algorithms.items()
            for seed in (seeds if _is_random(recipe, instance) else seeds[:1])
        ]
        for instance in experiment.instances
    ]

    def sweep_tasks(point: SweepPoint, algorithm: str) -> list[Task]:
        return [_task(experiment, instance, Recipe(algorithm), seeds[0]) for instance in point.instances]

    swept = [
        task
        for point in experiment.sweep_points
        for name in point.algorithms
        for task in sweep_tasks(point, name)
    ]
    tasks = {
        task.key: task for task in [*references, *(task for each in runs for _, _, task in each), *swept]
    }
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
            task.instance,
            records[task.key],
            [Run(name, seed, records[run.key], bool(run.marks)) for name, seed, run in each],
        )
        for task, each in zip(references, runs, strict=True)
    ]
    return Results(trials, lambda *which: [records[task.key] for task in sweep_tasks(*which)], reused)
