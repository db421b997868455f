"""The exact front of price against margin for a main line.

The coverage and handover requirements are those of Lyu 2020. With x[s] = 1 if site s is built, the cheapest
plan with a margin of at least m solves this integer programme::

    minimise    sum of price[s] x[s]
    subject to  sum of x[s] over the sites that cover sample i           >= need       for each open sample i
                sum of x[s] over the sites that give i a margin of m     >= 1          for each rated sample i
                sum of x[s] over the successors in handover h of site a  >= need x[a]  for each such h

Here `need` is 2 with interleaved redundancy, and otherwise 1. For the margin with a site down, the second row
needs 2 unless the sites are doubled. Fixed sites, forbidden sites and options add the rows in `site_rows.py`.
HiGHS solves the programme as `cheapest.py` describes.

The front comes from the epsilon-constraint method (Haimes, Lasdon and Wismer 1971). Margins are whole tenths
of a dB, and the least price never falls as the margin rises. Bisection therefore finds the highest margin for
each price, and no point of the front is missed. The front is proven only if every programme was solved to
optimality, and it ends at the price that `extent.py` gives.
"""

import math
from dataclasses import dataclass

import numpy as np

from apdeploy.algorithms.mainline.cheapest import CheapestSearch
from apdeploy.algorithms.mainline.partial import solve_partial
from apdeploy.algorithms.search import OUT_OF_MEMORY, Options, Outcome
from apdeploy.pareto.dominance import TOLERANCE, pareto_optimal
from apdeploy.problems.mainline.links import in_tenths
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.scenario.mainline.schema import MARGINS
from apdeploy.support.arrays import Bools
from apdeploy.support.clock import OutOfTime

_FIRST_STRIDE_TENTHS = 8


@dataclass(frozen=True)
class _Probe:
    """One solved programme: the margin that was required, the margin that its plan has, and its price."""

    asked: float  # both margins are in tenths of a dB
    reached: float
    price: float


def solve_exact(problem: MainlineProblem, options: Options) -> Outcome:
    options = options.with_default_time_limit()
    if problem.railway.settings.allows_gaps:
        return solve_partial(problem, options)
    search, first = CheapestSearch(problem, options), None
    plans: list[Bools] = []
    why_unproven, is_cut = "", False
    try:
        with options.limited(with_grace=True):
            options.progress(0.0, "seeking a first plan")
            search.find_any()
        with options.limited():
            first = search.find(None, "the cheapest plan", 0.0)
            plans += [] if first.plan is None else [first.plan]
            if not first.is_proven:
                raise OutOfTime
            if plans and problem.n_obj > 1:
                is_cut = _search_higher_margins(problem, search, plans, options)
    except OutOfTime:
        why_unproven = options.why_stopped
    except MemoryError:
        why_unproven = OUT_OF_MEMORY
    first = first or search.best
    if why_unproven and search.best.plan is not None:
        plans.append(search.best.plan)
    bound = first.bound if 0 < first.bound < math.inf or first.price == 0 else None
    found = np.array(plans, bool).reshape(-1, problem.n_var)
    if len(found):
        found = found[problem.price_of(found) <= problem.highest_price(first.price)]
        found = found[pareto_optimal(problem.objective_values(problem.figures(found)))]
    cut_at = problem.highest_price(first.price) if is_cut else None
    return Outcome(
        found,
        not why_unproven,
        why_unproven,
        lower_bound=bound,
        cut_at=cut_at,
        is_set_up=bool(plans) or not why_unproven,
    )


def _search_higher_margins(
    problem: MainlineProblem, search: CheapestSearch, plans: list[Bools], options: Options
) -> bool:
    """Append the cheapest plans for ever higher margins to `plans`.

    Returns whether the front was cut off, that is, whether a dearer plan with a still higher margin exists.
    """
    (name,) = (name for name in problem.objectives if name in MARGINS)
    (first,) = set(problem.objectives) - {name}

    def margin_of(plan: Bools) -> float:
        return float(in_tenths(problem.figures(plan)[name])[0])

    first_price = float(problem.price_of(plans[0]))
    last_price = problem.highest_price(first_price)
    current = _Probe(0.0, margin_of(plans[0]), first_price)
    dearer: list[_Probe] = []  # the one with the lowest margin is last
    # Each further site adds about as much margin as the last one did, so the bisection starts at that guess.
    settled, expected, up, down = current.reached, current.reached + _FIRST_STRIDE_TENTHS, 1, 1
    while current.price <= last_price:
        if dearer and dearer[-1].asked <= current.reached + 1:
            gain = current.reached - settled if current.price > first_price else _FIRST_STRIDE_TENTHS
            settled, expected, up, down = current.reached, current.reached + gain, 1, 1
            current = dearer.pop()
            continue
        lowest, highest = current.reached + 1, dearer[-1].asked - 1 if dearer else math.inf
        if lowest <= expected <= highest:
            asked = expected
        elif expected < lowest:
            asked, up = min(lowest + up - 1, (lowest + highest) / 2), 2 * up
        else:
            asked, down = max(highest - down + 1, (lowest + highest) / 2), 2 * down
        asked = math.floor(asked)
        share = (current.price - first_price) / (last_price - first_price or 1)
        activity = f"the front (--objectives {first} skips it), at a margin of {asked / 10:.1f} dB"
        found = search.find(asked, activity, share)
        plans += [] if found.plan is None else [found.plan]
        if not found.is_proven:
            raise OutOfTime
        probe = _Probe(asked, asked if found.plan is None else margin_of(found.plan), found.price)
        if probe.price <= current.price * (1 + TOLERANCE):
            current = probe
        else:
            dearer.append(probe)
    return math.isfinite(current.price)
