"""The functions that `import apdeploy` offers."""

import math
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apdeploy.algorithms.line import solve_line
from apdeploy.algorithms.registry import find_method, solve_reference
from apdeploy.algorithms.search import OUT_OF_MEMORY, Options, Progress, no_progress
from apdeploy.pareto.alternatives import RANKINGS
from apdeploy.pareto.front import Front
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Plan
from apdeploy.problems.base import RailwayProblem
from apdeploy.scenario.base import Scenario
from apdeploy.scenario.loading import ScenarioLike, load_scenario, split_section
from apdeploy.support.arrays import Plans
from apdeploy.support.clock import OutOfTime, TimeAllowance, stopped_by_ctrl_c, time_limit
from apdeploy.support.errors import InputError, Interrupted, NoFeasiblePlan, OutOfMemory, suggest
from apdeploy.support.outputs import DEFAULT_PARENT
from apdeploy.support.ownership import noting_inputs
from apdeploy.support.parameters import number, whole_number
from apdeploy.support.workers import worker_count

if TYPE_CHECKING:
    from apdeploy.experiment.comparison import Comparison
    from apdeploy.simulation.study import Simulation

Names = str | Sequence[str]


def open_scenario(
    scenario: ScenarioLike,
    section: Names | None,
    objectives: Names | None,
    overrides: Mapping[str, Any] | None,
) -> tuple[Scenario, tuple[str, ...]]:
    scenario, named = split_section(scenario)
    changes = dict(overrides or {})
    if objectives is not None:
        listed = objectives.split(",") if isinstance(objectives, str) else objectives
        changes["objectives"] = [name.strip() for name in listed]
    loaded = load_scenario(scenario, overrides=changes)
    names = [*named, *([section] if isinstance(section, str) else section or ())]
    chosen = {loaded.section_name(name) for name in names}
    return loaded, tuple(name for name in loaded.section_names if not chosen or name in chosen)


def _proven_plans(problem: RailwayProblem) -> Plans:
    outcome = solve_reference(problem, Options())
    if not outcome.proven:
        warnings.warn(f"The front of {problem.label} is not proven: {outcome.why_unproven}.", stacklevel=2)
    return outcome.plans


