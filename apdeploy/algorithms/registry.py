"""Every algorithm, by name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from apdeploy.algorithms import bfs
from apdeploy.algorithms.exact import solver as exact
from apdeploy.algorithms.search import DEFAULT_EVALUATIONS, Options, Outcome
from apdeploy.errors import InputError, suggest
from apdeploy.pareto.stored import stored_plans
from apdeploy.problems.base import PlacementProblem

# Imported on demand, since pymoo's algorithms take longer to load than most exact searches take to run.
_HEURISTICS = {"nsga2": "RailwayNSGA2", "moead": "RailwayMOEAD", "ga": "RailwayGA"}
_PYMOO_SECONDS_PER_EVALUATION = 1e-4


@dataclass(frozen=True)
class Method:
    summary: str
    solve: Callable[[Any, Options], Outcome]
    expected_seconds: Callable[[Any, Options], float]
    check: Callable[[Any], None] = lambda problem: None  # refuses a problem before any work starts
    splits_itself: bool = False  # uses the workers within a section
    objectives: tuple[str, ...] | None = None  # the only ones that it can take


def is_heuristic(name: str) -> bool:
    return name in _HEURISTICS


def heuristic_class(name: str) -> type:
    if name not in _HEURISTICS:
        advice = (
            f"Run it with apdeploy.solve(..., algorithm={name!r})."
            if name in METHODS
            else suggest(name, _HEURISTICS)
        )
        raise InputError(f"{name!r} is not a pymoo algorithm of apdeploy. {advice}")
    return getattr(import_module(f"apdeploy.algorithms.{name}"), _HEURISTICS[name])


def build_heuristic(name: str, /, preset: str | None = None, **parameters: Any) -> Any:
    kind = heuristic_class(name)
    presets = getattr(kind, "presets", {})
    if preset is not None and preset not in presets:
        raise InputError(f"{name} has no preset {preset!r}. {suggest(str(preset), presets)}")
    known = [*inspect.signature(kind).parameters, "preset"]
    for key in parameters:
        if key not in known:
            raise InputError(f"{name} has no parameter {key!r}. {suggest(key, known)}")
    return kind(**(presets[preset]() if preset else {}) | parameters)


def _run_heuristic(name: str, problem: PlacementProblem, options: Options) -> Outcome:
    from apdeploy.algorithms.budget import run_on_budget

    return run_on_budget(problem, build_heuristic(name, **options.parameters), options)


def _heuristic_seconds(problem: PlacementProblem, options: Options) -> float:
    return (options.evaluations or DEFAULT_EVALUATIONS) * (
        _PYMOO_SECONDS_PER_EVALUATION + 1 / problem.plans_per_second
    )


def _heuristic(name: str, summary: str, objectives: tuple[str, ...] | None = None) -> Method:
    return Method(summary, partial(_run_heuristic, name), _heuristic_seconds, objectives=objectives)


METHODS = {
    "exact": Method(
        "the proven front, by dynamic programming or branch and bound",
        exact.solve_exact,
        lambda problem, options: exact.expected_seconds(problem),
    ),
    "bfs": Method(
        "the proven front, by evaluating every plan; small sections only",
        bfs.solve_bfs,
        lambda problem, options: bfs.expected_seconds(problem),
        check=bfs.check_size,
        splits_itself=True,
    ),
    "nsga2": _heuristic("nsga2", "NSGA-II with the railway operators"),
    "moead": _heuristic("moead", "MOEA/D with constraints and the railway operators; preset: thesis"),
    "ga": _heuristic("ga", "a genetic algorithm on the weighted cost; one plan", ("weighted_cost",)),
}


def solve_reference(problem: Any, options: Options) -> Outcome:
    """The front that heuristics are scored against: the suite's stored one, or else the exact solver's."""
    stored = stored_plans(problem)
    return METHODS["exact"].solve(problem, options) if stored is None else Outcome(stored, proven=True)


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"{name!r} is not an algorithm for tunnels. {suggest(name, METHODS)}")
    return METHODS[name]
