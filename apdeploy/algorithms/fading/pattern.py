"""Pattern search for a fading problem (Hooke and Jeeves 1961), as Do et al. 2021 apply it.

It minimises the worst outage along the track, over the positions and heights of the access points. It runs
pymoo's exploratory and pattern moves from several starting plans.

The worst outage is the highest of a few peaks. Where two peaks are equal, no move along a single axis
improves it, and the pattern search stalls. The best results are therefore refined by SLSQP, which lowers all
the peaks together. Both stages are local searches, so this is a heuristic.
"""

from collections.abc import Generator
from itertools import islice, permutations

import numpy as np
from pymoo.algorithms.soo.nonconvex.pattern import calc_sign, exploration_move, pattern_move
from pymoo.core.individual import Individual
from scipy.optimize import minimize

from apdeploy.algorithms.search import Options, Outcome
from apdeploy.pareto.archive import Archive
from apdeploy.problems.fading.problem import FadingProblem
from apdeploy.scenario.fading.stretch import best_height_m
from apdeploy.support.arrays import Floats

_MOST_ORDERS, _RANDOM_PLANS = 720, 200
_STARTS, _FINISHED = 6, 3
_STEPS_PER_VARIABLE = 15
_DIFFERENCE_STEP = 1e-7  # as a share of a variable's range, for finite differences


def _starts(problem: FadingProblem, random: np.random.Generator) -> Floats:
    """Return the candidate starting plans.

    Some put the access points in different orders, and give each a length of track in proportion to its
    reach. The others are random.
    """
    count, reaches = problem.site_count, problem.channel.reaches
    orders = np.array(
        [*islice(permutations(range(count)), _MOST_ORDERS)]
        if count <= 6
        else [random.permutation(count) for _ in range(_MOST_ORDERS)]
    )
    shares = np.empty(orders.shape)
    np.put_along_axis(
        shares, orders, (np.cumsum(reaches[orders], axis=1) - reaches[orders] / 2) / reaches.sum(), axis=1
    )
    positions_m = np.vstack([shares, random.random((_RANDOM_PLANS, count))]) * problem.settings.track.length_m
    return np.hstack([positions_m, np.full(positions_m.shape, best_height_m(problem.settings))])


def _hooke_jeeves(problem: FadingProblem, start: Floats) -> Generator[Individual, Individual]:
    """Yield each plan to evaluate, and receive it back evaluated.

    pymoo's own loop is not used, because it takes the axes in an unseeded order and cannot be batched.
    """
    centre = yield Individual(X=start)
    signs, steps, scale = np.ones(problem.n_var), (problem.xu - problem.xl) / (8 * problem.site_count), 1.0
    while True:
        found = yield from exploration_move(problem, centre, signs, steps, scale, randomize=False)
        while found.F[0] < centre.F[0]:
            direction, centre = found.X - centre.X, found
            signs = calc_sign(direction)
            leap = yield pattern_move(problem, centre, direction, 1.0)
            found = yield from exploration_move(problem, leap, signs, steps, scale, randomize=False)
        scale /= 2


def _along_the_ridge(problem: FadingProblem, plan: Floats) -> Floats:
    """Refine a plan's positions by minimising an upper bound on the logarithm of every outage peak.

    There is one peak between each two neighbouring sites, and one at each end of the track.
    """
    count, samples_m, length_m = (
        problem.site_count,
        problem.channel.samples_m,
        problem.settings.track.length_m,
    )

    def plans_of(shares: Floats) -> Floats:
        return np.hstack([shares * length_m, np.tile(plan[count:], (len(shares), 1))])

    def log_outages(shares: Floats, places_m: Floats) -> Floats:
        return np.log(np.maximum(problem.channel.link_outages(plans_of(shares), places_m), 1e-300)).sum(
            axis=0
        )

    def peaks(shares: Floats) -> tuple[Floats, Floats]:
        logs = log_outages(shares[None], samples_m)[0]
        edges = np.minimum(np.searchsorted(samples_m, np.sort(shares) * length_m), len(logs) - 1)
        tops = [
            low + logs[low : high + 1].argmax()
            for low, high in zip([0, *edges], [*edges, len(logs) - 1], strict=True)
        ]
        return logs[tops], samples_m[tops]

    def slopes(variables: Floats) -> Floats:
        logs, places_m = peaks(variables[:-1])
        nudged = log_outages(variables[:-1] + _DIFFERENCE_STEP * np.eye(count), places_m)
        return np.column_stack([(logs - nudged).T / (_DIFFERENCE_STEP * scale), np.ones(count + 1)])

    start = plan[:count] / length_m
    highest = peaks(start)[0].max()
    # An outage near 1 has a logarithm near 0 that changes very little, so it is scaled up.
    scale = min(max(abs(highest), 1e-12), 1.0)
    result = minimize(
        lambda variables: variables[-1],
        np.append(start, highest / scale),
        jac=lambda variables: np.eye(count + 1)[-1],
        method="SLSQP",
        bounds=[(0.0, 1.0)] * count + [(None, None)],
        constraints={
            "type": "ineq",
            "fun": lambda variables: variables[-1] - peaks(variables[:-1])[0] / scale,
            "jac": slopes,
        },
        options={"maxiter": 40, "ftol": 1e-10},
    )
    return plans_of(np.clip(np.nan_to_num(result.x[None, :-1]), 0, 1))[0]


def solve_pattern(problem: FadingProblem, options: Options) -> Outcome:
    archive = Archive(problem.n_var, problem.n_obj)

    def worst_of(plans: Floats) -> Floats:
        return archive.try_out(problem, plans)["max_outage"]

    starts = _starts(problem, np.random.default_rng(options.seed))
    best = starts[np.argsort(worst_of(starts), kind="stable")[:_STARTS]]
    searches = [_hooke_jeeves(problem, start.copy()) for start in best]
    asked, least = [next(search) for search in searches], np.full(len(best), np.inf)
    steps = _STEPS_PER_VARIABLE * problem.n_var
    for step in range(steps):
        if options.expired:
            break
        options.progress(step / steps, "pattern search")
        for index, outage in enumerate(worst_of(np.array([each.X for each in asked]))):
            if outage < least[index]:
                best[index], least[index] = asked[index].X, outage
            asked[index].F, asked[index].CV = np.array([outage]), np.zeros(1)
            asked[index] = searches[index].send(asked[index])
    worst_of(
        np.array(
            [_along_the_ridge(problem, plan) for plan in best[np.argsort(least, kind="stable")[:_FINISHED]]]
        )
    )
    return Outcome(archive.front(), False, "a local search proves nothing", closest=archive.closest)
