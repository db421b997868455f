"""The functions that `import apdeploy` offers."""

import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apdeploy.algorithms.registry import find_method, solve_reference
from apdeploy.algorithms.search import Options, Progress, no_progress
from apdeploy.algorithms.solving import (
    Names,
    allowance_of,
    in_time_to_search,
    open_scenario,
    search,
    search_options,
)
from apdeploy.pareto.alternatives import RANKINGS
from apdeploy.pareto.front import Front
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Plan
from apdeploy.problems.base import RailwayProblem
from apdeploy.scenario.base import Scenario
from apdeploy.scenario.loading import ScenarioLike, load_scenario, split_section
from apdeploy.support.arrays import Plans
from apdeploy.support.errors import InputError, NoFeasiblePlan, suggest
from apdeploy.support.outputs import DEFAULT_PARENT
from apdeploy.support.ownership import noting_inputs
from apdeploy.support.parameters import whole_number
from apdeploy.support.workers import worker_count

if TYPE_CHECKING:
    from apdeploy.experiment.comparison import Comparison
    from apdeploy.simulation.study import Simulation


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
    """Return one section of a scenario as a vectorised pymoo problem.

    Parameters
    ----------
    scenario : str or Path
        The name of a built-in scenario, or a scenario file. ``"NAME/SECTION"`` also selects a section.
    section : str, optional
        The section, if the scenario has several and `scenario` does not name one.
    objectives : str or sequence of str, optional
        The metrics to optimise, as a list or separated by commas. By default, the scenario's objectives.
    overrides : mapping, optional
        Values of the scenario to replace, by dotted key, as in ``{"radio.tx_power_dbm": 12}``.

    Returns
    -------
    RailwayProblem
        A pymoo problem. For a tunnel or a main line it has one bit for each candidate site, and its
        ``pareto_front()`` is computed by the exact solver.

    Examples
    --------
    >>> import apdeploy
    >>> apdeploy.get_problem("hefei/JXA-HYA", objectives="count,max_outage").n_obj
    2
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
    """Return an evolutionary algorithm that is ready for `pymoo.optimize.minimize`.

    Parameters
    ----------
    name : {"nsga2", "moead", "ga"}
        The algorithm.
    problem : RailwayProblem, optional
        A problem from `get_problem`, whose kind decides which version of the algorithm is returned. By
        default, the version for tunnels is returned.
    **parameters
        The algorithm's keyword arguments, such as `pop_size`. An unknown one raises `InputError`.

    Returns
    -------
    pymoo.core.algorithm.Algorithm
        The algorithm, set up with operators that suit the problem.

    Examples
    --------
    >>> import apdeploy
    >>> from pymoo.optimize import minimize
    >>> problem = apdeploy.get_problem("hefei/JXA-HYA")
    >>> result = minimize(problem, apdeploy.get_algorithm("nsga2", problem), ("n_eval", 500), seed=1)
    >>> result.F.shape[1] == problem.n_obj
    True
    """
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
    """Find the Pareto front of each section of a scenario.

    Parameters
    ----------
    scenario : str or Path
        The name of a built-in scenario, a scenario file, or the `run.json` of an earlier run.
        ``"NAME/SECTION"`` selects one section.
    algorithm : str, optional
        One of the algorithms that ``apdeploy list`` shows. By default, the exact solver is used wherever
        the kind of scenario has one.
    section : str or sequence of str, optional
        The sections to solve. By default, all of them.
    objectives : str or sequence of str, optional
        The metrics to optimise, as a list or separated by commas. By default, the scenario's objectives.
    overrides : mapping, optional
        Values of the scenario to replace, by dotted key, as in ``{"radio.tx_power_dbm": 12}``.
    seed : int, default 1
        The random seed of a heuristic.
    evaluations : int, optional
        The number of plans that a heuristic may evaluate in each section. By default, 10,000.
    time_limit_s : float, optional
        The time limit for the whole call, in seconds. By default, the exact solver has 300 s per section.
    jobs : int, optional
        The maximum number of worker processes. By default, one per core.
    parameters : mapping, optional
        Keyword arguments for a heuristic, as for `get_algorithm`.
    progress : callable, optional
        A function that is called with the share of the work done, from 0 to 1, and a short message.

    Returns
    -------
    Front
        The fronts. It is returned even if no plan is feasible, so check its `feasible` and `proven`.

    Raises
    ------
    InputError
        If the scenario or an argument is not valid.
    NoFeasiblePlan
        If the time limit is reached while the scenario is still being read.
    KeyboardInterrupt, MemoryError
        If Ctrl-C or a lack of memory ends the search. The exception's `front` holds the plans found so far.

    Examples
    --------
    >>> import apdeploy
    >>> front = apdeploy.solve("hefei/JXA-HYA")
    >>> front.feasible, front.proven
    (True, True)
    """
    allowance = allowance_of(time_limit_s)
    with in_time_to_search(scenario, allowance):
        loaded, sections = open_scenario(scenario, section, objectives, overrides)
    options = search_options(seed, evaluations, jobs, parameters, progress, allowance)
    return search(loaded, sections, algorithm, options, has_own_objectives=objectives is not None)


def evaluate(
    scenario: ScenarioLike,
    plan: Any,
    *,
    section: Names | None = None,
    overrides: Mapping[str, Any] | None = None,
    survey: str | Path | None = None,
    survey_options: Mapping[str, Any] | None = None,
) -> Plan:
    """Check a given plan against a scenario's requirements, and compute its metrics.

    The plan's sites do not have to be among the scenario's candidate sites.

    Parameters
    ----------
    scenario : str or Path
        The name of a built-in scenario, or a scenario file. ``"NAME/SECTION"`` selects one section.
    plan : object
        The sites, in one of these forms: positions in metres for one section, a mapping from sections or
        branches to positions, a list of masts as dicts, the name of a reference plan, the path of a table
        such as `plan.csv`, a `Plan`, or a row of pymoo's `X`, in which 0.5 or more means a built site.
    section : str or sequence of str, optional
        The sections to check. By default, all of them.
    overrides : mapping, optional
        Values of the scenario to replace, by dotted key, as in ``{"radio.tx_power_dbm": 12}``.
    survey : str or Path, optional
        A table of measured levels from a drive test, to compare with the predicted levels.
    survey_options : mapping, optional
        How to read the survey. The keys are `column`, `where`, `floor`, `drop_missing` and
        `resource_blocks`, which work like the options of ``apdeploy evaluate``.

    Returns
    -------
    Plan
        The checked plan. If a survey is given, its `survey` has the errors and a verdict for each 100 m.

    Examples
    --------
    >>> import apdeploy
    >>> apdeploy.evaluate("hefei/YGR-FXA", [180, 420, 600]).count
    3
    """
    if survey is None and survey_options:
        raise InputError(
            f"{next(iter(survey_options))}: applies to a survey, and none is given. Add --survey FILE."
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
            f"{plan}: is a rule, which needs a front. Solve first, and evaluate the plan that the rule "
            "chooses."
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
    """Tell a row of pymoo's X, which holds bits or values from 0 to 1, from an array of positions.

    Positions cannot be mistaken for one, because no real plan has three sites within the first metre.
    """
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
    """Simulate trains and their radio links over one or more plans.

    Every plan is run with the same seeds, so the plans can be compared seed by seed.

    Parameters
    ----------
    scenario : str or Path
        The name of a built-in scenario, a scenario file, or a simulation config.
    plans : mapping, optional
        The plans, by the names to show for them. Each is anything that `evaluate` accepts, or a rule such
        as ``"fewest"``, for which the scenario is solved first. By default, those of the simulation config.
    seeds : int, optional
        The number of runs of each plan. By default, the config's number, or else 5.
    seed : int, default 1
        The random seed of the first run. Later runs count up from it.
    overrides : mapping, optional
        Values of the scenario to replace, by dotted key, as in ``{"simulation.trains": 4}``.
    jobs : int, optional
        The maximum number of worker processes. By default, one per core.
    progress : callable, optional
        A function that is called with the share of the work done, from 0 to 1, and a short message.

    Returns
    -------
    Simulation
        The results, with `to_frame()`, `to_dict()` and `stuck`.

    Examples
    --------
    >>> import apdeploy
    >>> simulation = apdeploy.simulate("hefei/YGR-FXA", {"mine": [180, 420, 600]}, seeds=2)
    >>> simulation.to_frame()["seed"].tolist()
    [1, 2]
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
            # A route that is given explicitly may avoid the sections that have no plan.
            if not front().feasible and not (
                len(front()) and loaded.to_dict().get("simulation", {}).get("route")
            ):
                raise NoFeasiblePlan("\n".join(front().infeasibility_messages()))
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
    """Run an experiment that compares algorithms, and write its tables and its report.

    Runs that the folder already holds are reused, so an interrupted experiment can be resumed.

    Parameters
    ----------
    config : str or Path
        The experiment's TOML file. Any Python file that it names will be run.
    folder : str or Path, optional
        The folder for the results. By default, a folder in `results/` that is named after the config.
    jobs : int, optional
        The maximum number of worker processes. By default, one per core.
    scheduler : str, optional
        The address of a Dask scheduler, to do the runs on a cluster. It cannot be combined with `jobs`.
    progress : callable, optional
        A function that is called with the share of the work done, from 0 to 1, and a short message.

    Returns
    -------
    Comparison
        The results. Each CSV file of the folder is a DataFrame of the same name, such as `summary`.

    Examples
    --------
    >>> import apdeploy
    >>> from pathlib import Path
    >>> _ = Path("tiny.toml").write_text('''
    ... format = 1
    ... seeds = 2
    ... evaluations = 200
    ... problems = ["tunnel6"]
    ... algorithms = ["nsga2"]
    ... ''')
    >>> len(apdeploy.run_experiment("tiny.toml", jobs=1).runs)
    2
    """
    # Imported here because they load pandas and plotly, which solving does not need.
    from apdeploy.experiment.cluster import check_dask_is_installed
    from apdeploy.experiment.comparison import compare
    from apdeploy.experiment.config import load_experiment
    from apdeploy.experiment.runner import run_all
    from apdeploy.report.experiment_folder import open_store, write_comparison

    if scheduler is not None and jobs is not None:
        raise InputError(
            "--jobs applies only to this machine, and --scheduler uses all the cluster's workers. Give one "
            "of the two."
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
