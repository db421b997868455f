"""Writing a fitted path loss as an [environments] block for a scenario."""

import json
import tomllib
from importlib import import_module

import numpy as np

from apdeploy.propagation.tunnel import path_loss_db
from apdeploy.radio.calibration import Fit
from apdeploy.radio.scoring import Score
from apdeploy.scenario.fields import clean_name
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, suggest


def _tunnel_keys(fit: Fit, budget_dbm: float | None, frequency_mhz: float | None) -> list[str]:
    keys = [f"exponent = {fit.exponent.value:.3f}"]
    if fit.attenuation_db_per_100m:
        keys.append(f"attenuation_db_per_100m = {fit.attenuation_db_per_100m.value:.3f}")
    if fit.exponent.high == fit.exponent.low == 0:
        if budget_dbm is None:
            raise InputError("--feeder needs the power that was fed into the cable. Give it as --budget-dbm.")
        return [f"coupling_loss_db = {budget_dbm + fit.loss_at_1_m_db.value:.2f}", *keys[1:]]
    if fit.breakpoint_m:
        keys.append(f"breakpoint_m = {max(1.0, fit.breakpoint_m.value):.1f}")
    if budget_dbm is None or frequency_mhz is None:
        return [
            *keys,
            "# The loss at 1 m is free space's. For the fitted one, give --frequency-mhz and --budget-dbm.",
        ]
    free_space_db = path_loss_db(np.ones(1), frequency_mhz, 2.0)[0]
    return [*keys, f"excess_loss_db = {budget_dbm + fit.loss_at_1_m_db.value - free_space_db:.2f}"]


def _mainline_keys(fit: Fit, budget_dbm: float | None, frequency_mhz: float | None) -> list[str]:
    if fit.breakpoint_m:
        raise InputError("--breakpoint: a main line's model has no breakpoint. Leave it out.")
    if fit.attenuation_db_per_100m:
        raise InputError("--attenuation and --feeder are for tunnels. Leave them out, or give --kind tunnel.")
    slope = f"loss_per_decade_db = {10 * fit.exponent.value:.2f}"
    if budget_dbm is None:
        return [slope]
    return [f"loss_at_1_km_db = {budget_dbm + fit.loss_db(np.array([1000.0]))[0]:.2f}", slope]


_KEYS = {"tunnel": _tunnel_keys, "mainline": _mainline_keys}
_MOST_OFFSET_DB, _MOST_SHADOWING_DB = 100.0, 20.0  # the limits that a scenario accepts
_USED = {"tunnel": "in a section or zone", "mainline": "under [track] or in a zone"}


def environment_block(
    fit: Fit, name: str, kind: str, budget_dbm: float | None, frequency_mhz: float | None
) -> str:
    """Write the block for a fit.

    `budget_dbm` converts levels to losses, and is 0 if the readings are losses.
    """
    if kind not in _KEYS:
        raise InputError(f"--kind {kind}: {suggest(kind, _KEYS)}")
    return _block(name, kind, _KEYS[kind](fit, budget_dbm, frequency_mhz), fit.shadowing_db.value)


def model_block(score: Score, name: str) -> str:
    """Write the block for a propagation model, with the offset and shadowing measured in a drive test."""
    keys = [
        f"model = {json.dumps(score.model, ensure_ascii=False)}",
        f"excess_loss_db = {-score.bias_db:.2f}",
    ]
    if abs(score.bias_db) > _MOST_OFFSET_DB or score.spread_db > _MOST_SHADOWING_DB:
        raise InputError(
            f"the model {score.model!r} is {score.bias_db:+.0f} dB off, with a spread of "
            f"{score.spread_db:.0f} dB, which is too far to plan with. Check --budget-dbm, --site and the "
            "heights, or take another model."
        )
    return _block(name, "mainline", keys, score.spread_db)


def why_unusable(block: str, kind: str) -> str | None:
    """Return the reason why a scenario would reject this block, or None if it is valid."""
    ((name, keys),) = tomllib.loads(block)["environments"].items()
    if kind == "mainline" and not {"model", "loss_at_1_km_db"} & set(keys):
        return "There is no block, because a main line needs the loss and not the level. Give --budget-dbm."
    try:
        clean_name(name)
        validate(import_module(f"apdeploy.scenario.{kind}.schema").EnvironmentKeys, keys, Source.at(""))
    except ValueError as error:
        found = "; ".join(
            line.replace(": is ", " is ").partition(". Make")[0] for line in str(error).splitlines()
        )
        return (
            f"There is no block, because no scenario would accept this fit: {found}. Check that the readings "
            "are of one transmitter, and check its place, its budget and the unit of the distances."
        )
    return None


def _block(name: str, kind: str, keys: list[str], shadowing_db: float) -> str:
    key = name if name.isascii() and name.isidentifier() else json.dumps(name, ensure_ascii=False)
    use = f"# To use it, write environment = {json.dumps(name, ensure_ascii=False)} {_USED[kind]}."
    return "\n".join(
        [use, f"[environments.{key}]", *keys, f"shadowing_db = {max(shadowing_db, 0.1):.2f}", ""]
    )
