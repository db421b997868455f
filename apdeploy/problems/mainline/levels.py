"""The mean level from a mast at a place. The solver, the check, the report and the simulator all use this."""

import numpy as np

from apdeploy.scenario.mainline.conditions import Places
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.sites import Masts
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import InputError


def _rows_in_the_table(railway: Railway, masts: Masts) -> Ints:
    known, rows = railway.sites.matches(masts.xy_m)
    for stray in np.setdiff1d(np.arange(len(masts)), known):
        place = railway.geometry.network.place(masts.branch[stray], masts.chainage_m[stray])
        raise InputError(
            f"{railway.origin}: its table of levels has no site at {place}. List one there, or move the mast."
        )
    return rows


def _loss_db(railway: Railway, number: int, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """To places of one environment."""
    environment = railway.conditions.environments[number]
    loss_db: Floats = np.zeros(1)
    if over_terrain := railway.terrain_losses[number]:
        loss_db = over_terrain.loss_db(masts, mast, places.branch.take(place), places.chainage_m.take(place))
    if environment.needs_terrain:
        return loss_db + environment.excess_loss_db
    east_m, north_m = (masts.xy_m.take(mast, axis=0) - places.xy_m.take(place, axis=0)).T
    distance_m = np.sqrt(np.maximum(east_m * east_m + north_m * north_m, 1.0))
    return loss_db + environment.loss_db(railway.settings.radio, distance_m, masts.height_m.take(mast))


def level_dbm(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """For each pair of one of the masts and one of the places."""
    radio = railway.settings.radio
    if railway.levels is not None:
        site = _rows_in_the_table(railway, masts)[mast]
        return railway.levels.at(site, places.branch[place], places.chainage_m[place]) - radio.system_loss_db
    levels_dbm, count = masts.tx_power_dbm.take(mast) + radio.gains_db, len(railway.conditions.environments)
    environment = places.environment.take(place) if count > 1 else None
    for number in range(count):
        own = slice(None) if environment is None else np.flatnonzero(environment == number)
        if len(mast[own]):
            levels_dbm[own] -= _loss_db(railway, number, masts, mast[own], places, place[own])
    return levels_dbm


def margin_db(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    return level_dbm(railway, masts, mast, places, place) - places.required_dbm[place]
