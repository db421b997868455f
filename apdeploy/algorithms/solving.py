"""The steps of solving a scenario, which `apdeploy.solve` and the `solve` command share."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from apdeploy.algorithms.line import solve_line
from apdeploy.algorithms.registry import find_method
from apdeploy.algorithms.search import OUT_OF_MEMORY, Options, Progress, no_progress
from apdeploy.pareto.front import Front
from apdeploy.scenario.base import Scenario
from apdeploy.scenario.loading import ScenarioLike, load_scenario, split_section
from apdeploy.support.clock import OutOfTime, TimeAllowance, stopped_by_ctrl_c, time_limit
from apdeploy.support.errors import InputError, Interrupted, NoFeasiblePlan, OutOfMemory
from apdeploy.support.parameters import number, whole_number
from apdeploy.support.workers import worker_count

Names = str | Sequence[str]


def open_scenario(
    scenario: ScenarioLike,
    section: Names | None,
    objectives: Names | None,
    overrides: Mapping[str, Any] | None,
) -> tuple[Scenario, tuple[str, ...]]:
    """Load a scenario with its overrides, and return it with the selected sections in the line's order."""
    scenario, named = split_section(scenario)
    changes = dict(overrides or {})
    if objectives is not None:
        listed = objectives.split(",") if isinstance(objectives, str) else objectives
        changes["objectives"] = [name.strip() for name in listed]
    loaded = load_scenario(scenario, overrides=changes)
    names = [*named, *([section] if isinstance(section, str) else section or ())]
    chosen = {loaded.section_name(name) for name in names}
    return loaded, tuple(name for name in loaded.section_names if not chosen or name in chosen)


def allowance_of(time_limit_s: float | None, started: float | None = None) -> TimeAllowance:
    """Share out a time limit, which counts from `started` or else from now."""
    limit_s = math.inf if time_limit_s is None else number("time limit", time_limit_s)
    return TimeAllowance(started or time.time(), limit_s)


@contextmanager
def in_time_to_search(scenario: ScenarioLike, allowance: TimeAllowance) -> Iterator[None]:
    """Limit the time spent reading a scenario, so that some is left for the search."""
    try:
        with time_limit(allowance.first_plan):
            yield
    except OutOfTime:
        raise NoFeasiblePlan(
            f"{getattr(scenario, 'origin', scenario)}: the time limit came during the set-up, while the "
            "track was being read. Raise --time-limit, give a smaller track.file, or widen "
            "grid.site_spacing_m."
        ) from None


def search_options(
    seed: int,
    evaluations: int | None,
    jobs: int | None,
    parameters: Mapping[str, Any] | None,
    progress: Progress | None,
    allowance: TimeAllowance,
) -> Options:
    """Check the user's search settings, and combine them into `Options`."""
    return Options(
        seed=whole_number("seed", seed, 0),
        evaluations=None if evaluations is None else whole_number("evaluations", evaluations, 1),
        deadline=allowance.search,
        jobs=worker_count(jobs),
        parameters=dict(parameters or {}),
        progress=progress or no_progress,
        grace_s=allowance.grace_s,
    )


def search(
    loaded: Scenario,
    sections: Sequence[str],
    algorithm: str | None,
    options: Options,
    has_own_objectives: bool,
) -> Front:
    """Solve these sections of a loaded scenario.

    `has_own_objectives` says that the user chose the objectives, so an algorithm may not replace them.
    """
    if not isinstance(algorithm, str | None):
        raise InputError(
            "algorithm: is not a name. Give a name such as 'nsga2'. To run a pymoo algorithm object, pass it "
            "to pymoo's minimize with a problem from get_problem(...)."
        )
    method = find_method(loaded.kind, algorithm, loaded.objectives)
    if method.objectives not in (None, loaded.objectives):
        if has_own_objectives:
            only = " and ".join(method.objectives or ())
            raise InputError(
                f"{algorithm} minimises {only} alone, so it cannot take other objectives. Leave the "
                "objectives out, or use nsga2."
            )
        loaded, _ = open_scenario(loaded, None, method.objectives, None)
    if method.pymoo_class:
        method.build(**options.parameters)
    elif options.evaluations is not None or options.parameters:
        raise InputError(
            f"{method.name} takes no budget of evaluations, preset or parameters. "
            "Leave them out, or use a heuristic such as nsga2."
        )
    with stopped_by_ctrl_c() as stop:
        front = solve_line(loaded, sections, method.name, replace(options, stop=stop))
        if stop.is_set:
            raise Interrupted(front)
    if any(OUT_OF_MEMORY in each.why_unproven for each in front.sections):
        raise OutOfMemory(front)
    return front
