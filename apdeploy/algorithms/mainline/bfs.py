"""Brute force for main lines, in order of the number of masts (Lyu 2020).

It evaluates every plan that adds no mast to the fixed ones, then every plan that adds one, and so on. It
stops when even the cheapest plan with that many masts would lie beyond the end of the front. It is exact
because every plan up to that price has been evaluated. The work grows exponentially, so a problem that would
take over an hour is refused.
"""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from apdeploy.algorithms.search import Options, Outcome
from apdeploy.pareto.archive import Archive
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.errors import InputError

_LONGEST_S = 3600.0
_SECONDS_PER_BATCH = 0.1


def _free_sites(problem: MainlineProblem) -> list[int]:
    return np.flatnonzero(~problem.fixed & ~problem.forbidden).tolist()


def _is_too_many(problem: MainlineProblem, added: int) -> bool:
    free = len(_free_sites(problem))
    return math.comb(free, min(added, free // 2)) > _LONGEST_S * problem.plans_per_second


def _least_added(problem: MainlineProblem) -> int:
    """Return a lower bound on the masts to add.

    Samples that have no covering site in common each need masts of their own.
    """
    if problem.railway.settings.allows_gaps:
        return 1
    covering, taken, count = problem.covering, problem.fixed.copy(), 0
    for sample in range(covering.shape[0]):
        sites = covering.indices[covering.indptr[sample] : covering.indptr[sample + 1]]
        if len(sites) and not taken[sites].any():
            taken[sites], count = True, count + problem.need
    return count


def check_size(problem: MainlineProblem) -> None:
    free, added = len(_free_sites(problem)), _least_added(problem)
    if _is_too_many(problem, added):
        digits = math.log10(math.comb(free, min(added, free // 2)))
        raise InputError(
            f"{problem.railway.origin}: "
            f"{added} or more masts on {free:,} sites make over 10^{int(digits)} plans, "
            "too many for bfs. Use --algorithm exact, which proves the same front."
        )


def _plans(problem: MainlineProblem, added: int) -> Iterator[Bools]:
    choices = combinations(_free_sites(problem), added)
    while some := list(islice(choices, max(1, int(_SECONDS_PER_BATCH * problem.plans_per_second)))):
        plans = np.tile(problem.fixed, (len(some), 1))
        np.put_along_axis(plans, np.array(some, int).reshape(len(some), added), True, axis=1)
        yield plans


def solve_bfs(problem: MainlineProblem, options: Options) -> Outcome:
    check_size(problem)
    free = _free_sites(problem)
    prices = problem.objective_prices
    archive, evaluations, why_unproven, last_price = Archive(problem.n_var, problem.n_obj), 0, "", math.inf
    for added in range(len(free) + 1):
        if prices[problem.fixed].sum() + np.sort(prices[free])[:added].sum() > last_price:
            break
        if _is_too_many(problem, added):
            why_unproven = (
                f"there are too many plans with {added} added masts to try them all; use --algorithm exact"
            )
            break
        before = evaluations
        for plans in _plans(problem, added):
            if options.expired:
                return Outcome(archive.front(), False, options.why_stopped, evaluations)
            archive.try_out(problem, plans)
            evaluations += len(plans)
            options.progress((evaluations - before) / math.comb(len(free), added), f"plans of {added} masts")
        if len(archive.plans):
            found = problem.price_of(archive.plans)
            last_price = (
                problem.highest_price(float(found.min())) if problem.n_obj > 1 else float(found.min())
            )
            if (
                problem.railway.settings.allows_gaps
                and (problem.figures(archive.plans)["uncovered_km"] == 0).any()
            ):
                last_price = float(found.max())
    front = archive.front()
    front = front[problem.price_of(front) <= last_price]
    is_cut = problem.n_obj > 1 and prices[~problem.forbidden].sum() + problem.retire_prices.sum() > last_price
    cut_at = last_price if is_cut and not problem.railway.settings.allows_gaps else None
    return Outcome(front, not why_unproven, why_unproven, evaluations, archive.closest, cut_at=cut_at)
