"""How far a propagation model's losses are from those of a drive test."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from apdeploy.propagation.model import Paths, checked_loss_db, range_notes
from apdeploy.propagation.registry import get_model, model_names
from apdeploy.propagation.tunnel import Environment
from apdeploy.support.arrays import Bools, Floats
from apdeploy.support.errors import InputError

_LEAST_HEARD = 3


@dataclass(frozen=True, eq=False)
class Score:
    """One model's errors. An error is predicted minus measured loss, so a positive bias is pessimistic."""

    model: str
    bias_db: float  # bias and spread include the lost readings, by maximum likelihood
    spread_db: float
    heard_bias_db: float  # this and the next use only the readings that were heard
    heard_rms_db: float
    notes: list[str]
    loss_db: Floats  # the predicted loss of each reading

    @property
    def rms_db(self) -> float:
        return math.hypot(self.bias_db, self.spread_db)


def censored_normal(values: Floats, is_upper_bound: Bools) -> tuple[float, float]:
    """Estimate a normal mean and deviation, where the marked values are only upper bounds."""
    known, bounds = values[~is_upper_bound], values[is_upper_bound]
    mean, deviation = float(known.mean()), max(float(known.std()), 1e-6)
    if len(bounds) == 0:
        return mean, deviation

    def loss(point: Floats) -> float:
        squares = ((known - point[0]) / math.exp(point[1])) ** 2
        return float(
            squares.sum() / 2
            + len(known) * point[1]
            - log_ndtr((bounds - point[0]) / math.exp(point[1])).sum()
        )

    best = minimize(
        loss, [mean, math.log(max(deviation, 1.0))], method="Nelder-Mead", options={"xatol": 1e-5}
    ).x
    return float(best[0]), math.exp(best[1])


def score_models(paths: Paths, loss_db: Floats, is_lost: Bools) -> tuple[list[Score], dict[str, list[str]]]:
    """Score every open-track model that the paths have enough data for, with the least spread first.

    Also returns the models that were left out, keyed by the data that they lack: `terrain` or `heights`. An
    unknown height is NaN in `paths`.
    """
    if np.sum(~is_lost) < _LEAST_HEARD:
        raise InputError(
            f"has {np.sum(~is_lost)} readings above the floor, and a score needs at least {_LEAST_HEARD}. "
            "Add readings, or check --floor."
        )
    scores: list[Score] = []
    left_out: dict[str, list[str]] = {}
    mast_m, train_m = float(paths.mast_height_m[0]), paths.train_height_m
    for name in model_names():
        model = get_model(name)
        validity = model.validity
        if isinstance(model, Environment):
            continue
        if validity.needs_terrain and paths.ground is None:
            left_out.setdefault("terrain", []).append(name)
        elif (validity.mast_height_m or validity.train_height_m) and math.isnan(mast_m + train_m):
            left_out.setdefault("heights", []).append(name)
        else:
            predicted_db = checked_loss_db(name, model, paths)
            errors_db, heights_m = predicted_db - loss_db, ((mast_m, mast_m), (train_m, train_m))
            heard_db = errors_db[~is_lost]
            notes = range_notes(name, validity, paths.frequency_mhz, heights_m, float(paths.distance_m.max()))
            bias_db, spread_db = censored_normal(errors_db, is_lost)
            rms_db = math.sqrt(np.mean(heard_db**2))
            scores.append(
                Score(name, bias_db, spread_db, float(heard_db.mean()), rms_db, notes, predicted_db)
            )
    return sorted(scores, key=lambda each: (round(each.spread_db, 3), each.rms_db)), left_out
