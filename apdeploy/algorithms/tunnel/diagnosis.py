"""Finding why a section has no feasible plan, and which change would give it one.

Each cause and remedy is tested by running the exact search with that one setting changed.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from apdeploy.algorithms.search import Options, no_progress
from apdeploy.algorithms.tunnel.exact.solver import solve_exact
from apdeploy.plans.tunnel.between_samples import FineCheck
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.scenario.tunnel.channels import channels_fit
from apdeploy.support.arrays import Bools
from apdeploy.track.section import Section

_PATIENCE_S, _PATIENCE_FOR_ONE_S = 6.0, 2.0
_MOST_DB, _MOST_MORE_CHANNELS = 32, 16


@dataclass
class Diagnosis:
    causes: list[str] = field(default_factory=list)  # the keys that `causes_in_words` knows
    remedies: dict[str, float] = field(default_factory=dict)  # keyed by the names in plans.tunnel.remedies
    is_settled: bool = True  # whether every search finished, so that no smaller whole step would do
    plan_by_level: Bools | None = None  # a plan that is feasible if interference is ignored


class _Trials:
    def __init__(self, problem: TunnelProblem, options: Options) -> None:
        self._problem, self.all_finished = problem, True
        self.last_plan: Bools | None = None
        self._options = replace(
            options, deadline=min(options.deadline, time.time() + _PATIENCE_S), progress=no_progress
        )

    def has_plan(self, section: Section | None = None, **tables: dict[str, Any]) -> bool | None:
        """Whether a feasible plan exists with these settings changed, or None if that is unknown."""
        if self._options.expired:
            self.all_finished = False
            return None
        section, settings = section or self._problem.section, self._problem.settings.changed(**tables)
        changed = TunnelProblem(section, settings, ["count"])
        deadline = min(self._options.deadline, time.time() + _PATIENCE_FOR_ONE_S)
        outcome = solve_exact(changed, replace(self._options, deadline=deadline))
        for plan in outcome.plans:
            if not FineCheck(section, settings).failing_places_m(changed.positions_m[plan]):
                self.last_plan = plan
                return True
        is_infeasible = outcome.proven and len(outcome.plans) == 0
        self.all_finished &= is_infeasible
        return False if is_infeasible else None


def _least(works: Callable[[int], bool | None], most: int) -> int | None:
    """Find the least whole number for which `works` is true, by doubling up to `most` and then bisecting."""
    low, high = 0, 1
    while not works(high):
        if high >= most:
            return None
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def diagnose(problem: TunnelProblem, options: Options) -> Diagnosis:
    """Find the causes and the remedies for a section that is known to have no feasible plan."""
    trials, radio, section, found = (
        _Trials(problem, options),
        problem.settings.radio,
        problem.section,
        Diagnosis(),
    )
    by_level = radio.interferers != "none" and trials.has_plan(radio={"interferers": "none"})
    found.plan_by_level = trials.last_plan
    if by_level is not None:
        found.causes.append("interference" if by_level else "level")
    all_sites = tuple(replace(site, forbidden=False) for site in section.sites)
    if problem.forbidden.any() and trials.has_plan(replace(section, sites=all_sites)):
        found.causes.append("forbidden")
    without = {"survive_single_failure": False, "redundancy": "none"}
    if problem.spanned_gaps > 1 and trials.has_plan(requirements=without):
        found.causes.append("failure")
    if problem.link.beyond_m and trials.has_plan(handover={"time_s": 0.0}):
        found.causes.append("overlap")
    if problem.settings.requirements.train_blocking_db and trials.has_plan(
        requirements={"train_blocking_db": 0.0}
    ):
        found.causes.append("blocking")

    steps: dict[str, int | None] = {}
    if by_level:
        more = _least(
            lambda more: trials.has_plan(radio={"channels": radio.channels + more}), _MOST_MORE_CHANNELS
        )
        if more:
            fits = channels_fit(problem.settings, radio.channels + more)
            steps["channels" if fits else "channels_in_a_wider_band"] = radio.channels + more
        steps["less_protection_ratio_db"] = _least(
            lambda db: trials.has_plan(radio={"protection_ratio_db": radio.required_ratio_db - db}), _MOST_DB
        )
    steps["more_link_budget_db"] = _least(
        lambda db: trials.has_plan(radio={"system_loss_db": radio.system_loss_db - db}), _MOST_DB
    )
    found.remedies = {name: step for name, step in steps.items() if step}
    found.is_settled = trials.all_finished
    return found


def causes_in_words(problem: TunnelProblem, causes: list[str]) -> str:
    radio = problem.settings.radio
    shared = (
        "all sites share one channel" if radio.channels == 1 else f"{radio.channels} channels are too few"
    )
    blocking_db = problem.settings.requirements.train_blocking_db
    blocked = f" and {blocking_db:g} dB for a train in the way" * bool(blocking_db)
    first = {
        "interference": "Enough sites would give a strong enough signal, but interference at their handovers "
        "is "
        "too "
        "high: "
        f"{shared} for a protection ratio of {radio.required_ratio_db:+.3g} dB{blocked}.",
        "level": "The signal is too weak, even without interference.",
    }
    lifted = {
        "overlap": "without the overlap that [handover] asks for",
        "blocking": "without the loss for a train in the way",
        "forbidden": "if its forbidden sites could be built",
        "failure": "if it did not have to "
        + ("hold two networks" if problem.networks > 1 else "survive a failure"),
    }
    others = [words for cause, words in lifted.items() if cause in causes]
    sentences = [words for cause, words in first.items() if cause in causes]
    return " ".join([*sentences, *[f"It would have a plan {', or '.join(others)}."] * bool(others)])
