"""Solving a line, a section at a time."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from apdeploy.algorithms.registry import family_of, find_method
from apdeploy.algorithms.search import OUT_OF_MEMORY, Options, Outcome, no_progress
from apdeploy.pareto.front import Front, Infeasibility, SectionFront
from apdeploy.plans.kinds import kind_of
from apdeploy.problems.base import Figures, RailwayProblem
from apdeploy.scenario.base import Scenario
from apdeploy.support.clock import OutOfTime, check_time
from apdeploy.support.workers import WorkerDied, in_workers

_WORKER_START_S = 1.5


def _without_plans(scenario: Scenario, section: str, why_unproven: str, why: str) -> SectionFront:
    figures: Figures = {name: np.empty(0) for name in kind_of(scenario).metric_names}
    return SectionFront(section, figures, (), False, why_unproven, infeasibility=Infeasibility(why))


def _why_unsearched(problem: RailwayProblem, outcome: Outcome, options: Options) -> str:
    """Explain why a search that was cut short has no plan, and say what to change."""
    if options.stop.is_set:
        return "The search was stopped with Ctrl-C before it found a plan."
    if outcome.why_unproven == OUT_OF_MEMORY:
        return f"The memory ran out before the search found a plan. Widen {problem.size_keys}."
    radio = getattr(getattr(problem, "settings", None), "radio", None)
    is_slow = getattr(radio, "outage_model", "chan") in ("exact", "schwartz-yeh")
    return (
        "The time limit came "
        f"{'before the search found a plan' if outcome.is_set_up else 'during the set-up'}. Raise "
        f"--time-limit, or widen {problem.size_keys}{', or set radio.outage_model=chan' * is_slow}."
    )


def _search(problem: RailwayProblem, algorithm: str, options: Options) -> Outcome:
    try:
        with options.limited(with_grace=True):
            options.progress(0.0, "working out the levels")
            check_time()
            problem.prepare(lambda share: options.progress(0.0, f"{share:.0%} of the paths over the terrain"))
        return find_method(problem.kind, algorithm).solve(problem, options)
    except (OutOfTime, MemoryError) as error:
        why_unproven = options.why_stopped if isinstance(error, OutOfTime) else OUT_OF_MEMORY
        return Outcome(np.empty((0, problem.n_var), bool), False, why_unproven, is_set_up=False)


def solve_section(
    scenario: Scenario, section: str, algorithm: str, options: Options, share: float = 1.0
) -> SectionFront:
    """Solve one section, in at most `share` of the time that is left."""
    if math.isfinite(options.deadline) and (left_s := options.deadline - time.time()) > 0:
        options = replace(options, deadline=options.deadline - (1 - share) * left_s)
    problem = kind_of(scenario).problem(section)
    outcome = _search(problem, algorithm, options)
    if len(outcome.plans) == 0:
        was_cut_short = outcome.was_cut_short
        if was_cut_short and (outcome.closest is None or options.stop.is_set):
            return _without_plans(
                scenario, section, outcome.why_unproven, _why_unsearched(problem, outcome, options)
            )
    figures = kind_of(scenario).reported_metrics(problem, outcome.plans)
    return SectionFront(
        name=section,
        figures={name: figures[name] for name in kind_of(scenario).metric_names},
        layouts=tuple(map(problem.layout, outcome.plans)),
        proven=outcome.proven,
        why_unproven=outcome.why_unproven,
        evaluations=outcome.evaluations,
        lower_bound=outcome.lower_bound,
        infeasibility=None
        if len(outcome.plans)
        else family_of(scenario.kind).explain(problem, outcome, options),
        cut_at=outcome.cut_at,
    )


def solve_line(scenario: Scenario, sections: Sequence[str], algorithm: str, options: Options) -> Front:
    """Solve each section alone, in worker processes if that should be quicker, and return the front."""
    started = time.perf_counter()
    method = find_method(scenario.kind, algorithm)
    expected_s = {}
    for section in sections:
        problem = kind_of(scenario).problem(section)
        method.check(problem)
        expected_s[section] = method.expected_seconds(problem, options)
    total_s = sum(expected_s.values())
    shared_s = max(total_s / options.jobs, *expected_s.values()) + _WORKER_START_S
    jobs = min(options.jobs, len(sections)) if shared_s < total_s and not method.splits_itself else 1
    done_s = 0.0

    def options_for(section: str) -> Options:
        def report(share: float, activity: str) -> None:
            options.progress((done_s + share * expected_s[section]) / total_s, f"{section}: {activity}")

        return replace(options, progress=report if jobs == 1 else no_progress)

    # Quick sections go first, so that the time which they do not need passes to the slow ones.
    queue = sorted(sections, key=lambda section: expected_s[section])
    tasks = [
        (scenario, section, algorithm, options_for(section), min(1.0, jobs / (len(queue) - index)))
        for index, section in enumerate(queue)
    ]
    fronts = {}
    # A worker that runs out of memory is killed. The sections that were finished by then are kept.
    with suppress(WorkerDied), in_workers(solve_section, tasks, jobs) as results:
        for front in results:
            fronts[front.name] = front
            done_s += expected_s[front.name]
            if len(queue) > 1:
                options.progress(done_s / total_s, f"{len(fronts)} of {len(queue)} sections")
    why = "A worker process was killed, most likely for lack of memory. Try --jobs 1."
    ordered = tuple(
        fronts[section] if section in fronts else _without_plans(scenario, section, OUT_OF_MEMORY, why)
        for section in sections
    )
    return Front(
        scenario, ordered, algorithm, options.seed, time.perf_counter() - started, dict(options.parameters)
    )
