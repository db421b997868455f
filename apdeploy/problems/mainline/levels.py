"""The mean level from a mast at a sample. The solver and the check of its plans share this, and no more."""

import numpy as np

from apdeploy.arrays import Floats, Ints
from apdeploy.errors import InputError
from apdeploy.radio.open_air import open_air_loss_db, range_m
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.sites import Masts


def _rows_in_the_table(railway: Railway, masts: Masts) -> Ints:
    known, rows = railway.sites.matches(masts.xy_m)
    for stray in np.setdiff1d(np.arange(len(masts)), known):
        place = railway.geometry.network.place(masts.branch[stray], masts.chainage_m[stray])
        raise InputError(
            f"{railway.origin}: its table of levels has no site at {place}. List one there, or move the mast."
        )
    return rows


def unobstructed_dbm(railway: Railway, masts: Masts, mast: Ints, sample: Ints) -> Floats:
    corridor, radio = railway.corridor, railway.settings.radio
    if railway.levels_dbm is not None:
        return railway.levels_dbm[_rows_in_the_table(railway, masts)[mast], sample] - radio.system_loss_db
    distance_m = np.hypot(*(masts.xy_m[mast] - corridor.samples.xy_m[sample]).T)
    loss_db = open_air_loss_db(
        distance_m, radio.frequency_mhz, corridor.loss_at_1_km_db[sample], corridor.loss_per_decade_db[sample]
    )
    return masts.tx_power_dbm[mast] + radio.gains_db - loss_db


def level_dbm(railway: Railway, masts: Masts, mast: Ints, sample: Ints) -> Floats:
    """For each pair of a mast and a sample."""
    levels_dbm = unobstructed_dbm(railway, masts, mast, sample)
    terrain, radio = railway.corridor.terrain, railway.settings.radio
    if terrain is not None and railway.settings.track.diffraction:
        ends_m = masts.xy_m[mast], railway.corridor.samples.xy_m[sample]
        heights_m = (radio.mast_height_m, radio.train_height_m)
        levels_dbm -= terrain.diffraction_db(*ends_m, heights_m, radio.frequency_mhz)
    return levels_dbm


def reach_m(railway: Railway, tx_power_dbm: float) -> Floats:
    """For each sample, how far away a mast of this power can be and still cover it."""
    corridor, radio = railway.corridor, railway.settings.radio
    loss_db = tx_power_dbm + radio.gains_db - corridor.required_dbm
    return range_m(loss_db, radio.frequency_mhz, corridor.loss_at_1_km_db, corridor.loss_per_decade_db)