def get_problem(
    scenario: ScenarioLike,
    *,
    section: str | None = None,
    objectives: Names | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> RailwayProblem:
    """One section as a vectorised pymoo Problem, whose `pareto_front()` is the exact solver's.

    `scenario` is a built-in name or a file, followed by `/SECTION` where it has several.
    """
    loaded, sections = open_scenario(scenario, section, objectives, overrides)
    if len(sections) > 1:
        names = ", ".join(sections)
        raise InputError(
            f"{loaded.origin}: a problem is one section. "
            f"Name one, as in '{loaded.origin}/{sections[0]}': {names}."
        )
    problem = kind_of(loaded).problem(sections[0])
    problem.front_solver = _proven_plans
    return problem


def get_algorithm(name: str, problem: RailwayProblem | None = None, **parameters: Any) -> Any:
    """`nsga2`, `moead` or `ga`, set up for `pymoo.optimize.minimize`. A misspelt parameter is an error."""
    if problem is not None and not isinstance(problem, RailwayProblem):
        raise InputError(f"{name} needs a problem from apdeploy.get_problem, not a {type(problem).__name__}.")
    method = find_method(problem.kind if problem else "tunnel", name)
    algorithm = method.build(**parameters)
    if problem is not None:
        method.check_objectives(problem.objectives)
    return algorithm


def solve(
    scenario: ScenarioLike,
    algorithm: str | None = None,
    *,
    section: Names | None = None,
    objectives: Names | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int = 1,
    evaluations: int | None = None,
    time_limit_s: float | None = None,
    jobs: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Front:
    """The Pareto front of every section, or of those named.

    `evaluations` is a heuristic's budget for each section, and `parameters` are its keywords. The time limit
    is for the whole call. `progress` is called with the share done and a few words.

    If Ctrl-C or a lack of memory ends the search, the KeyboardInterrupt or MemoryError has the unproven
    front of what was found as its `front`.
    """
    allowance = allowance_of(time_limit_s)
    with in_time_to_search(scenario, allowance):
        loaded, sections = open_scenario(scenario, section, objectives, overrides)
    options = search_options(seed, evaluations, jobs, parameters, progress, allowance)
    return search(loaded, sections, algorithm, options, has_own_objectives=objectives is not None)


def allowance_of(time_limit_s: float | None, started: float | None = None) -> TimeAllowance:
    limit_s = math.inf if time_limit_s is None else number("time limit", time_limit_s)
    return TimeAllowance(started or time.time(), limit_s)


@contextmanager
def in_time_to_search(scenario: ScenarioLike, allowance: TimeAllowance) -> Iterator[None]:
    """For reading a scenario."""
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
    if not isinstance(algorithm, str | None):
        raise InputError(
            "algorithm: is not a name. Run a pymoo algorithm with minimize, on get_problem(...)."
        )
    method = find_method(loaded.kind, algorithm, loaded.objectives)
    if method.objectives not in (None, loaded.objectives):
        if has_own_objectives:
            only = " and ".join(method.objectives or ())
            raise InputError(f"{algorithm} minimises {only} alone. Leave the objectives out, or use nsga2.")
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
    if any(OUT_OF_MEMORY in each.doubt for each in front.sections):
        raise OutOfMemory(front)
    return front


def evaluate(
    scenario: ScenarioLike,
    plan: Any,
    *,
    section: Names | None = None,
    overrides: Mapping[str, Any] | None = None,
    survey: str | Path | None = None,
    survey_options: Mapping[str, Any] | None = None,
) -> Plan:
    """The metrics and checks of a plan, whose sites need not be candidates.

    Parameters
    ----------
    scenario : str, Path or Scenario
        A built-in name or a file.
    plan : object
        Positions in metres for one section, a mapping from sections to positions, the name of a reference
        plan, the path of a table such as `plan.csv` or `plan.xlsx`, a Plan, whose sites are taken, or a
        row of pymoo's X, in which a site is built from 0.5 up.
    section : str or sequence of str, optional
        Only these sections. By default, all.
    overrides : mapping, optional
        Values of the scenario to replace, by dotted keys.
    survey : str or Path, optional
        A drive test, to lay over the predicted levels.
    survey_options : mapping, optional
        How to read it: any of `column`, `where`, `floor`, `drop_missing` and `resource_blocks`.

    Returns
    -------
    Plan
        With a survey, its `survey` has the errors and a verdict for each 100 m.

    Examples
    --------
    >>> evaluate("hefei/YGR-FXA", [180, 420, 600]).count
    3
    """
    if survey is None and survey_options:
        raise InputError(
            f"{next(iter(survey_options))}: is about a survey, and none is given. Add --survey FILE."
        )
    found = _given_plan(*open_scenario(scenario, section, None, overrides), plan)
    if survey is None:
        return found
    from apdeploy.importing.track_readings import SurveyOptions, surveyed

    if not isinstance(survey, str | Path):
        raise InputError("survey: is not a path. Save the readings as CSV or XLSX, and name that file.")
    known = vars(SurveyOptions())
    for name in (survey_options or {}).keys() - known.keys():
        raise InputError(f"survey_options: {name!r} is not an option. {suggest(name, known)}")
    return surveyed(found, Path(survey), SurveyOptions(**(survey_options or {})))


def _given_plan(loaded: Scenario, sections: tuple[str, ...], plan: Any) -> Plan:
    kind = kind_of(loaded)
    if hasattr(plan, "to_csv") and plan.ndim == 2:
        raise InputError("plan: is a DataFrame. Save it with to_csv(index=False), and give that file's path.")
    if _is_a_rule(plan, loaded) and not Path(plan).exists():
        raise InputError(
            f"{plan}: is a rule, which needs a front. Solve first, and evaluate the plan that it gives."
        )
    if _is_a_row_of_x(plan):
        problem = kind.problem(sections[0])
        if len(sections) > 1 or plan.size != problem.n_var:
            raise InputError(
                f"plan: looks like pymoo's X, so it needs one section, and one row with a value for each of "
                f"its {problem.n_var} sites. To give positions in metres, use a list."
            )
        return kind.plan({sections[0]: problem.layout(problem.as_plans(plan)[0])})
    return kind.given_plan(plan.as_given() if isinstance(plan, Plan) else plan, sections)


def _is_a_row_of_x(plan: Any) -> bool:
    """Bits, or the numbers from 0 to 1 that pymoo's operators make. No sites all stand within a metre."""
    if not isinstance(plan, np.ndarray) or plan.dtype.kind not in "biuf":
        return False
    return plan.dtype == bool or (plan.size > 2 and bool(np.all((plan >= 0) & (plan <= 1))))


def _is_a_rule(plan: Any, scenario: Scenario) -> bool:
    return isinstance(plan, str) and plan in RANKINGS and plan not in scenario.references


def simulate(
    scenario: ScenarioLike,
    plans: Mapping[str, Any] | None = None,
    *,
    seeds: int | None = None,
    seed: int = 1,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> "Simulation":
    """Run trains over some plans, by name, with `seeds` runs of each from `seed` up.

    A plan is anything that `evaluate` takes, or a rule such as `fewest`, which solves for it. `scenario` may
    be a simulation config, which brings its own plans.
    """
    from apdeploy.simulation.config import read_config
    from apdeploy.simulation.study import simulate_plans

    if config := (None if isinstance(scenario, Scenario) else read_config(scenario)):
        scenario, plans = config["scenario"], plans or config["plans"]
        seeds, overrides = (
            config["seeds"] if seeds is None else seeds,
            config["overrides"] | dict(overrides or {}),
        )
    scenario, named = split_section(scenario)
    loaded = load_scenario(
        scenario, overrides=({"simulation.route": named} if named else {}) | dict(overrides or {})
    )
    if not isinstance(plans, Mapping | None):
        raise InputError('plans: is not a mapping from names to plans. Write {"name": plan}.')
    if not plans:
        raise InputError("there is no plan to run trains over. Give one with --plan FILE, or --plan fewest.")

    @cache
    def front() -> Front:
        return solve(loaded, jobs=jobs, progress=progress)

    def plan_of(given: Any) -> Plan:
        if _is_a_rule(given, loaded):
            # With a route of its own, the trains may well keep clear of the sections that have no plan.
            if not front().feasible and not (
                len(front()) and loaded.to_dict().get("simulation", {}).get("route")
            ):
                raise NoFeasiblePlan("\n".join(front().shortfalls()))
            return front().choose(given)
        return evaluate(loaded, given, section=named)

    first = whole_number("seed", seed, 0)
    numbers = list(range(first, first + whole_number("seeds", 5 if seeds is None else seeds, 1)))
    found = {label: plan_of(given) for label, given in plans.items()}
    return simulate_plans(found, numbers, worker_count(jobs), progress or no_progress)


def run_experiment(
    config: str | Path,
    folder: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "Comparison":
    """Carry out the runs of a config that `folder` does not hold yet, and write the results there.

    The config can name Python files, which are run. `scheduler` is the address of a Dask scheduler.
    """
    # These load pandas and plotly, which solving does without.
    from apdeploy.experiment.cluster import check_dask_is_installed
    from apdeploy.experiment.comparison import compare
    from apdeploy.experiment.config import load_experiment
    from apdeploy.experiment.runner import run_all
    from apdeploy.report.experiment_folder import open_store, write_comparison

    if scheduler is not None and jobs is not None:
        raise InputError(
            "--jobs is for this machine, and a scheduler uses all its workers. Give one of the two."
        )
    if not isinstance(config, str | Path):
        raise InputError("config: is not a path. Save the config as TOML, and name that file.")
    if scheduler is not None:
        check_dask_is_installed()
    workers, progress = worker_count(jobs), progress or no_progress
    folder = DEFAULT_PARENT / Path(config).stem if folder is None else Path(folder)
    with noting_inputs():
        experiment = load_experiment(Path(config))
        results = run_all(experiment, open_store(folder), workers, scheduler, progress)
        progress(1.0, "scoring the runs and writing the report")
        comparison = compare(experiment, folder, results)
        write_comparison(comparison)
    return comparison
