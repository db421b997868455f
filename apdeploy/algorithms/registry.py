"""Every algorithm, by the kind of problem and by name."""

from importlib import import_module
from typing import Any

from apdeploy.algorithms.method import Family, Method
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.pareto.stored import stored_front
from apdeploy.support.errors import InputError, suggest


def family_of(kind: str) -> Family:
    return import_module(f"apdeploy.algorithms.{kind}.methods").FAMILY


def find_method(kind: str, name: str | None, objectives: tuple[str, ...] = ()) -> Method:
    """Return the named method. If `name` is None, return the first that supports these objectives."""
    methods = {method.name: method for method in family_of(kind).methods}
    if name is not None and name not in methods:
        advice = "In a config, write a class as module:Class." if "." in name else suggest(name, methods)
        raise InputError(f"{name!r} is not an algorithm for a {kind} scenario. {advice}")
    return methods[name or next(each for each in methods if methods[each].objectives in (None, objectives))]


def solve_reference(problem: Any, options: Options) -> Outcome:
    """Return the front that heuristics are scored against.

    It is the stored front if the problem is in the benchmark suite, and otherwise the default method's.
    """
    if (stored := stored_front(problem)) is not None:
        why_unproven = "it is the best that is known, and the exact search does not finish" * (
            not stored.is_proven
        )
        return Outcome(stored.plans, stored.is_proven, why_unproven, lower_bound=stored.lower_bound)
    return find_method(problem.kind, None, problem.objectives).solve(problem, options)
