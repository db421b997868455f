"""How much link budget a main-line plan can lose and still pass."""

import math
from functools import cache

from scipy.special import ndtri

from apdeploy.plans.mainline.assessment import Assessment, length_km
from apdeploy.plans.mainline.fine_check import Failures
from apdeploy.plans.profile import MOST_SHADOWING_DB, Robustness
from apdeploy.plans.tolerance import most_steps
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.support.clock import check_time


def robustness_of(railway: Railway, found: Assessment) -> Robustness:
    """Compute the robustness of a feasible plan.

    Less power and more shadowing both act as a higher required level, so one search covers both.
    """
    requirements = railway.settings.requirements
    margin_db = (found.worst_failure if requirements.redundancy == "interleaved" else found.worst).margin_db
    least = math.floor(10 * requirements.spare_db + 1e-9)

    @cache
    def failures(steps: int) -> Failures:
        check_time()
        return found.check.failures((least + steps) / 10)

    if (most_km := requirements.max_uncovered_km) is not None:
        margins_db, first_to_fail = (
            found.best_dbm - railway.corridor.required_dbm,
            "the limit on uncovered track",
        )
        steps = most_steps(
            lambda steps: length_km(railway.corridor, margins_db < (least + steps) / 10) <= most_km, 1000
        )
    else:
        steps = most_steps(lambda steps: failures(steps).is_clear, math.floor(10 * margin_db) - least)
        is_handover = any(each.lead_db is not None for each in failures(steps + 1).short_handovers)
        first_to_fail = "a handover" if is_handover else "coverage"
    loss_db = (least + steps) / 10
    deviations = ndtri(requirements.coverage_probability)
    shadowing_db = min(loss_db / deviations, MOST_SHADOWING_DB) if deviations > 0 else MOST_SHADOWING_DB
    return Robustness(
        math.floor(10 * loss_db + 1e-9) / 10, math.floor(100 * shadowing_db) / 100, first_to_fail
    )
