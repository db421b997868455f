"""A network's coverage and its rules for sites, as a covering problem."""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from apdeploy.algorithms.mainline.covering import Covering
from apdeploy.problems.mainline.problem import MainlineProblem


def with_site_rows(problem: MainlineProblem, coverage: csr_array) -> Covering:
    """Build the covering problem from the coverage rows and the rules for sites and options.

    The first columns are the problem's variables. Each further column stands for retiring an existing mast,
    at the price of doing so.
    """
    retire_prices = problem.retire_prices[: None if "cost" in problem.objectives else 0]
    more, options = len(retire_prices), problem.options
    group = np.full(problem.n_var + more, -1)
    if options is not None:
        group[: problem.n_var] = np.where(options.has_others, options.site, -1)
    covering = Covering(
        csr_array((0, len(group)), dtype=bool),
        np.empty(0, int),
        np.empty(0, int),
        np.arange(len(group)),
        np.append(problem.objective_prices, retire_prices),
        np.append(problem.fixed, np.zeros(more, bool)),
        group,
    ).with_rows(coverage, problem.need)
    if options is not None:
        covering = covering.with_rows(options.table(np.flatnonzero(options.needs_one)), 1)
    if more:
        covering = covering.with_rows(hstack([problem.sparing, eye_array(more, dtype=bool)], format="csr"), 1)
    return covering
