"""What a propagation model is given, and what it must give. It knows nothing of scenarios or solvers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from apdeploy.propagation.ground import Ground, Profiles
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import InputError

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Paths:
    """Radio paths from masts to a train. Each array has a value, or a row, for each path.

    Attributes
    ----------
    frequency_mhz : float
    distance_m : numpy.ndarray
        On the map, or along a tunnel. It is at least 1 m.
    mast_height_m : numpy.ndarray
        Of the fixed antenna, above the ground.
    train_height_m : float
        Of the train's antenna, above the ground.
    mast_xy_m, train_xy_m : numpy.ndarray or None
        East and north, on the ground's plane. Only a model that needs terrain is given these.
    ground : Ground or None
        The heights. Only a model that needs terrain is given these.
    """

    frequency_mhz: float
    distance_m: Floats
    mast_height_m: Floats
    train_height_m: float
    mast_xy_m: Floats | None = None
    train_xy_m: Floats | None = None
    ground: Ground | None = None

    def profiles(self) -> Iterator[Profiles]:
        """The ground under the paths, in batches of equally many points, for a model that needs terrain."""
        if self.ground is None or self.mast_xy_m is None or self.train_xy_m is None:
            raise InputError("a model asked for the ground's profiles. Give its validity needs_terrain=True.")
        return self.ground.profiles(self.mast_xy_m, self.train_xy_m)

    def __getitem__(self, index: Ints | slice) -> "Paths":
        arrays = {
            name: values[index] for name, values in vars(self).items() if isinstance(values, np.ndarray)
        }
        return replace(self, **arrays)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Validity:
    """The ranges within which a model holds, each as its least and its greatest value.

    Attributes
    ----------
    frequency_mhz, distance_m : tuple of float
        A model that needs terrain gives no signal beyond its greatest distance.
    mast_height_m, train_height_m : tuple of float or None
        None says that the height has no effect on the loss.
    needs_terrain : bool
        Whether the loss depends on where a path lies, and not only on its length and heights.
    """

    frequency_mhz: Range = (0.0, math.inf)
    distance_m: Range = (0.0, math.inf)
    mast_height_m: Range | None = None
    train_height_m: Range | None = None
    needs_terrain: bool = False


@runtime_checkable
class PropagationModel(Protocol):
    """A model of the mean path loss, and of the shadowing around it."""

    @property
    def shadowing_db(self) -> float:
        """The standard deviation of the real loss around the model's."""

    @property
    def validity(self) -> Validity: ...

    def loss_db(self, paths: Paths) -> Floats:
        """The mean loss between isotropic antennas, for each path."""


def checked_loss_db(name: str, model: PropagationModel, paths: Paths) -> Floats:
    """A model's answer, refused if it is not a number for each path."""
    loss_db = np.asarray(model.loss_db(paths), float)
    if loss_db.shape != paths.distance_m.shape:
        raise InputError(
            f"the propagation model {name!r} gave an array of shape {loss_db.shape} for "
            f"{len(paths.distance_m)} paths. Make its loss_db return one loss for each."
        )
    if not np.isfinite(loss_db).all():
        at = np.isfinite(loss_db).argmin()
        raise InputError(
            f"the propagation model {name!r} gave a loss of {loss_db[at]} at {paths.distance_m[at]:.6g} m. "
            "Make its loss_db return a number at every distance from 1 m up."
        )
    return loss_db


def range_notes(
    name: str, validity: Validity, frequency_mhz: float, heights_m: tuple[Range, Range], longest_m: float
) -> list[str]:
    """A sentence for each way in which a model is used outside its range.

    `heights_m` has the lowest and highest mast, and the same for the train. `longest_m` is the longest path
    that matters.
    """
    used = [
        ("frequencies", "MHz", validity.frequency_mhz, (frequency_mhz,)),
        ("mast heights", "m", validity.mast_height_m, heights_m[0]),
        ("train antenna heights", "m", validity.train_height_m, heights_m[1]),
        ("distances", "m", validity.distance_m, (round(longest_m, -1),)),
    ]
    return [
        f"The model {name!r} holds for {what} of {span[0]:,.10g} to {span[1]:,.10g} {unit}, and is used here "
        f"{'out to' if what == 'distances' else 'at'} {outside[-1]:,.10g} {unit}."
        for what, unit, span, values in used
        if span is not None and (outside := [each for each in values if not span[0] <= each <= span[1]])
    ]
