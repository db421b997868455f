"""The radio conditions at any place on the track: environment, shadowing, threshold and line speed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from apdeploy.radio.thresholds import threshold_dbm
from apdeploy.scenario.mainline.environments import Environment, environment_of
from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.schema import MainlineFile, Radio
from apdeploy.scenario.mainline.stretches import Stretches, Tunnel, within
from apdeploy.scenario.messages import Source
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.wording import TextTable
from apdeploy.track.network import Network
from apdeploy.track.points import TrackPoints, resample
from apdeploy.track.terrain import MOUNTAIN_ABOVE_M, RUGGEDNESS_CLASSES, Terrain, ruggedness_class

BESIDE_AN_EDGE_M = 1e-3

_FULLY_ROUGH_M = 100.0  # our assumption: shadowing is highest when ground height varies by this much
_GROUND_SPACING_M = 100.0  # fixed, so that the samples' spacing does not change the environment


@dataclass(frozen=True, eq=False)
class Places:
    """The conditions at a set of places on the track. Each array has a value for each place."""

    branch: Ints
    chainage_m: Floats
    xy_m: Floats
    is_open: Bools  # not in a tunnel that has repeaters
    environment: Ints  # an index into the conditions' environments
    shadowing_db: Floats
    threshold_dbm: Floats
    speed_kmh: Floats  # NaN where none is stated
    required_dbm: Floats  # the threshold plus the shadowing margin


@dataclass(frozen=True, eq=False)
class Pieces:
    """The stretches within which the conditions are constant. They cover each branch in order."""

    branch: Ints
    start_m: Floats
    end_m: Floats
    is_open: Bools
    environment: Ints
    threshold_dbm: Floats
    speed_kmh: Floats
    handover_speed_kmh: Floats  # NaN where handovers do not count


@dataclass(frozen=True, eq=False)
class Conditions:
    network: Network
    pieces: Pieces
    environments: list[Environment]
    deviations: float  # the standard deviations of shadowing that the coverage probability requires
    roughness: tuple[Floats, Floats] | None  # places on the network's axis, and a share from 0 to 1 at each
    tunnels: list[Tunnel]
    terrain: Terrain | None
    ruggedness_shares: dict[str, float]

    def piece_at(self, branch: Ints, chainage_m: Floats) -> Ints:
        starts_m = self.network.on_axis_m(self.pieces.branch, self.pieces.start_m)
        return np.searchsorted(starts_m, self.network.on_axis_m(branch, chainage_m), side="right") - 1

    def at(self, branch: Ints, chainage_m: Floats) -> Places:
        piece = self.piece_at(branch, chainage_m)
        environment, thresholds_dbm = self.pieces.environment[piece], self.pieces.threshold_dbm[piece]
        ranges_db = np.array([(each.shadowing_db, each.smooth_shadowing_db) for each in self.environments])
        shadowing_db, smooth_db = ranges_db[environment].T
        if self.roughness is not None:
            share = np.interp(self.network.on_axis_m(branch, chainage_m), *self.roughness)
            shadowing_db = smooth_db + (shadowing_db - smooth_db) * share
        return Places(
            branch,
            chainage_m,
            self.network.points_at(branch, chainage_m),
            self.pieces.is_open[piece],
            environment,
            shadowing_db,
            thresholds_dbm,
            self.pieces.speed_kmh[piece],
            thresholds_dbm + self.deviations * shadowing_db,
        )

    def beside_edges(self) -> tuple[Ints, Floats]:
        """Return the branch and chainage of a place just to each side of every change in the conditions."""
        pieces, network = self.pieces, self.network
        nodes = np.array([branch.nodes for branch in network.branches])[pieces.branch]
        is_node = np.column_stack([pieces.start_m == 0, pieces.end_m == network.lengths_m[pieces.branch]])
        kind = np.unique(_traits(pieces), axis=0, return_inverse=True)[1].reshape(-1, 1).repeat(2, axis=1)
        meetings = np.unique(np.column_stack([nodes[is_node], kind[is_node]]), axis=0)
        piece, end = np.nonzero(~is_node | (np.bincount(meetings[:, 0]) > 1)[nodes])
        inset_m = np.minimum(BESIDE_AN_EDGE_M, (pieces.end_m - pieces.start_m)[piece] / 2)
        return pieces.branch[piece], np.where(
            end, pieces.end_m[piece] - inset_m, pieces.start_m[piece] + inset_m
        )


def _traits(pieces: Pieces) -> Floats:
    return np.column_stack([pieces.is_open, pieces.environment, np.nan_to_num(pieces.speed_kmh)])


class _Ground:
    """The ruggedness and roughness of the terrain along the track."""

    def __init__(self, terrain: Terrain, network: Network) -> None:
        self._terrain, self._network = terrain, network
        self._points = resample(network, _GROUND_SPACING_M)
        self._axis_m = network.on_axis_m(*self._points.in_order[1:])
        self._ruggedness_m = terrain.ruggedness_m(self._points.xy_m)

    def shares(self) -> dict[str, float]:
        counts = np.bincount(ruggedness_class(self._ruggedness_m), minlength=len(RUGGEDNESS_CLASSES))
        return dict(zip(RUGGEDNESS_CLASSES, (counts / counts.sum()).tolist(), strict=True))

    def edges_m(self, branch: int) -> Floats:
        chainage_m = self._points.along_m[branch]
        changes = np.flatnonzero(np.diff(self._ruggedness_m[self._points.along[branch]] > MOUNTAIN_ABOVE_M))
        return (chainage_m[changes] + chainage_m[changes + 1]) / 2

    def is_mountain(self, branch: Ints, chainage_m: Floats) -> Bools:
        at_points = (self._ruggedness_m > MOUNTAIN_ABOVE_M)[self._points.in_order[0]]
        return np.interp(self._network.on_axis_m(branch, chainage_m), self._axis_m, at_points) > 0.5

    def roughness(self) -> tuple[Floats, Floats]:
        roughness_m = self._terrain.roughness_m(self._points.xy_m, _headings(self._points))
        return self._axis_m, np.minimum(roughness_m / _FULLY_ROUGH_M, 1.0)[self._points.in_order[0]]


def build_conditions(
    file: MainlineFile, geometry: Geometry, terrain: Terrain | None, source: Source
) -> tuple[Conditions, list[str]]:
    network, stretches = geometry.network, Stretches(geometry, file.zones, source)
    is_by_terrain = (
        file.track.environment is not None
        and environment_of(file.track.environment, None, file, source).needs_terrain
    )
    needs_ruggedness = not is_by_terrain or file.track.shadowing_from_terrain
    ground = _Ground(terrain, network) if terrain is not None and needs_ruggedness else None
    edges_m = [
        np.union1d(stretches.edges_m(number), ground.edges_m(number) if ground else [])
        for number in range(len(network.branches))
    ]
    branch = np.repeat(np.arange(len(edges_m)), [len(each) - 1 for each in edges_m])
    start_m, end_m = np.hstack([[each[:-1], each[1:]] for each in edges_m])
    middle_m = (start_m + end_m) / 2

    names = stretches.values("environment", branch, middle_m)
    is_unset = ~names.astype(bool)
    if file.track.environment is not None:
        names[is_unset] = file.track.environment
    elif ground is not None:
        names[is_unset] = np.where(ground.is_mountain(branch, middle_m), "mountain", "plain")[is_unset]
    elif is_unset.any():
        raise source.error(
            ("track", "environment"), 'is missing. Name one, such as "plain", or give terrain.'
        )
    clutter_m = [
        file.track.clutter_height_m if each is None else each
        for each in stretches.values("clutter_height_m", branch, middle_m)
    ]
    kinds = list(zip(names.tolist(), clutter_m, strict=True))
    found = {kind: environment_of(*kind, file, source) for kind in dict.fromkeys(kinds)}
    by_name = dict(sorted({each.name: each for each in found.values()}.items()))
    environment, environments = (
        np.searchsorted(list(by_name), [found[kind].name for kind in kinds]),
        list(by_name.values()),
    )
    # Check unused environments too, so that mistakes show early.
    for name in file.environments.keys() - set(names):
        environment_of(name, None, file, source)
    for each in environments:
        if each.needs_terrain and terrain is None:
            problem = (
                f'is missing, and the model {each.model_name!r} needs heights. Add terrain = "heights.tif".'
            )
            raise source.error(("track", "terrain"), problem)
        if each.needs_terrain and file.track.diffraction:
            problem = (
                f"would add diffraction to the model {each.model_name!r}, which has its own. Leave it out."
            )
            raise source.error(("track", "diffraction"), problem)

    stated = stretches.values("speed_kmh", branch, middle_m)
    stated[~stated.astype(bool)] = file.track.speed_kmh or (file.handover and file.handover.speed_kmh)
    stated_kmh, notes = stated.astype(float), list[str]()
    speeds_kmh = stated_kmh
    if file.radio.service == "etcs" or file.handover is not None:
        speeds_kmh, notes = _completed(stated_kmh, end_m - start_m, source)
    thresholds_dbm = np.full(len(branch), file.radio.sensitivity_dbm or -98.0)
    if file.radio.service is not None:
        thresholds_dbm = threshold_dbm(file.radio.service, speeds_kmh)
    handover_kmh = np.nan if file.handover is None else file.handover.speed_kmh or speeds_kmh

    tunnels = stretches.tunnels()
    served = [stretch for tunnel in tunnels if tunnel.equipment[0] for stretch in tunnel.stretches]
    is_open = ~within(served, branch, middle_m)
    if not is_open.any():
        raise source.error(
            ("track",), 'is all in tunnel, where repeaters serve. Use kind = "tunnel" for access points.'
        )
    pieces = Pieces(
        branch,
        start_m,
        end_m,
        is_open,
        environment,
        thresholds_dbm,
        stated_kmh,
        np.full(len(branch), handover_kmh),
    )
    conditions = Conditions(
        network,
        _merged(pieces),
        environments,
        float(ndtri(file.requirements.coverage_probability)),
        ground.roughness() if ground and file.track.shadowing_from_terrain else None,
        tunnels,
        terrain,
        ground.shares() if ground else {},
    )
    return conditions, notes + _notes(file, names.tolist(), conditions.ruggedness_shares)


def _merged(pieces: Pieces) -> Pieces:
    is_first = (pieces.start_m == 0) | np.diff(_traits(pieces), axis=0, prepend=np.inf).any(axis=1)
    firsts = Pieces(*(values[is_first] for values in vars(pieces).values()))
    return replace(firsts, end_m=pieces.end_m[np.roll(is_first, -1)])


def _completed(speeds_kmh: Floats, lengths_m: Floats, source: Source) -> tuple[Floats, list[str]]:
    unknown = np.isnan(speeds_kmh)
    if unknown.all():
        raise source.error(
            ("track", "speed_kmh"), "is missing, and the track has no speeds of its own. Add it."
        )
    highest_kmh = speeds_kmh[~unknown].max()
    note = (
        f"{np.average(unknown, weights=lengths_m):.1%} of the track has no speed, and is taken at the "
        f"highest, {highest_kmh:g} km/h. Set track.speed_kmh to change that."
    )
    return np.where(unknown, highest_kmh, speeds_kmh), [note] * bool(unknown.any())


def environment_table(conditions: Conditions, places: Places, radio: Radio, has_levels: bool) -> TextTable:
    """Tabulate the environments in use.

    A value is a range if it varies with the terrain or the line speed.
    """

    def span(values: Floats) -> str:
        return " to ".join(dict.fromkeys(f"{each:.1f}" for each in (values.min(), values.max())))

    pieces, rows = conditions.pieces, []
    shares = np.bincount(pieces.environment, pieces.end_m - pieces.start_m) / conditions.network.length_m
    for number, found in enumerate(conditions.environments):
        at = places.environment == number
        loss = [
            "by the ground" + f", {found.excess_loss_db:+.1f}" * bool(found.excess_loss_db),
            f"to {found.range_m / 1000:g} km",
        ]
        if not found.needs_terrain:
            near_db, far_db = found.loss_db(radio, np.array([1e3, 1e4]), np.full(2, radio.mast_height_m))
            loss = [f"{near_db:.1f}", f"{far_db - near_db:.1f}"]
        needs = [span(places.shadowing_db[at]), span(places.required_dbm[at])]
        rows.append(
            [found.name, f"{100 * shares[number]:.1f}", *(["tabled", ""] if has_levels else loss), *needs]
        )
    headings = ["environment", "share of track, %", "loss at 1 km, dB", "loss per decade, dB"]
    return TextTable("", "", [*headings, "shadowing, dB", "required level, dBm"], rows, "<>>>>>")


def _headings(samples: TrackPoints) -> Floats:
    steps = samples.steps
    east_m, north_m = (samples.xy_m[steps.end] - samples.xy_m[steps.start]).T
    headings = np.zeros(len(samples))
    headings[steps.start] = np.arctan2(north_m, east_m)
    return headings


def _notes(file: MainlineFile, used: list[str], shares: dict[str, float]) -> list[str]:
    notes = [
        f"Nothing uses the environment {name!r}. Name it as track.environment, or in a zone."
        for name in file.environments
        if name not in used
    ]
    if shares:
        notes.append(
            "By ruggedness, the track is "
            f"{', '.join(f'{share:.0%} {name}' for name, share in shares.items() if share)}."
        )
    if file.track.diffraction:
        notes.append(
            "track.diffraction counts the hills twice, since an empirical model holds an average for them "
            'already. Against a drive test it was 20 dB too pessimistic. Use environment = "terrain" instead.'
        )
    return notes
