"""Path loss and required levels along an open railway (Lyu 2020; Hata 1980)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from apdeploy.propagation.tunnel import SPEED_OF_LIGHT_M_S, path_loss_db
from apdeploy.support.arrays import Floats

Service = Literal["voice", "etcs"]

HATA_FREQUENCIES_MHZ = (150.0, 1500.0)


@dataclass(frozen=True)
class Surroundings:
    """Loss is A + B log10(d in km). `smooth_shadowing_db` is the deviation where the ground is flat."""

    loss_at_1_km_db: float
    loss_per_decade_db: float
    shadowing_db: float
    smooth_shadowing_db: float


def built_in_surroundings(
    frequency_mhz: float, mast_height_m: float, train_height_m: float
) -> dict[str, Surroundings]:
    log_f, log_h = math.log10(frequency_mhz), math.log10(mast_height_m)
    antenna_gain_db = (1.1 * log_f - 0.7) * train_height_m - (1.56 * log_f - 0.8)  # in a small or medium city
    urban_db = 69.55 + 26.16 * log_f - 13.82 * log_h - antenna_gain_db
    slope_db = 44.9 - 6.55 * log_h
    # Hata gives no deviation. These are our defaults.
    return {
        "plain": Surroundings(46.17 + 20 * log_f, 34.19, 4.0, 3.5),
        "mountain": Surroundings(-11.6 + 3 * 38.8, 38.8, 4.2, 3.3),
        "urban": Surroundings(urban_db, slope_db, 8.0, 8.0),
        "suburban": Surroundings(
            urban_db - 2 * math.log10(frequency_mhz / 28) ** 2 - 5.4, slope_db, 7.0, 7.0
        ),
        "open": Surroundings(urban_db - 4.78 * log_f**2 + 18.33 * log_f - 40.94, slope_db, 6.0, 6.0),
    }


def open_air_loss_db(
    distance_m: Floats, frequency_mhz: float, at_1_km_db: Floats, per_decade_db: Floats
) -> Floats:
    """Never less than in free space."""
    fitted_db = at_1_km_db + per_decade_db * np.log10(np.maximum(distance_m, 1.0) / 1000)
    return np.maximum(fitted_db, path_loss_db(distance_m, frequency_mhz, 2.0))


def range_m(loss_db: Floats, frequency_mhz: float, at_1_km_db: Floats, per_decade_db: Floats) -> Floats:
    """The distance at which the loss comes to this."""
    in_free_space = (loss_db - path_loss_db(np.ones(1), frequency_mhz, 2.0)) / 20
    return 10 ** np.minimum(3 + (loss_db - at_1_km_db) / per_decade_db, in_free_space)


def threshold_dbm(service: Service, speed_kmh: Floats) -> Floats:
    if service == "voice":
        return np.full(len(speed_kmh), -98.0)
    return np.interp(speed_kmh, (220.0, 280.0), (-95.0, -92.0))


def knife_edge_loss_db(height_m: Floats, near_m: Floats, far_m: Floats, frequency_mhz: float) -> Floats:
    """Behind an edge this far above the line of sight, and this far from its ends (ITU-R P.526)."""
    wavelength_m = SPEED_OF_LIGHT_M_S / (frequency_mhz * 1e6)
    depth = np.maximum(height_m * np.sqrt(2 / wavelength_m * (1 / near_m + 1 / far_m)), -0.78) - 0.1
    return np.where(depth > -0.88, 6.9 + 20 * np.log10(np.sqrt(depth**2 + 1) + depth), 0.0)
