"""Every propagation model, by name: those built in, those registered, and those that packages offer."""

import hashlib
import math
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from numbers import Real
from typing import Any

import numpy as np

from apdeploy.propagation.ground import Ground
from apdeploy.propagation.hata import Hata
from apdeploy.propagation.lyu import Mountain, Plain
from apdeploy.propagation.model import Paths, PropagationModel, Validity
from apdeploy.propagation.rma import RuralMacro
from apdeploy.propagation.terrain import DeltaBullington
from apdeploy.propagation.tunnel import STRAIGHT
from apdeploy.propagation.two_ray import TwoRay
from apdeploy.support.errors import InputError, suggest

ENTRY_POINTS = "apdeploy.propagation"

BUILT_IN: dict[str, PropagationModel] = {
    "terrain": DeltaBullington(),
    "plain": Plain(),
    "mountain": Mountain(),
    "urban": Hata("urban", 8.0),  # Hata gives no deviations, so these are ours
    "suburban": Hata("suburban", 7.0),
    "open": Hata("open", 6.0),
    "rma-los": RuralMacro(has_line_of_sight=True),
    "rma-nlos": RuralMacro(has_line_of_sight=False),
    "two-ray": TwoRay(),
    "straight": STRAIGHT,
}
_registered: dict[str, PropagationModel] = {}


@cache
def _offered() -> dict[str, EntryPoint]:
    return {each.name: each for each in entry_points(group=ENTRY_POINTS)}


def _checked(name: str, model: Any) -> PropagationModel:
    model = model() if isinstance(model, type) else model
    shadowing_db = getattr(model, "shadowing_db", None)
    lacking = {
        "a method loss_db(paths)": not callable(getattr(model, "loss_db", None)),
        "a shadowing_db above 0": not (isinstance(shadowing_db, Real) and 0 < float(shadowing_db) < math.inf),
        "a validity, which is an apdeploy.propagation.Validity": not isinstance(
            getattr(model, "validity", None), Validity
        ),
    }
    if needed := [what for what, lacks in lacking.items() if lacks]:
        raise InputError(
            f"the propagation model {name!r} needs {', and '.join(needed)}. Add what is missing."
        )
    if model.validity.needs_terrain and math.isinf(model.validity.distance_m[1]):
        raise InputError(
            f"the propagation model {name!r} needs terrain, so give its validity a greatest distance_m."
        )
    return model


def register_model(name: str, model: PropagationModel | type) -> None:
    """Make a model available to scenarios, as ``environment = "NAME"``.

    Parameters
    ----------
    name : str
        Any name except that of a built-in model. Registering a name again replaces its model.
    model : PropagationModel or type
        An object with `shadowing_db`, `validity` and ``loss_db(paths)``, or a class that makes one with no
        arguments.

    Raises
    ------
    InputError
        If the name is empty or built in, or if the model lacks one of those three members.

    Examples
    --------
    >>> import numpy as np
    >>> from apdeploy.propagation import Validity, get_model, register_model
    >>> class Cutting:
    ...     shadowing_db = 5.0
    ...     validity = Validity(frequency_mhz=(800, 1000))
    ...
    ...     def loss_db(self, paths):
    ...         return 32 + 35 * np.log10(paths.distance_m)
    >>> register_model("cutting", Cutting)
    >>> get_model("cutting").shadowing_db
    5.0
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"name: is {name!r}. Give the model's name first, and then the model.")
    if name.casefold() in BUILT_IN:
        raise InputError(f"{name!r} is a built-in propagation model. Register yours under another name.")
    _registered[name] = _checked(name, model)


def model_names() -> list[str]:
    """List the models that a scenario can use.

    Returns
    -------
    list of str
        The names of the built-in models, of those that installed packages offer, and of registered ones.

    Examples
    --------
    >>> from apdeploy.propagation import model_names
    >>> "terrain" in model_names()
    True
    """
    return list({**BUILT_IN, **_offered(), **_registered})


def is_a_model(name: str) -> bool:
    return name in BUILT_IN or name in _registered or name in _offered()


def get_model(name: str) -> PropagationModel:
    """Look up a propagation model by its name.

    Parameters
    ----------
    name : str
        One of ``model_names()``.

    Returns
    -------
    PropagationModel
        The model. One that an installed package offers is loaded on first use.

    Raises
    ------
    InputError
        If no model has this name, or if its package cannot be loaded.

    Examples
    --------
    >>> from apdeploy.propagation import get_model
    >>> get_model("mountain").shadowing_db
    4.2
    """
    if not is_a_model(name):
        raise InputError(f"{name!r} is not a propagation model. {advice_on(name, [])}")
    if name not in BUILT_IN and name not in _registered:
        try:
            loaded = _offered()[name].load()
        except Exception as error:
            raise InputError(
                f"the propagation model {name!r} cannot be loaded from {_offered()[name].value} "
                f"({type(error).__name__}: {error}). Repair or remove the package that offers it."
            ) from None
        _registered[name] = _checked(name, loaded)
    return BUILT_IN.get(name) or _registered[name]


def fingerprint(name: str, model: PropagationModel) -> str:
    """Return a string that changes when a user's model does.

    It is a digest of the model's losses on fixed synthetic paths over synthetic hills.
    """
    if name in BUILT_IN:
        return name
    random = np.random.default_rng(0)
    ground = Ground((0.0, 0.0), 100.0, 200 + 100 * np.sin(np.outer(np.arange(200), np.arange(200)) / 900))
    distance_m, bearing = np.geomspace(1, 20_000, 200), random.uniform(0, np.pi / 2, 200)
    train_xy_m = distance_m[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    found = hashlib.sha256(repr((model.shadowing_db, model.validity)).encode())
    for frequency_mhz in (900.0, 2400.0, 5800.0):
        paths = Paths(
            frequency_mhz, distance_m, random.uniform(3, 60, 200), 4.0, 0 * train_xy_m, train_xy_m, ground
        )
        with suppress(Exception), np.errstate(all="ignore"):  # the model may refuse paths outside its range
            found.update(np.asarray(model.loss_db(paths), float).round(9).tobytes())
    return found.hexdigest()


def advice_on(name: str, own_names: list[str]) -> str:
    return (
        f"{suggest(name, [*own_names, *model_names()])} For a model of your own, install its package or call "
        "apdeploy.propagation.register_model first."
    )
