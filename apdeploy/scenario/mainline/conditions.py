"""What the radio meets at any place on the track, whether or not a sample lies there."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from apdeploy.propagation.open_air import (
    HATA_FREQUENCIES_MHZ,
    Surroundings,
    built_in_surroundings,
    threshold_dbm,
)
from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.schema import MainlineFile
from apdeploy.scenario.mainline.stretches import Stretches, Tunnel, within
from apdeploy.scenario.messages import Source
from apdeploy.support.arrays import Bools, Floats, Ints
from apdeploy.support.errors import suggest
from apdeploy.support.wording import TextTable
from apdeploy.track.network import Network
from apdeploy.track.points import TrackPoints, resample
from apdeploy.track.terrain import MOUNTAIN_ABOVE_M, RUGGEDNESS_CLASSES, Terrain, ruggedness_class

BESIDE_AN_EDGE_M = 1e-3

_FULLY_ROUGH_M = 100.0  # our assumption: the deviation of height at which shadowing is at its highest
_GROUND_SPACING_M = 100.0  # fixed, so that the samples' spacing does not change the environment


@dataclass(frozen=True, eq=False)
class Places:
    """Any places on the track, with a value for each."""

    branch: Ints
    chainage_m: Floats
    xy_m: Floats
    is_open: Bools  # not in a tunnel that has repeaters
    environment: Ints  # an index into the conditions' environments
    shadowing_db: Floats
    threshold_dbm: Floats
    speed_kmh: Floats  # NaN where none is stated
    required_dbm: Floats  # the threshold and the allowance for shadowing


@dataclass(frozen=True, eq=False)
class Pieces:
    """The stretches within which nothing changes. They cover each branch in order."""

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
    environments: dict[str, Surroundings]
    deviations: float  # of shadowing, which the coverage probability asks for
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
        ranges_db = np.array(
            [(each.shadowing_db, each.smooth_shadowing_db) for each in self.environments.values()]
        )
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
        """The branch and chainage of a place just inside each end of a piece at which something changes."""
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
    """The terrain's character along the track."""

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
    ground = None if terrain is None else _Ground(terrain, network)
    edges_m = [
        np.union1d(stretches.edges_m(number), ground.edges_m(number) if ground else [])
        for number in range(len(network.branches))
    ]
    branch = np.repeat(np.arange(len(edges_m)), [len(each) - 1 for each in edges_m])
    start_m, end_m = np.hstack([[each[:-1], each[1:]] for each in edges_m])
    middle_m = (start_m + end_m) / 2

    names = stretches.values("environment", branch, middle_m)
    unsaid = ~names.astype(bool)
    if file.track.environment is not None:
        names[unsaid] = file.track.environment
    elif ground is not None:
        names[unsaid] = np.where(ground.is_mountain(branch, middle_m), "mountain", "plain")[unsaid]
    elif unsaid.any():
        raise source.error(
            ("track", "environment"), 'is missing. Name one, such as "plain", or give terrain.'
        )
    used, environment = np.unique(names.astype(str), return_inverse=True)
    environments = _surroundings(file, used.tolist(), source)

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
    return conditions, notes + _notes(file, used.tolist(), conditions.ruggedness_shares)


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


def environment_table(conditions: Conditions, places: Places, has_levels: bool) -> TextTable:
    """A row for each environment in use. Terrain and line speeds can make a value a range."""

    def span(values: Floats) -> str:
        return " to ".join(dict.fromkeys(f"{each:.1f}" for each in (values.min(), values.max())))

    pieces, rows = conditions.pieces, []
    shares = np.bincount(pieces.environment, pieces.end_m - pieces.start_m) / conditions.network.length_m
    for number, (name, found) in enumerate(conditions.environments.items()):
        at = places.environment == number
        loss = [f"{found.loss_at_1_km_db:.1f}", f"{found.loss_per_decade_db:.1f}"]
        needs = [span(places.shadowing_db[at]), span(places.required_dbm[at])]
        rows.append([name, f"{100 * shares[number]:.1f}", *(["tabled", ""] if has_levels else loss), *needs])
    headings = ["environment", "share of track, %", "loss at 1 km, dB", "loss per decade, dB"]
    return TextTable("", "", [*headings, "shadowing, dB", "required level, dBm"], rows, "<>>>>>")


def _surroundings(file: MainlineFile, names: list[str], source: Source) -> dict[str, Surroundings]:
    known = built_in_surroundings(
        file.radio.frequency_mhz, file.radio.mast_height_m, file.radio.train_height_m
    )
    for name, keys in file.environments.items():
        stated = keys.model_dump(exclude_none=True)
        if name not in known and (missing := [key for key, value in keys if value is None]):
            raise source.error(("environments", name), f"needs {' and '.join(missing)}. Add that.")
        if keys.shadowing_db is not None:
            stated["smooth_shadowing_db"] = keys.shadowing_db
        known[name] = replace(known[name], **stated) if name in known else Surroundings(**stated)
    for name in names:
        if name not in known:
            zones = [("zones", index) for index, row in enumerate(file.zones) if row.environment == name]
            path = (*(zones[0] if zones else ("track",)), "environment")
            raise source.error(path, f"{name!r} is not an environment. {suggest(name, known)}")
    return {name: known[name] for name in names}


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
    frequency_mhz, (low_mhz, high_mhz) = file.radio.frequency_mhz, HATA_FREQUENCIES_MHZ
    if {"urban", "suburban", "open"} & set(used) and not low_mhz <= frequency_mhz <= high_mhz:
        notes.append(
            f"Okumura-Hata holds from {low_mhz:g} to {high_mhz:g} MHz, not at {frequency_mhz:g} MHz."
        )
    if "mountain" in used and not 800 <= frequency_mhz <= 1000:
        notes.append("The mountain environment is for the 900 MHz band, and does not change with frequency.")
    return notes
