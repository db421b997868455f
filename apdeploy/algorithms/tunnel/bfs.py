"""Brute force for a tunnel section (Wen 2017).

It evaluates all 2^n plans of the n sites that are neither fixed nor forbidden, and keeps the non-dominated
feasible ones. It is exact under every outage model, because it uses no bounds. A section that would take over
an hour on one core is refused.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from apdeploy.algorithms.search import Options, Outcome
from apdeploy.pareto.archive import Archive
from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.clock import OutOfTime, check_time, time_limit
from apdeploy.support.errors import InputError
from apdeploy.support.workers import in_workers

_LONGEST_S = 3600.0  # estimated from the problem's rough speed on one core
_SECONDS_PER_TASK = 0.5
_WORTH_WORKERS_S = 4.0  # workers take about a second to start
_MOST_PLANS_AT_ONCE = 2**17


def _free_sites(problem: PlacementProblem) -> int:
    return int(np.sum(~problem.fixed & ~problem.forbidden))


def check_size(problem: PlacementProblem) -> None:
    free = _free_sites(problem)
    most = int(np.log2(max(2.0, _LONGEST_S * problem.plans_per_second)))
    if free > most:
        size = f"2^{free} = {2.0**free:.2g}" if free < 1000 else f"2^{free}"
        raise InputError(
            f"{problem.label}: its {free} free sites make {size} plans, too many for bfs, which takes up to "
            f"2^{most} here. Use --algorithm exact, which proves the same front."
        )


def expected_seconds(problem: PlacementProblem) -> float:
    return 2.0 ** _free_sites(problem) / problem.plans_per_second


def _plans(problem: PlacementProblem, start: int, stop: int) -> Bools:
    """Return the plans numbered from `start` up to `stop`. A number's bits say which free sites are built."""
    numbers = np.arange(start, stop, dtype="<u8").view(np.uint8).reshape(-1, 8)
    plans = np.tile(problem.fixed, (stop - start, 1))
    bits = np.unpackbits(numbers, axis=1, count=_free_sites(problem), bitorder="little")
    plans[:, ~problem.fixed & ~problem.forbidden] = bits
    return plans


def _search(problem: PlacementProblem, start: int, stop: int) -> Bools:
    """Return the non-dominated feasible plans in a range of plan numbers, and the least infeasible one."""
    archive = Archive(problem.n_var, problem.n_obj)
    for first in range(start, stop, _MOST_PLANS_AT_ONCE):
        archive.try_out(problem, _plans(problem, first, min(stop, first + _MOST_PLANS_AT_ONCE)))
    return np.vstack([archive.plans, *([] if archive.closest is None else [archive.closest])])


def solve_bfs(problem: PlacementProblem, options: Options) -> Outcome:
    check_size(problem)
    total = 2 ** _free_sites(problem)
    step = min(total, 2 ** int(np.log2(max(1.0, _SECONDS_PER_TASK * problem.plans_per_second))))

    def starts() -> Iterator[int]:
        for start in range(0, total, step):
            if options.expired:
                return
            yield start

    jobs = options.jobs if expected_seconds(problem) > _WORTH_WORKERS_S else 1
    archive = Archive(problem.n_var, problem.n_obj)
    done = 0
    tasks = ((problem, start, start + step) for start in starts())
    with suppress(OutOfTime), options.limited(), in_workers(_search, tasks, jobs) as results:
        for plans in results:
            with time_limit(math.inf):  # these plans are already found, so they are kept even after the limit
                archive.try_out(problem, plans)
            done += step
            options.progress(done / total, f"{done:,} of {total:,} plans")
            check_time()
    why_unproven = "" if done == total else f"after {done:,} of {total:,} plans, {options.why_stopped}"
    return Outcome(archive.front(), done == total, why_unproven, done, archive.closest)
