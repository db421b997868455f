"""One run of an experiment, or the search for one reference front, as any worker can carry it out."""

import hashlib
import json
import random
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from apdeploy.algorithms.budget import Details, run_on_budget
from apdeploy.algorithms.registry import find_method, solve_reference
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.experiment.config import Instance
from apdeploy.experiment.recipe import Recipe
from apdeploy.experiment.user_code import package_digest
from apdeploy.experiment.watchdog import Hung, watched
from apdeploy.pareto.archive import Archive
from apdeploy.problems.base import RailwayProblem
from apdeploy.support.arrays import Plans
from apdeploy.support.outputs import versions

Record = dict[str, Any]  # what a task returns and the store keeps: plain JSON

# A run seeds the global generators and is timed, so threads of one worker take turns.
_ONE_AT_A_TIME = threading.Lock()
_LEAST_PATIENCE_S = 5.0


@cache
def environment() -> dict[str, str]:
    """Return the library versions and the digest of apdeploy's code, on which every result depends."""
    return {name: version for name, version in versions().items() if name != "python"} | {
        "apdeploy's code": package_digest("apdeploy")[:12]
    }


@dataclass(frozen=True)
class Task:
    """One run of an algorithm, or the search for a reference front if `recipe` is None."""

    instance: Instance
    environment: dict[str, str]
    recipe: Recipe | None = None
    seed: int = 0
    marks: tuple[int, ...] = ()  # in evaluations; the last is the budget
    # This limits a whole search that has no budget. For one with a budget, it limits the wait between
    # evaluations.
    time_limit_s: float | None = None

    @cached_property
    def key(self) -> str:
        """A digest of everything that can change the result. The names used in reports are not part of it."""
        recipe = self.recipe and asdict(self.recipe)
        content = [self.instance.digest, self.environment, recipe, self.seed, self.marks, self.time_limit_s]
        return hashlib.sha256(json.dumps(content, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def failure(reason: str, details: str = "") -> Record:
    return {"error": reason, "traceback": details}


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed every source of randomness in the block.

    Users' operators may draw from the global generators, and pymoo creates some generators with no seed.
    """
    random.seed(seed)
    np.random.seed(seed)
    plain, seeds = np.random.default_rng, np.random.default_rng([seed, 1])

    def default_rng(seed: Any = None) -> np.random.Generator:
        return plain(seeds.integers(2**63) if seed is None else seed)

    np.random.default_rng = default_rng
    try:
        yield
    finally:
        np.random.default_rng = plain


def _patience_s(task: Task) -> float:
    return max(task.time_limit_s or 0.0, _LEAST_PATIENCE_S)


def carry_out(task: Task) -> Record:
    """Run a task, and return its record. An error in the run becomes a record of the failure."""
    for name, wanted in task.environment.items():
        if (found := environment().get(name)) != wanted:
            return failure(f"the worker has {name} {found}, not {wanted}. Install the same on every machine.")
    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr), _seeded(task.seed):
        try:
            return _run(task)
        except Hung:
            return failure(
                f"it hung: it evaluated no plan for {_patience_s(task):g} s. If it is only slow, raise "
                "time_limit_s",
                traceback.format_exc(),
            )
        except (Exception, SystemExit) as error:
            hint = ". Does each operator's _do return its result?" * ("NoneType" in str(error))
            return failure(f"{type(error).__name__}: {error}{hint}", traceback.format_exc())


def _run(task: Task) -> Record:
    problem = task.instance.problem()
    recipe = task.recipe
    algorithm = recipe.build_algorithm(problem) if recipe and recipe.is_pymoo(problem.kind) else None
    history: list[Record] = []

    def checkpoint(evaluations: int, archive: Archive) -> None:
        fewest = int(problem.counts(archive.plans).min()) if len(archive.plans) else None
        history.append({"evaluations": evaluations, "values": archive.values.tolist(), "fewest": fewest})

    started = time.perf_counter()
    outcome: Outcome
    details: Record = {}
    if algorithm is not None:
        options = Options(seed=task.seed, evaluations=task.marks[-1])
        problem.prepare()
        with watched(_patience_s(task)) as note_progress:
            found = Details(note_progress=note_progress)
            outcome = run_on_budget(problem, algorithm, options, task.marks, checkpoint, found)
        details = {
            "access": "grey-box" if found.ledger.reads_details else "black-box",
            "examined": found.ledger.examined,
            "estimated": found.ledger.estimated,
            "operators": found.operators,
            "trace": found.trace,
        }
    else:
        solve = solve_reference if recipe is None else find_method(problem.kind, str(recipe.maker)).solve
        outcome = solve(problem, Options(seed=task.seed, deadline=time.time() + (task.time_limit_s or 0.0)))
        access = recipe and find_method(problem.kind, str(recipe.maker)).access
        details = {"access": access, "lower_bound": outcome.lower_bound}
    seconds = time.perf_counter() - started
    return {
        "seconds": seconds,
        "evaluations": outcome.evaluations,
        "proven": outcome.proven,
        "cut_at": outcome.cut_at,
        "history": history,
        "details": details,
    } | _points(problem, outcome.plans)


def _points(problem: RailwayProblem, plans: Plans) -> Record:
    values = problem.objective_values(problem.figures(plans))
    return {"values": values.tolist(), "layouts": [problem.layout(plan) for plan in plans]}
