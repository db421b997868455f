"""What the registry knows of an algorithm."""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from apdeploy.algorithms.search import DEFAULT_EVALUATIONS, Options, Outcome
from apdeploy.pareto.front import Infeasibility
from apdeploy.problems.base import RailwayProblem
from apdeploy.support.errors import InputError, suggest

_PYMOO_SECONDS_PER_EVALUATION = 1e-4


@dataclass(frozen=True)
class Method:
    """One algorithm: how to run it, and what the commands need to know about it."""

    name: str
    summary: str
    solve: Callable[[Any, Options], Outcome]
    expected_seconds: Callable[[Any, Options], float] = lambda problem, options: 1.0
    check: Callable[[Any], None] = lambda problem: None  # refuses a problem before any work starts
    splits_itself: bool = False  # it uses worker processes within one section
    is_random: bool = False  # it depends on the seed, although it is not a pymoo algorithm
    sees_only_results: bool = False  # it sees only the results of evaluations, so it is black-box
    objectives: tuple[str, ...] | None = None  # if set, the only objectives that it supports
    # The class is given by name, because pymoo's algorithms take longer to import than most exact searches
    # take to run.
    pymoo_class: str | None = None

    @property
    def access(self) -> str:
        """How much of the problem the algorithm sees by default: black-box, grey-box or white-box."""
        if self.sees_only_results:
            return "black-box"
        return "white-box" if self.pymoo_class is None else "grey-box"

    def check_objectives(self, objectives: tuple[str, ...]) -> None:
        """Refuse objectives that the algorithm does not support.

        An algorithm that minimises the weighted cost is always accepted, since that cost exists for any
        objectives.
        """
        if self.objectives not in (None, objectives, ("weighted_cost",)):
            only = " and ".join(self.objectives or ())
            raise InputError(
                f"{self.name} minimises {only} alone. Make that the only objective, or use nsga2."
            )

    def build(self, /, **parameters: Any) -> Any:
        if self.pymoo_class is None:
            raise InputError(
                f"{self.name!r} is not a pymoo algorithm. Run it with apdeploy.solve(..., "
                f"algorithm={self.name!r})."
            )
        return _build(self.name, self.pymoo_class, **parameters)


@dataclass(frozen=True)
class Family:
    """The algorithms for one kind of problem. The first is the default."""

    methods: tuple[Method, ...]
    explain: Callable[[Any, Outcome, Options], Infeasibility]  # why there is no plan


def _build(name: str, pymoo_class: str, /, preset: str | None = None, **parameters: Any) -> Any:
    maker = pkgutil.resolve_name(f"apdeploy.algorithms.{pymoo_class}")
    presets = getattr(maker, "presets", {})
    if preset is not None and preset not in presets:
        raise InputError(f"{name} has no preset {preset!r}. {suggest(str(preset), presets)}")
    known = [*inspect.signature(maker).parameters, "preset"]
    for key in parameters:
        if key not in known:
            raise InputError(f"{name} has no parameter {key!r}. {suggest(key, known)}")
    return maker(**(presets[preset]() if preset else {}) | parameters)


def _run(name: str, pymoo_class: str, problem: RailwayProblem, options: Options) -> Outcome:
    from apdeploy.algorithms.budget import run_on_budget

    return run_on_budget(problem, _build(name, pymoo_class, **options.parameters), options)


def _seconds(problem: RailwayProblem, options: Options) -> float:
    each_s = _PYMOO_SECONDS_PER_EVALUATION + 1 / problem.plans_per_second
    return (options.evaluations or DEFAULT_EVALUATIONS) * each_s


def heuristic(name: str, summary: str, pymoo_class: str, objectives: tuple[str, ...] | None = None) -> Method:
    solve = partial(_run, name, pymoo_class)
    return Method(name, summary, solve, _seconds, objectives=objectives, pymoo_class=pymoo_class)


NSGA2 = heuristic("nsga2", "NSGA-II with the railway operators", "nsga2:RailwayNSGA2")
MOEAD = heuristic("moead", "MOEA/D with constraints and the railway operators", "moead:RailwayMOEAD")
