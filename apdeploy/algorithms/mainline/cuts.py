"""Valid inequalities that strengthen the handover rule.

In a feasible plan, some mast covers the start of each route. Where its coverage ends, one of its successors
takes over, and so on along the route. At each sample, therefore, at least one mast is built among the sites
that such a chain of handovers can reach. That set is smaller than the set of all sites that cover the sample,
so it gives a far better linear bound than the handover rows alone. No feasible plan is cut off.
"""

import numpy as np
from scipy.sparse import csr_array

from apdeploy.algorithms.mainline.covering import row_of
from apdeploy.problems.mainline.handovers import onward_steps, open_steps
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Ints
from apdeploy.support.clock import check_time

# How often one step is visited by routes with different histories. The cuts are valid for any number.
_MOST_VISITS = 4


def sets_to_table(sets: list[Ints], n_var: int) -> csr_array:
    starts = np.cumsum([0, *map(len, sets)])
    return csr_array(
        (np.ones(starts[-1], bool), np.concatenate([np.empty(0, np.int32), *sets]), starts),
        shape=(len(sets), n_var),
    )


def handover_cuts(problem: MainlineProblem) -> csr_array:
    """Return a row for each cut, which marks a set of sites of which every feasible plan builds some."""
    corridor, covering, handovers = problem.railway.corridor, problem.covering, problem.handovers
    if len(handovers.step) == 0:
        return sets_to_table([], problem.n_var)
    steps, onward, usable = corridor.samples.steps, onward_steps(corridor), open_steps(corridor)
    first_row = np.searchsorted(handovers.step, np.arange(len(steps.start) + 1)).tolist()
    links, successors = problem.links, handovers.successors
    sites, counts, sizes = (
        each.tolist() for each in (handovers.site, handovers.is_with_spare, np.diff(successors.indptr))
    )
    is_reached = np.zeros(problem.n_var, bool)

    def after(step: int, reached: Ints) -> tuple[Ints, bool, bool]:
        """Return the reachable sites one step further on, and whether the set gained a site and lost one."""
        is_reached[reached] = True
        # Each route to an end of coverage has its own row. All of them must hold, so the smallest is used.
        ending: dict[int, int] = {}
        for row in range(first_row[step], first_row[step + 1]):
            if counts[row] and sizes[row] <= sizes[ending.setdefault(sites[row], row)]:
                ending[sites[row]] = row
        lost = 0
        for site, row in ending.items():  # in order along the step, so that a chain within it is followed
            if is_reached[site]:
                is_reached[row_of(successors, row)], is_reached[site] = True, False
                lost += 1
        ahead = row_of(covering, steps.end[step])
        following = ahead[is_reached[ahead]]
        is_reached[ahead] = False
        # A site may cover only a short way within the step. Its successors are then unknown, so every site
        # that covers the next sample counts as reachable.
        near = links.site[links.starts[steps.end[step]] : links.starts[steps.end[step] + 1]]
        if (is_reached[near] & ~problem.forbidden[near]).any():
            following = ahead
        is_reached[near] = is_reached[reached] = False
        return following, len(following) > len(reached) - lost, bool(lost)

    cuts: list[Ints] = []
    visits: list[set[int]] = [set() for _ in steps.start]
    has_past = np.bincount(onward.indices, minlength=len(steps.start)) > 0
    for start in usable[np.argsort(has_past[usable], kind="stable")].tolist():
        routes = [] if visits[start] else [(start, row_of(covering, steps.start[start]), False)]
        while routes:
            check_time()
            step, reached, has_shrunk = routes.pop()
            following, gained, lost = after(step, reached)
            if gained and has_shrunk:  # until the set grows again, the next set is a stronger cut
                cuts.append(reached)
            has_shrunk = lost or (has_shrunk and not gained)
            key, nexts = hash(following.tobytes()), row_of(onward, step).tolist()
            if key in visits[step] or len(visits[step]) >= _MOST_VISITS or not nexts:
                cuts += [following] * has_shrunk
            else:
                routes += [(each, following, has_shrunk) for each in nexts]
            visits[step].add(key)
    return sets_to_table(list({each.tobytes(): each for each in cuts}.values()), problem.n_var)
