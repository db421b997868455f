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
    """Radio paths from masts to a train, which a model's `loss_db` is given.

    Parameters
    ----------
    frequency_mhz : float
        The carrier frequency.
    distance_m : numpy.ndarray
        The length of each path, on the map or along a tunnel. It is at least 1 m.
    mast_height_m : numpy.ndarray
        The height of each path's fixed antenna above the ground.
    train_height_m : float
        The height of the train's antenna above the ground.
    mast_xy_m, train_xy_m : numpy.ndarray, default None
        The two ends of each path, as rows of east and north on the ground's plane. Only a model that needs
        terrain is given these.
    ground : Ground, default None
        The grid of ground heights. Only a model that needs terrain is given this.

    Examples
    --------
    >>> import numpy as np
    >>> from apdeploy.propagation import Paths, get_model
    >>> paths = Paths(900.0, np.array([1000.0, 10_000.0]), np.full(2, 30.0), 4.0)
    >>> get_model("mountain").loss_db(paths).round(1).tolist()
    [104.8, 143.6]
    """

    frequency_mhz: float
    distance_m: Floats
    mast_height_m: Floats
    train_height_m: float
    mast_xy_m: Floats | None = None
    train_xy_m: Floats | None = None
    ground: Ground | None = None

    def profiles(self) -> Iterator[Profiles]:
        """Sample the ground under the paths, for a model that needs terrain.

        Returns
        -------
        iterator of Profiles
            Batches of paths that have equally many points. Each path is in exactly one batch.

        Raises
        ------
        InputError
            If the paths have no ground, because the model's validity does not set `needs_terrain`.
        """
        if self.ground is None or self.mast_xy_m is None or self.train_xy_m is None:
            raise InputError(
                "a propagation model called paths.profiles(), but it was given no terrain. Set "
                "needs_terrain=True in its Validity."
            )
        return self.ground.profiles(self.mast_xy_m, self.train_xy_m)

    def __getitem__(self, index: Ints | slice) -> "Paths":
        arrays = {
            name: values[index] for name, values in vars(self).items() if isinstance(values, np.ndarray)
        }
        return replace(self, **arrays)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Validity:
    """The ranges within which a model holds. Each is a pair of its least and its greatest value.

    A scenario that uses a model outside these ranges still runs, and gets a note that says so.

    Parameters
    ----------
    frequency_mhz : tuple of float, default (0, inf)
        The range of frequencies.
    distance_m : tuple of float, default (0, inf)
        The range of distances. A model that needs terrain must have a finite greatest distance, and gives no
        signal beyond it.
    mast_height_m, train_height_m : tuple of float, default None
        The ranges of the antennas' heights. None means that the height has no effect on the loss.
    needs_terrain : bool, default False
        Whether the loss depends on where a path lies, and not only on its length and heights.

    Examples
    --------
    >>> from apdeploy.propagation import Validity
    >>> Validity(frequency_mhz=(800, 1000)).needs_terrain
    False
    """

    frequency_mhz: Range = (0.0, math.inf)
    distance_m: Range = (0.0, math.inf)
    mast_height_m: Range | None = None
    train_height_m: Range | None = None
    needs_terrain: bool = False


@runtime_checkable
class PropagationModel(Protocol):
    """The interface of a model of the mean path loss, and of the shadowing around it.

    Any object with these two attributes and a `loss_db` method is a model. It need not inherit from this
    class. See `register_model` for an example.

    Attributes
    ----------
    shadowing_db : float
        The standard deviation of the real loss around the model's. It must be above 0.
    validity : Validity
        The ranges within which the model holds.
    """

    @property
    def shadowing_db(self) -> float:
        """The standard deviation of the real loss around the model's."""

    @property
    def validity(self) -> Validity:
        """The ranges within which the model holds."""

    def loss_db(self, paths: Paths) -> Floats:
        """Compute the mean path loss between isotropic antennas.

        Parameters
        ----------
        paths : Paths
            The paths, with their lengths, heights and frequency.

        Returns
        -------
        numpy.ndarray
            One finite loss in dB for each path.
        """


def checked_loss_db(name: str, model: PropagationModel, paths: Paths) -> Floats:
    """Call a model, and raise InputError unless it returns one finite loss for each path."""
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
