"""The mean level from a mast at a place. The solver and the check of its plans share this, and no more."""

import numpy as np

from apdeploy.propagation.open_air import open_air_loss_db, range_m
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


def _laws(railway: Railway, environment: Ints) -> Floats:
    laws = [
        (each.loss_at_1_km_db, each.loss_per_decade_db) for each in railway.conditions.environments.values()
    ]
    return np.array(laws).T[:, environment if len(laws) > 1 else 0]


def unobstructed_dbm(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    radio = railway.settings.radio
    if railway.levels is not None:
        site = _rows_in_the_table(railway, masts)[mast]
        return railway.levels.at(site, places.branch[place], places.chainage_m[place]) - radio.system_loss_db
    distance_m = np.hypot(*(masts.xy_m.take(mast, axis=0) - places.xy_m.take(place, axis=0)).T)
    loss_db = open_air_loss_db(distance_m, radio.frequency_mhz, *_laws(railway, places.environment[place]))
    return masts.tx_power_dbm[mast] + radio.gains_db - loss_db


def level_dbm(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    """For each pair of one of the masts and one of the places."""
    levels_dbm = unobstructed_dbm(railway, masts, mast, places, place)
    terrain, radio = railway.conditions.terrain, railway.settings.radio
    if terrain is not None and railway.settings.track.diffraction:
        heights_m = (radio.mast_height_m, radio.train_height_m)
        levels_dbm -= terrain.diffraction_db(
            masts.xy_m[mast], places.xy_m[place], heights_m, radio.frequency_mhz
        )
    return levels_dbm


def margin_db(railway: Railway, masts: Masts, mast: Ints, places: Places, place: Ints) -> Floats:
    return level_dbm(railway, masts, mast, places, place) - places.required_dbm[place]


def reach_m(railway: Railway, tx_power_dbm: float, places: Places) -> Floats:
    """For each place, how far away a mast of this power can be and still cover it, by the path loss."""
    radio = railway.settings.radio
    loss_db = tx_power_dbm + radio.gains_db - places.required_dbm
    return range_m(loss_db, radio.frequency_mhz, *_laws(railway, places.environment))
