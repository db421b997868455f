"""Two laws for railways in the 900 MHz band, as Lyu 2020 uses them. Neither depends on heights."""

import math

from apdeploy.propagation.log_distance import Line, LogDistance
from apdeploy.propagation.model import Paths, Validity

_GSM_R_BAND = Validity(frequency_mhz=(800.0, 1000.0))


class Plain(LogDistance):
    shadowing_db, smooth_shadowing_db, validity = 4.0, 3.5, _GSM_R_BAND

    def line_db(self, paths: Paths) -> Line:
        return 46.17 + 20 * math.log10(paths.frequency_mhz), 34.19


class Mountain(LogDistance):
    shadowing_db, smooth_shadowing_db, validity = 4.2, 3.3, _GSM_R_BAND

    def line_db(self, paths: Paths) -> Line:
        return -11.6 + 3 * 38.8, 38.8
