"""Counting the children that each operator of a pymoo algorithm makes, and the time that it takes."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from apdeploy.problems.base import RailwayProblem
from apdeploy.problems.ledger import plan_hashes

COUNTS = ("children", "duplicates", "evaluated", "feasible", "entered", "seconds")
_MADE_BY = "made_by"


class OperatorCounts:
    """Wraps the operators of one run, and keeps their counts.

    An operator's children are the plans that it made or changed. A duplicate is a child that the run had
    already evaluated, or that the operator made twice in one call. An evaluated plan is credited to every
    operator that made or changed it.
    """

    def __init__(self, algorithm: Any, problem: RailwayProblem, entered: set[int]) -> None:
        """`entered` holds the hashes of the plans that have entered the front. The caller adds to it."""
        self._problem, self._entered = problem, entered
        self._counts: dict[tuple[str, str], Counter[str]] = {}
        first, mating = getattr(algorithm, "initialization", None), getattr(algorithm, "mating", None)
        roles: list[tuple[str, Any, str]] = [
            ("sampling", getattr(first, "sampling", None), "do"),
            *((role, getattr(mating, role, None), "do") for role in ("crossover", "mutation", "repair")),
            *(("grey-box", each, "make") for each in getattr(mating, "grey_box", ())),
        ]
        for role, operator, method in roles:
            if hasattr(operator, method) and method not in vars(operator):
                which = (role, type(operator).__name__)
                self._counts.setdefault(which, Counter())
                setattr(operator, method, self._watched(which, getattr(operator, method)))
                if method == "make":
                    operator.learn = self._timed(which, operator.learn)
        earlier = algorithm.evaluator.callback

        def after_evaluation(population: Any) -> None:
            self._credit(population)
            if earlier:
                earlier(population)

        algorithm.evaluator.callback = after_evaluation

    def rows(self) -> list[dict[str, Any]]:
        """Return the totals so far for the crossover, the mutation, and any other operator with a child."""
        return [
            {"role": role, "operator": name} | {key: counts[key] for key in COUNTS}
            for (role, name), counts in self._counts.items()
            if counts["children"] or role in ("crossover", "mutation")
        ]

    def _hashes(self, individuals: Any) -> list[int]:
        flat = np.asarray(individuals, object).ravel()
        return plan_hashes(self._problem.as_plans(np.array([each.X for each in flat]))) if len(flat) else []

    def _timed(self, which: tuple[str, str], method: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **keywords: Any) -> Any:
            started = time.perf_counter()
            found = method(*arguments, **keywords)
            self._counts[which]["seconds"] += time.perf_counter() - started  # type: ignore[assignment]
            return found

        return timed

    def _watched(self, which: tuple[str, str], method: Callable[..., Any]) -> Callable[..., Any]:
        timed, role = self._timed(which, method), which[0]

        def watched(problem: Any, given: Any, *arguments: Any, **keywords: Any) -> Any:
            before = self._hashes(given) if role in ("crossover", "mutation", "repair") else []
            children = timed(problem, given, *arguments, **keywords)
            after, parents, seen = self._hashes(children), set(before), set[int]()
            for index, (child, key) in enumerate(zip(children, after, strict=True)):
                is_in_place = role != "crossover" and len(before) == len(after)
                if key != before[index] if is_in_place else key not in parents:
                    child.data[_MADE_BY] = {*child.data.get(_MADE_BY, ()), which}
                    self._counts[which]["children"] += 1
                    self._counts[which]["duplicates"] += key in seen or self._problem.ledger.knows(key)
                    seen.add(key)
            return children

        return watched

    def _credit(self, population: Any) -> None:
        for individual, key in zip(population, self._hashes(population), strict=True):
            is_feasible, has_entered = bool((individual.G <= 0).all()), key in self._entered
            self._entered.discard(key)
            for which in individual.data.pop(_MADE_BY, ()):
                counts = self._counts[which]
                counts["evaluated"] += 1
                counts["feasible"] += is_feasible
                counts["entered"] += has_entered
