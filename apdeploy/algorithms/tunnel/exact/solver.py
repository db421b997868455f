"""The exact Pareto front of a tunnel section.

The model is that of Wen 2017: choose a subset of the candidate sites that minimises the objectives, with the
max outage within a limit, and optionally also with any one site down.

A site's cell is the stretch that it serves. With `adjacent` interferers on one channel, the outage in a cell
depends only on three consecutive built sites, and its outage after a failure on four. A plan is then a path
in the graph of `graph.py`. Its count, cost and mean outage are sums over the arcs, and its max outage is a
maximum over them. The front is the set of non-dominated paths, which `labels.py` finds by dynamic
programming. Several channels or two networks need the longer memory of `windows.py`.

Under `strongest-two` and `all`, the `adjacent` values are lower bounds, and the same search runs as branch
and bound. Every plan is evaluated in full before it is kept.

The search is exact because it discards a partial plan only if it is infeasible or another plan is at least as
good. The front is reported as not proven if the search is cut short, or if the bounds may not hold. They may
fail under `wilkinson` and `schwartz-yeh`, where an added interferer can lower the outage.
"""

from typing import NamedTuple

import numpy as np

from apdeploy.algorithms.search import OUT_OF_MEMORY, Options, Outcome
from apdeploy.algorithms.tunnel.exact.bounds import Bounds
from apdeploy.algorithms.tunnel.exact.graph import Graph, TooLarge, build_graphs
from apdeploy.algorithms.tunnel.exact.incumbents import Incumbents
from apdeploy.algorithms.tunnel.exact.labels import LabelSearch
from apdeploy.algorithms.tunnel.exact.windows import WindowSearch
from apdeploy.algorithms.tunnel.unordered import solve_unordered
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.radio.outage import MONOTONE_MODELS
from apdeploy.support.arrays import Bools
from apdeploy.support.clock import OutOfTime

# Beam searches come first, because the plans that they find let the complete search prune nearly everything.
_BEAM_WIDTHS = (32, 256, 2048)
_WINDOW_BEAM_WIDTHS = (1, 8, 64)
_COARSE_GRID_SITES = 60
_COUNTS_PAST_THE_FRONT = 1
_COUNTS_TO_A_FIRST_PLAN = 3

# With more interferers, an outage is assumed to be at least this share of its `adjacent` value. For the exact
# integral, the factor allows for quadrature error. For the moment-matching models it is only a guess, so
# their fronts are not proven.
_BOUND_FACTORS = {"chan": 1 - 1e-13, "exact": 1 - 1e-3, "wilkinson": 0.8, "schwartz-yeh": 0.8}


class _Passes(NamedTuple):
    """How many ever wider beam searches to run, and whether a complete search follows them."""

    beams: int
    is_complete: bool


