"""The proven front of price against margin: the cheapest plan for each margin, found by bisection."""

import math
from dataclasses import dataclass

import numpy as np

from apdeploy.algorithms.mainline.cheapest import CheapestSearch
from apdeploy.algorithms.mainline.extent import highest_price
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.arrays import Bools
from apdeploy.pareto.dominance import TOLERANCE, pareto_optimal
from apdeploy.problems.mainline.links import in_tenths
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.scenario.mainline.schema import MARGINS

_FIRST_STRIDE_TENTHS = 8
_AT_THE_LIMIT = "the search stopped at its time limit; raise it with --time-limit"


@dataclass(frozen=True)
class _Probe:
    asked: float  # margins, in tenths of a decibel
    reached: float
    price: float


def solve_exact(problem: MainlineProblem, options: Options) -> Outcome:
    options = options.with_default_time_limit()
    options.progress(0.0, "working out levels and handovers")
    search = CheapestSearch(problem, options)
    first = search.find(None, "the cheapest plan", 0.0)
    bound = first.bound if math.isfinite(first.bound) else None
    plans = [] if first.plan is None else [first.plan]
    doubt = "" if first.is_proven else _AT_THE_LIMIT
    if plans and not doubt and problem.n_obj > 1 and not _climb(problem, search, plans, options):
        doubt = (
            f"the front's first {'count' if 'count' in problem.objectives else 'cost'} is proven, "
            f"but {_AT_THE_LIMIT}"
        )
    found = np.array(plans, bool).reshape(-1, problem.n_var)
    found = found[found @ search.prices <= highest_price(problem, first.price)]
    front = found[pareto_optimal(problem.objective_values(problem.figures(found)))]
    return Outcome(front, not doubt, doubt, lower_bound=bound)


def _climb(problem: MainlineProblem, search: CheapestSearch, plans: list[Bools], options: Options) -> bool:
    """Adds plans of ever higher margin, and says whether it got to the front's end."""
    (name,) = (name for name in problem.objectives if name in MARGINS)
    (first,) = set(problem.objectives) - {name}

    def margin_of(plan: Bools) -> float:
        return float(in_tenths(problem.figures(plan)[name])[0])

    first_price = float(search.prices[plans[0]].sum())
    last_price = highest_price(problem, first_price)
    current = _Probe(0.0, margin_of(plans[0]), first_price)
    dearer: list[_Probe] = []  # the lowest last
    stride = _FIRST_STRIDE_TENTHS
    while current.price <= last_price:
        if dearer and dearer[-1].asked <= current.reached + 1:
            current = dearer.pop()
            continue
        if options.expired:
            return False
        asked = (current.reached + dearer[-1].asked) // 2 if dearer else current.reached + stride
        share = (current.price - first_price) / (last_price - first_price or 1)
        activity = f"the front (--objectives {first} skips it), at a margin of {asked / 10:.1f} dB"
        options.progress(share, activity)
        found = search.find(asked, activity, share)
        plans += [] if found.plan is None else [found.plan]
        if not found.is_proven:
            return False
        probe = _Probe(asked, asked if found.plan is None else margin_of(found.plan), found.price)
        if probe.price <= current.price * (1 + TOLERANCE):
            current, stride = probe, 2 * stride
        else:
            dearer.append(probe)
            stride = max(_FIRST_STRIDE_TENTHS, stride // 2)
    return True
