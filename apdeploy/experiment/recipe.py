"""An algorithm as a config describes it, which any process can build."""

import inspect
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from apdeploy.algorithms.moead import spread_weights
from apdeploy.algorithms.registry import find_method
from apdeploy.experiment.user_code import Code, is_reference
from apdeploy.problems.base import RailwayProblem
from apdeploy.support.errors import InputError, suggest

_ROLES = {"sampling": Sampling, "crossover": Crossover, "mutation": Mutation, "repair": Repair}
_SET_BY_THE_EXPERIMENT = {"seed": "seeds", "termination": "evaluations"}


@dataclass(frozen=True)
class Recipe:
    """What to call to build an algorithm, and with which parameters.

    `maker` is the name of a built-in algorithm, or a class or function. A parameter may itself be a recipe.
    """

    maker: Code | str
    parameters: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, maker: str, parameters: dict[str, Any], folder: Path) -> "Recipe":
        values = {key: _value(key, value, folder) for key, value in parameters.items()}
        return cls(Code.find(maker, folder) if is_reference(maker) else maker, values)

    def is_pymoo(self, kind: str) -> bool:
        return isinstance(self.maker, Code) or find_method(kind, self.maker).pymoo_class is not None

    def build_algorithm(self, problem: RailwayProblem) -> Any:
        for key in _SET_BY_THE_EXPERIMENT.keys() & self.parameters.keys():
            raise InputError(
                f"{key} is set by the experiment, so remove it from the parameters. Use its key "
                f"{_SET_BY_THE_EXPERIMENT[key]} instead."
            )
        algorithm = self._build(problem, {})
        if not isinstance(algorithm, Algorithm):
            raise InputError(
                f"{self.maker} is not a pymoo Algorithm. If it is an operator, name it under an algorithm's "
                "parameters."
            )
        return algorithm

    def _build(self, problem: RailwayProblem, modules: dict[str, ModuleType]) -> Any:
        def built(value: Any) -> Any:
            if isinstance(value, list):
                return list(map(built, value))
            return value._build(problem, modules) if isinstance(value, Recipe) else value

        values = {key: built(value) for key, value in self.parameters.items()}
        for key, kind in _ROLES.items():
            if key in values and not isinstance(values[key], kind):
                raise InputError(
                    f"{key}: is not a pymoo {kind.__name__}. "
                    "Name a subclass, as file.py:Class or module:Class."
                )
        if isinstance(self.maker, str):
            return find_method(problem.kind, self.maker).build(**values)
        maker = self.maker.load(modules)
        known = keywords_of(maker)
        for key in values.keys() - known:
            raise InputError(f"{self.maker} has no parameter {key!r}. {suggest(key, known)}")
        # A config cannot give reference directions that suit every problem, so they are generated here.
        # R-NSGA-III makes its own from `ref_points`.
        if "ref_dirs" in known and not {"ref_dirs", "ref_points"} & values.keys():
            values["ref_dirs"] = spread_weights(values.get("pop_size", 100), problem.n_obj)
        if self.maker.module.startswith("pymoo."):  # pymoo needs arrays where a config has lists
            values |= {key: np.array(each) for key, each in values.items() if _is_numeric_list(each)}
        return maker(**values)


def _is_numeric_list(value: Any) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(each, int | float) or _is_numeric_list(each) for each in value)
    )


def _value(key: str, value: Any, folder: Path) -> Any:
    if is_reference(value):
        return Recipe.of(value, {}, folder)
    if isinstance(value, list):
        return [_value(key, each, folder) for each in value]
    if isinstance(value, dict) and "class" in value:
        if not is_reference(value["class"]):
            raise InputError(f"{key}.class: is {value['class']!r}. Write file.py:Class or module:Class.")
        return Recipe.of(value["class"], {name: value[name] for name in value if name != "class"}, folder)
    return value


def keywords_of(maker: Any) -> list[str]:
    """Return the keywords that a class or function really uses. pymoo silently drops any others."""
    steps = [maker]
    if isinstance(maker, type):
        steps = [vars(each)["__init__"] for each in maker.__mro__[:-1] if "__init__" in vars(each)]
    known: list[str] = []
    for step in steps:
        parameters = inspect.signature(step).parameters.values()
        known += [
            each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        ]
        if all(each.kind != each.VAR_KEYWORD for each in parameters):
            break
    return [name for name in dict.fromkeys(known) if name != "self"]
