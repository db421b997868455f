"""Exhaustive search of a fading problem on a grid of positions (Do et al. 2021).

Each access point is tried at every grid position, in every combination. Its height is the allowed one that is
nearest to the train's antenna, because that shortens every path. The outage at a sample is the product of the
links' outages, so those are tabulated once.

The result is optimal among the grid's positions. It is not reported as proven, because positions are
continuous and a better plan may lie between the grid's points.
"""

import math
from itertools import product

import numpy as np

from apdeploy.algorithms.search import Options, Outcome
from apdeploy.pareto.archive import Archive
from apdeploy.problems.fading.problem import CAPACITY, FadingProblem
from apdeploy.scenario.fading.stretch import best_height_m
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import InputError
from apdeploy.track.section import steps_m

_MOST_PRODUCTS = 1e12  # multiplications of outages, which run at about 1e9 a second
_MOST_TABLE_VALUES = 5e7
_SLOWER_WITH_CAPACITY = 300


def check_size(problem: FadingProblem) -> None:
    settings, samples = problem.settings, len(problem.channel.samples_m)
    places = math.floor(settings.track.length_m / settings.grid.site_spacing_m) + 1
    work = (
        places**problem.site_count
        * samples
        * (_SLOWER_WITH_CAPACITY if CAPACITY in problem.objectives else 1)
    )
    if work > _MOST_PRODUCTS or places * samples * problem.site_count > _MOST_TABLE_VALUES:
        raise InputError(
            f"{problem.site_count} access points on {places:,} places make {places}^{problem.site_count} "
            "plans, too many for grid. "
            "Widen grid.site_spacing_m, or use --algorithm pattern."
        )


def solve_grid(problem: FadingProblem, options: Options) -> Outcome:
    check_size(problem)
    settings, count = problem.settings, problem.site_count
    places_m = steps_m(settings.track.length_m, settings.grid.site_spacing_m)

    def plans_at(positions_m: Floats) -> Floats:
        return np.hstack([positions_m, np.full(positions_m.shape, best_height_m(settings))])

    # The table is indexed by access point, position and sample. A plan's outage is a product of its rows.
    table = problem.channel.link_outages(plans_at(np.tile(places_m[:, None], count)))
    archive, done, total = Archive(problem.n_var, problem.n_obj), 0, len(places_m) ** count
    for others in product(range(len(places_m)), repeat=count - 1):
        if done and options.expired:
            break
        last_m = places_m
        if CAPACITY not in problem.objectives:
            theirs = table[np.arange(count - 1), np.array(others, int)].prod(axis=0)
            last_m = places_m[[(table[-1] * theirs).max(axis=1).argmin()]]
        plans = plans_at(np.column_stack([np.tile(places_m[list(others)], (len(last_m), 1)), last_m]))
        archive.try_out(problem, plans)
        done += len(places_m)
        options.progress(done / total, f"{done:,} of {total:,} plans")
    why_unproven = (
        f"it is the best on a grid of {settings.grid.site_spacing_m:g} m only"
        if done == total
        else options.why_stopped
    )
    return Outcome(archive.front(), False, why_unproven, done, archive.closest)
