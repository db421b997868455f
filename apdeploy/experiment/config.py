"""From a config file to the problems and algorithms that it names, all checked before any run."""

import copy
import hashlib
import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from pymoo.operators.sampling.rnd import FloatRandomSampling

from apdeploy.algorithms.registry import find_method
from apdeploy.experiment.recipe import Recipe
from apdeploy.experiment.schema import FORMAT, AlgorithmEntry, ExperimentFile, ProblemEntry, SweepEntry
from apdeploy.experiment.user_code import is_reference
from apdeploy.plans.kinds import kind_of
from apdeploy.problems.base import RailwayProblem
from apdeploy.scenario.base import Scenario
from apdeploy.scenario.loading import dotted, from_folder, load_scenario, split_section
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, InputWarning, blamed_on, suggest
from apdeploy.tables.text import read_toml


@dataclass(frozen=True)
class Instance:
    """One section of a scenario, with the name under which it is reported."""

    name: str
    scenario: Scenario
    section: str

    def problem(self) -> RailwayProblem:
        return kind_of(self.scenario).problem(self.section)

    @cached_property
    def digest(self) -> str:
        settings, models = self.scenario.to_dict() | {"name": ""}, self.scenario.model_fingerprints()
        content = json.dumps([settings, self.section, models], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()


@dataclass(frozen=True)
class SweepPoint:
    """One problem at one value of a sweep's key. It has an instance for each of its sections."""

    sweep: str
    problem: str
    key: str
    value: Any
    figure: str
    instances: tuple[Instance, ...]
    algorithms: list[str]
    references: list[str]
    random_plans: int


@dataclass(frozen=True)
class Experiment:
    name: str
    settings: ExperimentFile
    instances: tuple[Instance, ...]
    algorithms: dict[str, Recipe]
    sweep_points: tuple[SweepPoint, ...]


def load_experiment(path: Path) -> Experiment:
    source, data = Source(str(path)), read_toml(path)
    if "kind" in data:
        raise source.error((), "is a scenario, not an experiment config. Use `apdeploy solve` on it.")
    source.check_not_newer(data, FORMAT)
    settings = validate(ExperimentFile, data, source)
    instances: dict[str, Instance] = {}
    for index, problem in enumerate(settings.problems):
        with blamed_on(source.place("problems", index)):
            for instance in _instances(problem, path.parent):
                _add(instances, instance.name, instance)
    problems = [instance.problem() for instance in instances.values()]
    algorithms: dict[str, Recipe] = {}
    for index, entry in enumerate(settings.algorithms):
        with blamed_on(source.place("algorithms", index)):
            for name, parameters in _grid_points(entry):
                _add(algorithms, name, Recipe.of(entry.algorithm, parameters, path.parent))
                for each in problems:
                    _check(algorithms[name], each)
    sweeps: dict[str, list[SweepPoint]] = {}
    for index, sweep in enumerate(settings.sweeps):
        with blamed_on(source.place("sweeps", index)):
            _add(sweeps, sweep.name or sweep.key, list(_sweep_points(sweep, settings.problems, path.parent)))
    points = tuple(point for each in sweeps.values() for point in each)
    return Experiment(
        settings.name or path.stem, settings, tuple(instances.values()) * bool(algorithms), algorithms, points
    )


def _sweep_points(sweep: SweepEntry, problems: list[ProblemEntry], folder: Path) -> Iterator[SweepPoint]:
    # By default every problem uses the first one's first objective, so that one plot can hold them all.
    figure = sweep.figure
    for entry in problems:
        first, *others = _instances(entry, folder)
        name, figure = (
            entry.name or (first.scenario.name if others else first.name),
            figure or first.scenario.objectives[0],
        )
        for reference in set(sweep.references) - first.scenario.references.keys():
            raise InputError(
                f"{name} has no reference plan {reference!r}. {suggest(reference, first.scenario.references)}"
            )
        for value in sweep.values:
            changed = entry.model_copy(
                update={"set": dotted(entry.set) | {sweep.key: value}, "objectives": [figure]}
            )
            instances = tuple(_instances(changed, folder))
            algorithms = sweep.algorithms or [find_method(first.scenario.kind, None, (figure,)).name]
            for algorithm, instance in product(algorithms, instances):
                _check(Recipe(algorithm), instance.problem())
            yield SweepPoint(
                sweep.name or sweep.key,
                name,
                sweep.key,
                value,
                figure,
                instances,
                algorithms,
                sweep.references,
                sweep.random_plans,
            )


def _add(entries: dict[str, Any], name: str, entry: Any) -> None:
    if name in entries:
        raise InputError(f"two entries are called {name!r}. Give one a name of its own.")
    entries[name] = entry


def _instances(entry: ProblemEntry, folder: Path) -> Iterator[Instance]:
    where, named = split_section(from_folder(entry.scenario, folder))
    objectives = {} if entry.objectives is None else {"objectives": entry.objectives}
    scenario = load_scenario(where, overrides=dotted(entry.set) | objectives)
    sections = [scenario.section_name(name) for name in [*named, *filter(None, [entry.section])]]
    for section in sections or scenario.section_names:
        name = entry.name or scenario.name
        if len(scenario.section_names) > 1 and not (entry.name and len(sections) == 1):
            name += f"/{section}"
        yield Instance(name, scenario, section)


def _grid_points(entry: AlgorithmEntry) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the parameters of each combination in an algorithm's grid."""
    grid = dotted(entry.grid)
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"grid.{key}: is {values!r}. Make it a list of the values to try.")
    for values in product(*grid.values()):
        parameters = copy.deepcopy(entry.parameters)
        for key, value in zip(grid, values, strict=True):
            _put(parameters, key, copy.deepcopy(value))
        shown = ", ".join(f"{key}={_shown(value)}" for key, value in zip(grid, values, strict=True))
        name = entry.name or _shown(entry.algorithm)
        yield f"{name} ({shown})" if grid else name, parameters


