"""Solving a line, a section at a time."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from apdeploy.algorithms.registry import find_method
from apdeploy.algorithms.search import Options, no_progress
from apdeploy.algorithms.shortfall import find_shortfall
from apdeploy.pareto.front import Front, SectionFront, figure_names
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.scenario.tunnel import Scenario
from apdeploy.track.section import Section
from apdeploy.workers import in_workers

_WORKER_START_S = 1.5


def problem_of(scenario: Scenario, section: Section) -> TunnelProblem:
    return TunnelProblem(section, scenario.settings, scenario.objectives)


def solve_section(
    scenario: Scenario, section: Section, algorithm: str, options: Options, share: float = 1.0
) -> SectionFront:
    """It may take `share` of the time that is left."""
    if math.isfinite(options.deadline):
        now = time.time()
        options = replace(options, deadline=now + share * (options.deadline - now))
    problem = problem_of(scenario, section)
    outcome = find_method(algorithm).solve(problem, options)
    figures = problem.figures(outcome.plans)
    return SectionFront(
        name=section.name,
        figures={name: figures[name] for name in figure_names(scenario)},
        positions_m=tuple(tuple(problem.positions_m[plan].tolist()) for plan in outcome.plans),
        proven=outcome.proven,
        doubt=outcome.doubt,
        evaluations=outcome.evaluations,
        shortfall=None if len(outcome.plans) else find_shortfall(problem, outcome, options),
    )


def solve_line(scenario: Scenario, sections: Sequence[Section], algorithm: str, options: Options) -> Front:
    started = time.perf_counter()
    method = find_method(algorithm)
    expected_s = {}
    for section in sections:
        problem = problem_of(scenario, section)
        method.check(problem)
        expected_s[section.name] = method.expected_seconds(problem, options)
    total_s = sum(expected_s.values())
    shared_s = max(total_s / options.jobs, *expected_s.values()) + _WORKER_START_S
    jobs = min(options.jobs, len(sections)) if shared_s < total_s and not method.splits_itself else 1
    done_s = 0.0

    def options_for(section: Section) -> Options:
        def report(share: float, activity: str) -> None:
            options.progress(
                (done_s + share * expected_s[section.name]) / total_s, f"{section.name}: {activity}"
            )

        return replace(options, progress=report if jobs == 1 else no_progress)

    # Quick sections go first, so that the time which they do not need passes to the slow ones.
    queue = sorted(sections, key=lambda section: expected_s[section.name])
    tasks = [
        (scenario, section, algorithm, options_for(section), min(1.0, jobs / (len(queue) - index)))
        for index, section in enumerate(queue)
    ]
    fronts = {}
    with in_workers(solve_section, tasks, jobs) as results:
        for front in results:
            fronts[front.name] = front
            done_s += expected_s[front.name]
            options.progress(done_s / total_s, f"{len(fronts)} of {len(queue)} sections")
    ordered = tuple(fronts[section.name] for section in sections)
    return Front(
        scenario, ordered, algorithm, options.seed, time.perf_counter() - started, dict(options.parameters)
    )
