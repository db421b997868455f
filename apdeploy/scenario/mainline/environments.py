"""A main line's environments. Each is a propagation model with the scenario's adjustments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from apdeploy.propagation.log_distance import Fitted, LogDistance
from apdeploy.propagation.model import Paths, PropagationModel, checked_loss_db, range_notes
from apdeploy.propagation.registry import advice_on, get_model, is_a_model
from apdeploy.propagation.terrain import DeltaBullington
from apdeploy.scenario.mainline.schema import EnvironmentKeys, MainlineFile, Radio
from apdeploy.scenario.messages import Source
from apdeploy.support.arrays import Floats
from apdeploy.support.errors import blamed_on
from apdeploy.support.wording import listed

_DISTANCES_M = np.geomspace(1, 1e6, 2401)  # each 0.6 % further than the last


@dataclass(frozen=True, eq=False)
class Environment:
    name: str
    model_name: str
    model: PropagationModel
    shadowing_db: float
    smooth_shadowing_db: float  # where the ground is flat
    excess_loss_db: float
    range_m: float  # there is no signal from further away

    @property
    def needs_terrain(self) -> bool:
        return self.model.validity.needs_terrain

    def loss_db(self, radio: Radio, distance_m: Floats, mast_height_m: Floats) -> Floats:
        """Return the path loss. This works only for a model that does not need terrain."""
        paths = Paths(radio.frequency_mhz, distance_m, mast_height_m, radio.train_height_m)
        return checked_loss_db(self.model_name, self.model, paths) + self.excess_loss_db

    @cached_property
    def _least_losses_db(self) -> dict[tuple[float, ...], Floats]:
        return {}

    def _least_db(self, radio: Radio, heights_m: Floats) -> Floats:
        """Return the lowest loss at or beyond each of `_DISTANCES_M`, for a mast of any of these heights."""
        key = (radio.frequency_mhz, radio.train_height_m, *np.unique(heights_m).tolist())
        if key not in self._least_losses_db:
            losses_db = [
                self.loss_db(radio, _DISTANCES_M, np.full(len(_DISTANCES_M), each))
                for each in key[2:] or [1.0]
            ]
            self._least_losses_db[key] = np.minimum.accumulate(np.min(losses_db, axis=0)[::-1])[::-1]
        return self._least_losses_db[key]

    def reach_m(self, radio: Radio, heights_m: Floats, loss_db: Floats) -> Floats:
        """Return the distance beyond which the loss from every mast is higher than `loss_db`."""
        if self.needs_terrain:
            return np.full(len(loss_db), self.range_m)
        return np.append(_DISTANCES_M, np.inf)[
            np.searchsorted(self._least_db(radio, heights_m), loss_db, "right")
        ]


def _log_distance_model(
    model: PropagationModel | None, keys: EnvironmentKeys, radio: Radio
) -> Fitted | list[str]:
    """Build a log-distance model from the keys, taking any missing values from `model`.

    If values are still missing, return the names of their keys instead.
    """
    line: dict[str, Any] = {}
    if isinstance(model, LogDistance):
        paths = Paths(radio.frequency_mhz, np.ones(1), np.full(1, radio.mast_height_m), radio.train_height_m)
        own = [*(np.ravel(each)[0].item() for each in model.line_db(paths)), model.shadowing_db]
        line = dict(zip(_LINE_KEYS, own, strict=True))
    line |= keys.model_dump(include=set(_LINE_KEYS), exclude_none=True)
    return [key for key in _LINE_KEYS if key not in line] or Fitted(**line)


_LINE_KEYS = ("loss_at_1_km_db", "loss_per_decade_db", "shadowing_db")


def environment_of(
    name: str, clutter_height_m: float | None, file: MainlineFile, source: Source
) -> Environment:
    path, keys = ("environments", name), file.environments.get(name, EnvironmentKeys())
    model_name = keys.model or name
    if name not in file.environments and not is_a_model(name):
        zones = [("zones", index) for index, row in enumerate(file.zones) if row.environment == name]
        problem = f"{name!r} is not an environment. {advice_on(name, list(file.environments))}"
        raise source.error((*(zones[0] if zones else ("track",)), "environment"), problem)
    with blamed_on(source.place(*path, "model") if keys.model else source.file):
        model = get_model(model_name) if keys.model or is_a_model(name) else None
    smooth_db = getattr(model, "smooth_shadowing_db", None)
    if model is None or (keys.loss_at_1_km_db, keys.loss_per_decade_db) != (None, None):
        if isinstance(fitted := _log_distance_model(model, keys, file.radio), list):
            raise source.error(path, f"needs {' and '.join(fitted)}. Add that, or name a model to build on.")
        model = fitted
    clutter_height_m = keys.clutter_height_m if clutter_height_m is None else clutter_height_m
    if clutter_height_m and isinstance(model, DeltaBullington):
        model, name = (
            replace(model, clutter_height_m=clutter_height_m),
            f"{name} with {clutter_height_m:g} m of clutter",
        )
    if keys.range_m is not None and not model.validity.needs_terrain:
        raise source.error((*path, "range_m"), "is only for a model that uses terrain. Leave it out.")
    shadowing_db = model.shadowing_db if keys.shadowing_db is None else keys.shadowing_db
    return Environment(
        name,
        model_name,
        model,
        shadowing_db,
        smooth_db if smooth_db and keys.shadowing_db is None else shadowing_db,
        keys.excess_loss_db or 0.0,
        (keys.range_m or model.validity.distance_m[1]) if model.validity.needs_terrain else math.inf,
    )


def model_notes(
    environments: Sequence[Environment], file: MainlineFile, heights_m: Floats, reaches_m: Sequence[float]
) -> list[str]:
    """Warn where a model is used outside its range or a key has no effect. `heights_m` are mast heights."""
    radio, notes = file.radio, []
    ranges_m = (float(heights_m.min()), float(heights_m.max())), (radio.train_height_m, radio.train_height_m)
    for each, reach_m in zip(environments, reaches_m, strict=True):
        validity = each.model.validity
        if isinstance(each.model, DeltaBullington):  # its range is a setting, not a limit of the method
            validity = replace(validity, distance_m=(0.0, math.inf))
        notes += range_notes(each.model_name, validity, radio.frequency_mhz, ranges_m, reach_m)
    if "mountain" in {each.model_name for each in environments} and not 800 <= radio.frequency_mhz <= 1000:
        notes.append("The mountain environment is for the 900 MHz band, and does not change with frequency.")

    def ignoring(lacks: list[bool]) -> str:
        return listed(
            list(
                dict.fromkeys(
                    repr(each.model_name) for each, it in zip(environments, lacks, strict=True) if it
                )
            )
        )

    is_unset = {
        "mast_height_m": bool(np.all(heights_m == Radio.model_fields["mast_height_m"].default)),
        "train_height_m": radio.train_height_m == Radio.model_fields["train_height_m"].default,
    }
    for key, words in (
        ("mast_height_m", "A mast's height"),
        ("train_height_m", "The train antenna's height"),
    ):
        names = ignoring([getattr(each.model.validity, key) is None for each in environments])
        if names and not is_unset[key] and not file.track.diffraction:
            notes.append(f'{words} has no effect under {names}. Use "terrain", "rma-los" or "open" for that.')
    rows: list[Any] = [file.track, *file.zones, *(file.track.lines or ()), *file.environments.values()]
    has_clutter = file.track.clutter_heights is not None or any(row.clutter_height_m for row in rows)
    if has_clutter and (names := ignoring([not each.needs_terrain for each in environments])):
        notes.append(f'Clutter has no effect under {names}. Use environment = "terrain" for that.')
    return list(dict.fromkeys(notes))
