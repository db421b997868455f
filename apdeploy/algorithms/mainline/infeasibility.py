"""Why a network has no feasible plan."""

import numpy as np

from apdeploy.algorithms.mainline.greedy import usable_sites
from apdeploy.algorithms.search import Options, Outcome
from apdeploy.pareto.front import Infeasibility
from apdeploy.plans.mainline.assessment import assess, stretches_where
from apdeploy.plans.mainline.places import span, stretch_values
from apdeploy.plans.mainline.plan import MainlinePlan
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.support.arrays import Bools
from apdeploy.support.wording import first_few

_ONE_OPTION = (
    "Each place can be covered, but not all of them together, because a site can have only one equipment "
    "option. Allow more sites."
)


def explain_infeasibility(problem: MainlineProblem, outcome: Outcome, options: Options) -> Infeasibility:
    """Name the track that cannot be covered, or else the handovers that cannot be made."""
    twice = " twice over" * (problem.need == 2)
    if gaps := _gaps(problem, ~problem.forbidden, f"No allowed site can cover this track{twice}:"):
        if problem.railway.settings.handover is not None or problem.need > 1:
            return gaps
        least_km = problem.sample_lengths_cm[np.diff(problem.covering.indptr) == 0].sum() / 1e5
        advice = f"That is {least_km:.2f} km. To plan the rest, set requirements.max_uncovered_km above that."
        return Infeasibility(f"{gaps.message}\n{advice}", gaps.details)
    if problem.railway.settings.allows_gaps:
        return Infeasibility(
            f"A plan may still exist: {outcome.why_unproven}." if outcome.why_unproven else _ONE_OPTION
        )
    usable = usable_sites(problem)
    sites, network = problem.railway.sites, problem.railway.geometry.network
    for site in np.flatnonzero(problem.fixed & ~usable):
        return Infeasibility(
            "No allowed site can take over in time from the fixed mast at "
            f"{network.place(sites.branch[site], sites.chainage_m[site])}. Allow a site nearer to it, or do "
            "not fix that mast."
        )
    which = "Among the sites that can hand over in time, none can"
    if problem.railway.settings.handover is None:
        which = "The allowed sites leave a gap between them, so no plan can"
    if gaps := _gaps(problem, usable, f"{which} cover this track{twice}:"):
        return gaps
    if outcome.closest is None:
        return Infeasibility(
            f"A plan may still exist: {outcome.why_unproven}."
            if outcome.why_unproven
            else _ONE_OPTION
            if problem.options
            else "No plan makes all the handovers work together. Allow more sites."
        )
    faults = MainlinePlan(problem.railway, assess(problem.railway, sites[outcome.closest])).faults()
    return Infeasibility("\n".join([f"The closest plan found has {outcome.closest.sum()} masts.", *faults]))


def _gaps(problem: MainlineProblem, usable: Bools, opening: str) -> Infeasibility | None:
    """List the stretches that the `usable` sites cannot cover, after `opening`. None if there are none."""
    corridor, network = problem.railway.corridor, problem.railway.geometry.network
    gaps = stretches_where(
        corridor.samples, (problem.covering @ usable.astype(int) < problem.need) & corridor.is_open
    )
    if not gaps:
        return None
    details = [stretch_values(network, gap) for gap in gaps]
    return Infeasibility(
        "\n".join([opening, *first_few([span(network, gap) for gap in gaps])]), {"stretches": details}
    )
