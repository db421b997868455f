"""Explaining why a section has no feasible plan: where it fails, by how much, and what would help."""

import math
import time
from dataclasses import asdict, replace

import numpy as np

from apdeploy.algorithms.search import Options, Outcome, no_progress
from apdeploy.algorithms.tunnel.diagnosis import causes_in_words, diagnose
from apdeploy.algorithms.tunnel.exact.solver import solve_exact
from apdeploy.pareto.front import Infeasibility
from apdeploy.plans.tunnel.assessment import assess
from apdeploy.plans.tunnel.peaks import Peak
from apdeploy.plans.tunnel.places import peak_in, positions
from apdeploy.plans.tunnel.remedies import in_words
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Bools
from apdeploy.support.wording import percent

_PATIENCE_S = 10.0
_HIGHEST_LIMIT = 1 - 1e-9
_HIGHEST_ADVISED_LIMIT = 0.999


def explain_infeasibility(problem: TunnelProblem, outcome: Outcome, options: Options) -> Infeasibility:
    allowed = int(np.sum(~problem.forbidden))
    needed = max(problem.min_count, problem.spanned_gaps)
    if allowed < needed:
        return Infeasibility(
            f"It needs at least {needed} of its sites, and {allowed} may be built. Allow more sites."
        )
    uncoverable = _uncoverable_place(problem)
    if uncoverable is None and not outcome.proven:
        return _closest(problem, outcome, outcome.closest, is_best=False)
    options.progress(1.0, "no plan passes; trying what would give one")
    diagnosis = diagnose(problem, options)
    plan, is_best = _closest_plan_by_search(problem, options)
    by_level = diagnosis.plan_by_level if outcome.closest is None else outcome.closest
    closest = _closest(problem, outcome, by_level if plan is None else plan, is_best)
    if (outage := closest.details.get("outage", 1.0)) < _HIGHEST_ADVISED_LIMIT and plan is not None:
        step = 10.0 ** (math.floor(math.log10(outage)) - 2)
        limit = float(f"{math.ceil(outage / step) * step:.3g}")
        if problem.settings.requirements.coverage_probability is None:
            diagnosis.remedies["max_outage"] = limit
        elif limit <= 0.5:
            diagnosis.remedies["lower_coverage_probability"] = round(limit - problem.limit, 12)
    found = uncoverable or closest
    sentences = [found.message, causes_in_words(problem, diagnosis.causes)]
    if diagnosis.remedies:
        sentences.append(
            f"Each of these was tried alone, and gives a plan: {'; '.join(in_words(diagnosis.remedies))}."
        )
    if not diagnosis.is_settled or (plan is None and uncoverable is None):
        sentences.append(
            "Some trials ran out of time, so a smaller or a different change may also give a plan."
        )
    details = found.details | {"causes": diagnosis.causes, "remedies": diagnosis.remedies}
    return Infeasibility(" ".join(filter(None, sentences)), details)


def _closest(problem: TunnelProblem, outcome: Outcome, plan: Bools | None, is_best: bool) -> Infeasibility:
    """Describe how the plan that comes closest to the limit still fails."""
    if plan is None:
        return Infeasibility(
            "Every plan is over the limit."
            if outcome.proven
            else f"A plan may still exist: {outcome.why_unproven}."
        )
    positions_m = tuple(problem.positions_m[plan].tolist())
    found = assess(problem.section, _with_spare_lost(problem.settings), positions_m)
    peak = found.worst
    if problem.survives_failure and found.worst_failure.outage > peak.outage * (1 + 1e-9):
        peak = found.worst_failure
    if peak.outage <= problem.limit:
        return Infeasibility(f"The closest plan found fails because {' and '.join(found.faults)}.")
    which = "The best plan" if is_best else "The closest plan found"
    return _outage_over_the_limit(problem, f"{which} (sites at {positions(positions_m)} m)", peak)


def _with_spare_lost(settings: TunnelFile) -> TunnelFile:
    loss_db = settings.radio.system_loss_db + settings.requirements.spare_db
    return settings.changed(radio={"system_loss_db": loss_db}, requirements={"spare_db": 0.0})


def _outage_over_the_limit(problem: TunnelProblem, what: str, peak: Peak) -> Infeasibility:
    spare_db = problem.settings.requirements.spare_db
    lost = f", once the {spare_db:g} dB of requirements.spare_db are lost" * bool(spare_db)
    message = (
        f"{what} leaves an outage of {peak_in(problem.section, peak)}{lost}. "
        f"The limit is {percent(problem.limit)}."
    )
    return Infeasibility(message, asdict(peak))


def _uncoverable_place(problem: TunnelProblem) -> Infeasibility | None:
    """Describe a place where noise alone exceeds the limit with every allowed site built, if any."""
    sites_m = np.concatenate([[-np.inf], problem.positions_m[~problem.forbidden], [np.inf]])
    for span in range(1, problem.spanned_gaps + 1):
        floors, places_m = problem.limit_table.link.worst_in_gaps(sites_m[:-span], sites_m[span:])
        gap = int(floors.argmax())
        if floors[gap] > problem.limit:
            peak = Peak(
                float(floors[gap]), float(places_m[gap]), float(sites_m[gap + 1]) if span == 2 else None
            )
            return _outage_over_the_limit(
                problem, "Building every allowed site, even if none interfered,", peak
            )
    return None


def _closest_plan_by_search(problem: TunnelProblem, options: Options) -> tuple[Bools | None, bool]:
    """Raise the limit until some plan is feasible, and return the one with the lowest worst outage.

    Also returns whether that plan is proven to be the closest.
    """
    options.progress(1.0, "no plan passes; seeking the closest")
    options = replace(
        options, deadline=min(options.deadline, time.time() + _PATIENCE_S), progress=no_progress
    )
    objectives = ["max_outage", "failure_outage"][: 1 + problem.survives_failure]
    limit, proven = problem.limit, True
    while limit < _HIGHEST_LIMIT and not options.expired:
        limit = min(max(2 * limit, limit**0.75), _HIGHEST_LIMIT)
        settings = _with_spare_lost(problem.settings).changed(requirements={"max_outage": limit})
        relaxed = TunnelProblem(problem.section, settings, objectives)
        outcome = solve_exact(relaxed, options)
        proven &= outcome.proven
        if len(outcome.plans):
            worst = relaxed.objective_values(relaxed.figures(outcome.plans)).max(axis=1)
            return outcome.plans[worst.argmin()], proven
    return None, False