def _put(parameters: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for part in parents:
        if is_reference(parameters.get(part)):
            parameters[part] = {"class": parameters[part]}
        if not isinstance(parameters.get(part), dict):
            raise InputError(f"grid.{key}: there is no {part} to vary. Name its class under parameters.")
        parameters = parameters[part]
    parameters[last] = value


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(
            _shown(each) if key == "class" else f"{key}={_shown(each)}" for key, each in value.items()
        )
    return value.rpartition(":")[2] if is_reference(value) else str(value)


def _check_can_run(recipe: Recipe, algorithm: Any) -> None:
    if type(algorithm).__module__.removeprefix("pymoo.algorithms.moo.") in ("moead", "dnsga2", "kgb"):
        raise InputError(
            f"pymoo's {recipe.maker} takes no constraints, and these problems have some. Use moead or nsga2."
        )
    if getattr(algorithm, "automated_dm", "not interactive") is None:
        raise InputError(
            f"{recipe.maker} asks a person to rank plans. Give it an automated_dm under parameters."
        )


def _check(recipe: Recipe, problem: RailwayProblem) -> None:
    """Refuse an algorithm that cannot run on this problem, before any run starts."""
    if isinstance(recipe.maker, str):
        find_method(problem.kind, recipe.maker).check_objectives(problem.objectives)
    if not recipe.is_pymoo(problem.kind):
        if recipe.parameters:
            raise InputError(f"{recipe.maker} takes no parameters. Leave them out.")
        find_method(problem.kind, str(recipe.maker)).check(problem)
        return
    try:
        with redirect_stdout(sys.stderr):
            algorithm = recipe.build_algorithm(problem)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{recipe.maker} cannot be built: {type(error).__name__}: {error}. Check its code and parameters."
        ) from None
    _check_can_run(recipe, algorithm)
    sampling = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    if (
        problem.vtype is bool
        and isinstance(sampling, FloatRandomSampling)
        and "sampling" not in recipe.parameters
    ):
        message = (
            f"{recipe.maker} keeps pymoo's operators for real numbers, "
            "which do badly on sites that are built "
            "or not. Give it a sampling, crossover and mutation under parameters."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
