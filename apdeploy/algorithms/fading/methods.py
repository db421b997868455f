"""The algorithms for fading scenarios."""

from dataclasses import replace

from apdeploy.algorithms.fading import grid
from apdeploy.algorithms.fading.pattern import solve_pattern
from apdeploy.algorithms.method import Family, Method, heuristic
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.pareto.front import Infeasibility
from apdeploy.problems.fading.problem import FadingProblem
from apdeploy.support.wording import metres, percent


def explain_infeasibility(problem: FadingProblem, outcome: Outcome, options: Options) -> Infeasibility:
    if outcome.closest is None:
        return Infeasibility(f"A plan may still exist: {outcome.why_unproven}.")
    outage = problem.channel.link_outages(outcome.closest[None])[:, 0].prod(axis=0)
    details = {"outage": float(outage.max()), "position_m": float(problem.channel.samples_m[outage.argmax()])}
    return Infeasibility(
        f"The closest plan found leaves an outage of {percent(details['outage'])} at "
        f"{metres(details['position_m'])} m. "
        f"The limit is {percent(problem.settings.requirements.max_outage or 1.0)}.",
        details,
    )


_WORST_ALONE = ("max_outage",)

_METHODS = (
    Method(
        "pattern",
        "Hooke-Jeeves pattern search from several starts; one plan",
        solve_pattern,
        is_random=True,
        objectives=_WORST_ALONE,
    ),
    heuristic("nsga2", "NSGA-II on real numbers", "fading.evolution:ContinuousNSGA2"),
    heuristic("moead", "MOEA/D on real numbers", "fading.evolution:ContinuousMOEAD"),
    heuristic(
        "ga",
        "a genetic algorithm on real numbers; one plan",
        "fading.evolution:ContinuousGA",
        _WORST_ALONE,
    ),
    Method("grid", "every combination of positions on a grid", grid.solve_grid, check=grid.check_size),
)

FAMILY = Family(tuple(replace(each, sees_only_results=True) for each in _METHODS), explain_infeasibility)
