"""The levels that GSM-R services need (Lyu 2020)."""

from typing import Literal

import numpy as np

from apdeploy.support.arrays import Floats

Service = Literal["voice", "etcs"]


def threshold_dbm(service: Service, speed_kmh: Floats) -> Floats:
    if service == "voice":
        return np.full(len(speed_kmh), -98.0)
    return np.interp(speed_kmh, (220.0, 280.0), (-95.0, -92.0))
