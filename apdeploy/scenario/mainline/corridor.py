"""The samples along the track, with the path loss and the level that each one needs."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from apdeploy.arrays import Bools, Floats, Ints
from apdeploy.errors import suggest
from apdeploy.radio.open_air import HATA_FREQUENCIES_MHZ, Surroundings, built_in_surroundings, threshold_dbm
from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.schema import MainlineFile
from apdeploy.scenario.mainline.stretches import Stretches, Tunnel, within
from apdeploy.scenario.messages import Source
from apdeploy.track.points import TrackPoints, resample
from apdeploy.track.terrain import MOUNTAIN_ABOVE_M, RUGGEDNESS_CLASSES, Terrain, ruggedness_class
from apdeploy.wording import TextTable

MOST_POINTS = 1_000_000
_FULLY_ROUGH_M = (
    100.0  # our assumption: the deviation of height at which shadowing reaches the top of its range
)


@dataclass(frozen=True, eq=False)
class Corridor:
    """Arrays have a value per sample, but for `step_time_s`, which has one per step."""

    samples: TrackPoints
    is_open: Bools  # not in a tunnel that has repeaters
    environment_names: list[str]
    environment: Ints  # an index into those
    loss_at_1_km_db: Floats
    loss_per_decade_db: Floats
    shadowing_db: Floats
    threshold_dbm: Floats
    speed_kmh: Floats  # NaN where none is stated
    required_dbm: Floats  # the threshold and the allowance for shadowing
    step_time_s: Floats | None  # where handovers count
    tunnels: list[Tunnel]
    terrain: Terrain | None
    ruggedness_shares: dict[str, float]


def points_at(geometry: Geometry, key: str, spacing_m: float, source: Source) -> TrackPoints:
    if geometry.network.length_m / spacing_m > MOST_POINTS:
        raise source.error(
            ("grid", key),
            f"{spacing_m:g} m gives over {MOST_POINTS:,} points on "
            f"{geometry.network.length_m / 1000:,.0f} km of track. "
            "Widen the spacing, or check the coordinates.",
        )
    return resample(geometry.network, spacing_m)


def build_corridor(
    file: MainlineFile, geometry: Geometry, terrain: Terrain | None, source: Source
) -> tuple[Corridor, list[str]]:
    samples = points_at(geometry, "sample_spacing_m", file.grid.sample_spacing_m, source)
    stretches = Stretches(geometry, file.zones, source)
    names = stretches.values("environment", samples.branch, samples.chainage_m)
    unsaid = ~names.astype(bool)
    shares = {}
    if terrain is not None:
        ruggedness_m = terrain.ruggedness_m(samples.xy_m)
        counts = np.bincount(ruggedness_class(ruggedness_m), minlength=len(RUGGEDNESS_CLASSES))
        shares = dict(zip(RUGGEDNESS_CLASSES, (counts / len(samples)).tolist(), strict=True))
        names[unsaid] = np.where(ruggedness_m > MOUNTAIN_ABOVE_M, "mountain", "plain")[unsaid]
    if file.track.environment is not None:
        names[unsaid] = file.track.environment
    if not names.astype(bool).all():
        raise source.error(
            ("track", "environment"), 'is missing. Name one, such as "plain", or give terrain.'
        )
    used, index = np.unique(names.astype(str), return_inverse=True)
    at_1_km_db, per_decade_db, shadowing_db, smooth_db = np.array(
        [list(vars(each).values()) for each in _surroundings(file, used.tolist(), source)]
    )[index].T
    if terrain is not None and file.track.shadowing_from_terrain:
        roughness = np.minimum(terrain.roughness_m(samples.xy_m, _headings(samples)) / _FULLY_ROUGH_M, 1.0)
        shadowing_db = smooth_db + (shadowing_db - smooth_db) * roughness

    assumed: list[str] = []

    def stated_kmh(branch: Ints, chainage_m: Floats) -> Floats:
        speeds = stretches.values("speed_kmh", branch, chainage_m)
        speeds[~speeds.astype(bool)] = file.track.speed_kmh or (file.handover and file.handover.speed_kmh)
        return speeds.astype(float)

    def completed(speeds: Floats) -> Floats:
        unknown = np.isnan(speeds)
        if unknown.all():
            raise source.error(
                ("track", "speed_kmh"), "is missing, and the track has no speeds of its own. Add it."
            )
        if unknown.any():
            speeds = np.where(unknown, speeds[~unknown].max(), speeds)
            assumed[:] = [
                f"{unknown.mean():.1%} of the track has no speed, and is taken at the highest, "
                f"{speeds.max():g} km/h. "
                "Set track.speed_kmh to change that."
            ]
        return speeds

    samples_kmh = stated_kmh(samples.branch, samples.chainage_m)
    thresholds_dbm = np.full(len(samples), file.radio.sensitivity_dbm or -98.0)
    if file.radio.service is not None:
        needs_speed = file.radio.service == "etcs"
        speeds = completed(samples_kmh) if needs_speed else np.zeros(len(samples))
        thresholds_dbm = threshold_dbm(file.radio.service, speeds)
    step_time_s = None
    if file.handover is not None:
        steps = samples.steps
        speeds = (
            np.full(len(steps.branch), file.handover.speed_kmh)
            if file.handover.speed_kmh
            else completed(stated_kmh(steps.branch, steps.middle_m))
        )
        step_time_s = samples.spacing_m[steps.branch] / (speeds / 3.6)
    tunnels = stretches.tunnels()
    served = [stretch for tunnel in tunnels if tunnel.equipment[0] for stretch in tunnel.stretches]
    is_open = ~within(served, samples.branch, samples.chainage_m)
    if not is_open.any():
        raise source.error(
            ("track",), 'is all in tunnel, where repeaters serve. Use kind = "tunnel" for access points.'
        )
    required_dbm = thresholds_dbm + ndtri(file.requirements.coverage_probability) * shadowing_db
    corridor = Corridor(
        samples,
        is_open,
        used.tolist(),
        index,
        at_1_km_db,
        per_decade_db,
        shadowing_db,
        thresholds_dbm,
        samples_kmh,
        required_dbm,
        step_time_s,
        tunnels,
        terrain,
        shares,
    )
    return corridor, assumed + _notes(file, used.tolist(), shares)


def environment_table(corridor: Corridor, has_levels: bool) -> TextTable:
    """A row for each environment in use. Terrain and line speeds can make a figure a range."""

    def span(values: Floats) -> str:
        return " to ".join(dict.fromkeys(f"{each:.1f}" for each in (values.min(), values.max())))

    rows = []
    for number, name in enumerate(corridor.environment_names):
        at = corridor.environment == number
        loss = [span(corridor.loss_at_1_km_db[at]), span(corridor.loss_per_decade_db[at])]
        needs = [span(corridor.shadowing_db[at]), span(corridor.required_dbm[at])]
        rows.append([name, f"{100 * at.mean():.1f}", *(["tabled", ""] if has_levels else loss), *needs])
    headings = ["environment", "share of track, %", "loss at 1 km, dB", "loss per decade, dB"]
    return TextTable("", "", [*headings, "shadowing, dB", "required level, dBm"], rows, "<>>>>>")


def _surroundings(file: MainlineFile, names: list[str], source: Source) -> list[Surroundings]:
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
    return [known[name] for name in names]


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
