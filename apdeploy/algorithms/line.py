"""Solving a line, a section at a time."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from apdeploy.algorithms.registry import family_of, find_method
from apdeploy.algorithms.search import Options, no_progress
from apdeploy.pareto.front import Front, SectionFront
from apdeploy.problems.kinds import kind_of
from apdeploy.scenario.base import Scenario
from apdeploy.workers import in_workers

_WORKER_START_S = 1.5


def solve_section(
    scenario: Scenario, section: str, algorithm: str, options: Options, share: float = 1.0
) -> SectionFront:
    """It may take `share` of the time that is left."""
    if math.isfinite(options.deadline):
        now = time.time()
        options = replace(options, deadline=now + share * (options.deadline - now))
    problem = kind_of(scenario).problem(section)
    outcome = find_method(scenario.kind, algorithm).solve(problem, options)
    figures = problem.reported_figures(outcome.plans)
    return SectionFront(
        name=section,
        figures={name: figures[name] for name in kind_of(scenario).figure_names},
        layouts=tuple(map(problem.layout, outcome.plans)),
        proven=outcome.proven,
        doubt=outcome.doubt,
        evaluations=outcome.evaluations,
        lower_bound=outcome.lower_bound,
        shortfall=None if len(outcome.plans) else family_of(scenario.kind).explain(problem, outcome, options),
    )


def solve_line(scenario: Scenario, sections: Sequence[str], algorithm: str, options: Options) -> Front:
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
    with in_workers(solve_section, tasks, jobs) as results:
        for front in results:
            fronts[front.name] = front
            done_s += expected_s[front.name]
            if len(queue) > 1:
                options.progress(done_s / total_s, f"{len(fronts)} of {len(queue)} sections")
    ordered = tuple(fronts[section] for section in sections)
    return Front(
        scenario, ordered, algorithm, options.seed, time.perf_counter() - started, dict(options.parameters)
    )