def solve_exact(problem: TunnelProblem, options: Options) -> Outcome:
    """Search for the front. The outcome says whether it is proven, and otherwise gives the reason."""
    options = options.with_default_time_limit()
    if not problem.link.is_ordered:
        return solve_unordered(problem, options)
    radio = problem.settings.radio
    has_bounds_only = radio.interferers in ("strongest-two", "all")
    bound_factor = _BOUND_FACTORS[radio.outage_model] if has_bounds_only else 1.0
    incumbents = Incumbents(problem, bound_factor)
    why_unproven, passes = "", _Passes(beams=3, is_complete=True)
    if not problem.link.takes_three_sites and radio.outage_model not in MONOTONE_MODELS:
        # The complete search is slow with such loose bounds, and would prove nothing.
        passes = _Passes(beams=2, is_complete=False)
        why_unproven = (
            f"under {radio.outage_model}, another interferer can lower the outage, so the search's bounds "
            "may not hold; --algorithm bfs uses no bounds, and can prove a small section"
        )
    try:
        with options.limited():
            allowed = ~problem.forbidden
            # These two quick searches provide plans to return if the full search is cut short.
            if problem.link.relative_time > 1 and expected_seconds(problem) > 1:
                _offer_quick_plans(problem, incumbents, options)
            if allowed.sum() > 2 * _COARSE_GRID_SITES and problem.is_a_path:
                coarse = allowed & (np.cumsum(allowed) % min(8, allowed.sum() // _COARSE_GRID_SITES) == 0)
                _search(problem, coarse | problem.fixed, incumbents, _Passes(1, is_complete=False), options)
            _search(problem, allowed, incumbents, passes, options)
    except OutOfTime:
        why_unproven = options.why_stopped
    except MemoryError:
        why_unproven = OUT_OF_MEMORY
    except TooLarge:
        why_unproven = "the search would not fit in memory; widen site_spacing_m, or use --algorithm nsga2"
    bounds = {"cost": incumbents.least_cost, "count": incumbents.least_count}
    bound = next((value for name, value in bounds.items() if name in problem.objectives), None)
    return Outcome(
        incumbents.front(),
        not why_unproven,
        why_unproven,
        lower_bound=bound if why_unproven and bound else None,
    )


def _offer_quick_plans(problem: TunnelProblem, incumbents: Incumbents, options: Options) -> None:
    """Solve under Chan's method with `adjacent` interferers, and offer those plans as incumbents.

    That is quick, and its plans are often feasible under a slower model too.
    """
    interferers = "none" if problem.settings.radio.interferers == "none" else "adjacent"
    settings = problem.settings.changed(radio={"outage_model": "chan", "interferers": interferers})
    objectives = dict.fromkeys([*problem.objectives, "max_outage"] if problem.is_a_path else ["count"])
    quick = TunnelProblem(problem.section, settings, list(objectives))
    plans = solve_exact(quick, options).plans
    if len(plans):
        # Of each count, only the plan with the lowest max outage is offered, since it is the likeliest to be
        # feasible.
        counts, worst = plans.sum(axis=1), quick.figures(plans)["max_outage"]
        order = np.lexsort((worst, counts))
        for plan in plans[order[np.unique(counts[order], return_index=True)[1]]]:
            incumbents.offer(plan[None], np.zeros((1, len(incumbents.names))))


def _search(
    problem: TunnelProblem, allowed: Bools, incumbents: Incumbents, passes: _Passes, options: Options
) -> None:
    """Search the plans that use only the `allowed` sites, and add what is found to the incumbents."""
    limit = problem.limit / incumbents.bound_factor
    with_failure = problem.survives_failure or (
        "failure_outage" in incumbents.names and problem.networks == 1
    )
    # If the count is the only objective, only a plan with fewer sites than the incumbent is of any use.
    most_sites = (
        incumbents.most_sites - 1 if incumbents.most_sites and not incumbents.names else problem.n_var
    )
    for graph in build_graphs(problem, allowed, limit, with_failure, most_sites, options):
        if len(graph.starts):
            search = _search_paths if problem.is_a_path else _search_windows
            search(problem, graph, incumbents, passes, options)
        if not incumbents.names and 0 < incumbents.most_sites <= graph.least_sites:
            return


def _search_paths(
    problem: TunnelProblem, graph: Graph, incumbents: Incumbents, passes: _Passes, options: Options
) -> None:
    """Run the label search for each count in turn, once in each pass."""
    limit = problem.limit / incumbents.bound_factor
    search = LabelSearch(problem, graph, incumbents, limit)
    settled: set[int] = set()
    first_count, settled_from = max(problem.min_count, graph.least_sites), problem.n_var + 1
    widths: list[int | None] = [*_BEAM_WIDTHS[: passes.beams], *[None] * passes.is_complete]
    for done, width in enumerate(widths):
        may_take_all = problem.pointwise is None
        for count in range(first_count, settled_from):
            if search.can_prune_from(count):
                break
            options.progress(done / len(widths), f"plans of {count} sites")
            # Well beyond the front's largest count little is left to find, and one search over all the
            # remaining counts proves that soonest.
            last_count = incumbents.most_sites or first_count + _COUNTS_TO_A_FIRST_PLAN
            if may_take_all and last_count < count - _COUNTS_PAST_THE_FRONT:
                may_take_all = False
                if search.run_from(count, width):
                    settled_from = count
                if width is not None or settled_from == count:
                    break
            if count not in settled and search.run(count, width):
                settled.add(count)


def _search_windows(
    problem: TunnelProblem, graph: Graph, incumbents: Incumbents, passes: _Passes, options: Options
) -> None:
    """Run the window search: first the beams, and then the complete search if `passes` asks for it."""
    search = WindowSearch(problem, graph, incumbents, _BOUND_FACTORS[problem.settings.radio.outage_model])
    counts = range(max(problem.min_count, graph.least_sites), problem.n_var + 1)
    incumbents.least_count = counts.start
    incumbents.least_cost = problem.networks * float(Bounds(graph, ["cost"]).whole_at_least(1)[0])

    def run(some: range, width: int | None, passes_done: int) -> bool:
        def progress(placed: int) -> None:
            share = passes_done / (passes.beams + passes.is_complete)
            options.progress(share, f"site {placed} of plans of {some.start} sites or more")

        return len(some) == 0 or search.run(some, width, progress)

    for done, width in enumerate(_WINDOW_BEAM_WIDTHS[: passes.beams]):
        if run(counts, width, done) and passes.is_complete:
            return  # the beam was wide enough to keep every label
    if not passes.is_complete:
        return
    # Searching the lowest counts one at a time raises the lower bound as early as possible.
    while counts and counts.start < incumbents.fewest_sites:
        run(counts[:1], None, passes.beams)
        counts = counts[1:]
        incumbents.least_count = min(counts.start, incumbents.fewest_sites)
    run(counts, None, passes.beams)


def expected_seconds(problem: TunnelProblem) -> float:
    """Estimate the search's time to an order of magnitude, to decide whether to start workers."""
    branching = 1 if problem.pointwise is None else 20
    if not problem.is_a_path:
        branching *= 2 if problem.objectives == ("count",) else 100
    return 3e-7 * problem.n_var**3 * problem.link.relative_time * branching
