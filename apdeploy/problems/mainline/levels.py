"""The mean level from a mast at a place. The solver, the check, the report and the simulator all use this."""

import numpy as np

from apdeploy.scenario.mainline.conditions import Places
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import InputError


def _rows_in_the_table(railway: Railway, masts: Masts) -> Ints:
    """Return each mast's row in the scenario's table of levels."""
    known, rows = railway.sites.matches(masts.xy_m)
    for stray in np.setdiff1d(np.arange(len(masts)), known):
        place = railway.geometry.network.place(masts.branch[stray], masts.chainage_m[stray])
        raise InputError(
            f"{railway.origin}: its table of levels has no site at {place}. List one there, or move the mast."
        )
    return rows


def _loss_db(railway: Railway, number: int, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """Return the path loss for pairs of a mast and a place. All the places have environment `number`."""
    environment = railway.conditions.environments[number]
    loss_db: Floats = np.zeros(1)
    if over_terrain := railway.terrain_losses[number]:
        loss_db = over_terrain.loss_db(masts, mast, places.branch.take(place), places.chainage_m.take(place))
    if environment.needs_terrain:
        return loss_db + environment.excess_loss_db
    east_m, north_m = (masts.xy_m.take(mast, axis=0) - places.xy_m.take(place, axis=0)).T
    distance_m = np.sqrt(np.maximum(east_m * east_m + north_m * north_m, 1.0))
    return loss_db + environment.loss_db(railway.settings.radio, distance_m, masts.height_m.take(mast))


def _pattern_db(railway: Railway, masts: Masts, mast: Ints, xy_m: Floats) -> Floats:
    """Return the antenna pattern's loss toward each place, for the best of the mast's panels."""
    loss_db, terrain = np.zeros(len(mast)), railway.conditions.terrain
    for antenna, has_it in masts.antennas.items():
        pair = np.flatnonzero(has_it.take(mast))
        own, to_m = mast.take(pair), xy_m.take(pair, axis=0)
        east_m, north_m = (to_m - masts.xy_m.take(own, axis=0)).T
        below_deg: Floats = np.zeros(len(pair))
        if antenna.vertical_db.any():
            drop_m = masts.height_m.take(own) - railway.settings.radio.train_height_m
            if terrain is not None:
                drop_m += terrain.height_m(masts.xy_m).take(own) - terrain.height_m(to_m)
            below_deg = np.degrees(np.arctan2(drop_m, np.hypot(east_m, north_m)))
        bearing_deg = np.degrees(np.arctan2(east_m, north_m)) - masts.north_deg.take(own)
        panels = masts.azimuth_deg[:, ~np.isnan(masts.azimuth_deg[has_it]).all(axis=0)]
        loss_db[pair] = np.min(
            [
                antenna.loss_db(bearing_deg - azimuth_deg.take(own), below_deg, masts.tilt_deg.take(own))
                for azimuth_deg in np.where(np.isnan(panels), panels[:, :1], panels).T
            ],
            axis=0,
        )
    return loss_db


def level_dbm(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """Return the mean downlink level for each pair of `masts[mast[i]]` and `places[place[i]]`."""
    radio = railway.settings.radio
    if railway.levels is not None:
        site = _rows_in_the_table(railway, masts)[mast]
        return railway.levels.at(site, places.branch[place], places.chainage_m[place]) - radio.system_loss_db
    levels_dbm = masts.tx_power_dbm.take(mast) + (
        masts.peak_gain_dbi.take(mast) + radio.gain_beside_the_mast_db
    )
    if masts.antennas and len(mast):
        levels_dbm -= _pattern_db(railway, masts, mast, places.xy_m.take(place, axis=0))
    count = len(railway.conditions.environments)
    environment = places.environment.take(place) if count > 1 else None
    for number in range(count):
        own = slice(None) if environment is None else np.flatnonzero(environment == number)
        if len(mast[own]):
            levels_dbm[own] -= _loss_db(railway, number, masts, mast[own], places, place[own])
    return levels_dbm


def uplink_deficit_db(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """Return how much less path loss the uplink can tolerate than the downlink.

    The antenna gains and the path are the same in both directions.
    """
    radio = railway.settings.radio
    if radio.train_power_dbm is None or radio.mast_sensitivity_dbm is None or len(masts) == 0:
        return np.zeros(len(mast))
    downlink_db = masts.tx_power_dbm.take(mast) - places.threshold_dbm.take(place)
    return downlink_db - (radio.train_power_dbm - radio.mast_sensitivity_dbm)


def usable_dbm(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """Return the downlink level, reduced by the uplink's deficit where the uplink is the weaker direction."""
    levels_dbm = level_dbm(railway, masts, mast, places, place)
    if railway.settings.radio.train_power_dbm is None:
        return levels_dbm
    return levels_dbm - np.maximum(uplink_deficit_db(railway, masts, mast, places, place), 0.0)


def margin_db(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """Return the margin over the required level, in the weaker of the two directions."""
    return usable_dbm(railway, masts, mast, places, place) - places.required_dbm[place]
