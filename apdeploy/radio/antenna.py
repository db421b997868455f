"""A mast's antenna: its gain, and how much of that it loses in each direction."""

from dataclasses import dataclass

import numpy as np

from apdeploy.support.arrays import Floats

ANGLES_DEG = np.arange(0, 360.01, 0.25)
_LEAST_DEPTH_OF_A_PANEL_DB = 6.0


@dataclass(frozen=True, eq=False)
class Antenna:
    """An antenna pattern.

    Its losses are at `ANGLES_DEG`, clockwise from the boresight and down from the horizon.
    """

    name: str
    gain_dbi: float
    horizontal_db: Floats
    vertical_db: Floats
    most_loss_db: float
    splitter_loss_db: float | None  # for two panels; None for an ideal splitter

    @property
    def is_a_panel(self) -> bool:
        return bool(np.ptp(self.horizontal_db) >= _LEAST_DEPTH_OF_A_PANEL_DB)

    def peak_gain_dbi(self, panels: int) -> float:
        """Return the gain after the splitter, whose loss applies once for each doubling of the panels."""
        per_doubling_db = 10 * np.log10(2) if self.splitter_loss_db is None else self.splitter_loss_db
        return float(self.gain_dbi - per_doubling_db * np.log2(panels))

    def loss_db(self, off_boresight_deg: Floats, below_horizon_deg: Floats, tilt_deg: Floats) -> Floats:
        """Return the loss against the peak gain in each direction.

        A panel that is tilted down in front points up behind. Any other antenna has the same tilt all round.
        """
        tilt_deg = tilt_deg * np.cos(np.radians(off_boresight_deg)) if self.is_a_panel else tilt_deg
        loss_db = _at(self.horizontal_db, off_boresight_deg) + _at(
            self.vertical_db, below_horizon_deg - tilt_deg
        )
        shared_db = min(self.horizontal_db[0], self.vertical_db[0])  # both planes pass through the boresight
        return np.clip(loss_db - shared_db, 0.0, self.most_loss_db)


def _at(losses_db: Floats, angle_deg: Floats) -> Floats:
    along = angle_deg % 360 / ANGLES_DEG[1]
    left = np.minimum(along.astype(int), len(losses_db) - 2)
    low_db = losses_db.take(left)
    return low_db + (along - left) * (losses_db.take(left + 1) - low_db)


def plane_of_a_beam(beamwidth_deg: float | None) -> Floats:
    """Return the losses in one plane for a beamwidth, or all zeros if that is None.

    The loss is 3 dB at half the beamwidth, and rises with the square of the angle.
    """
    return 12 * (np.minimum(ANGLES_DEG, 360 - ANGLES_DEG) / (beamwidth_deg or np.inf)) ** 2


def plane_of_a_table(rows: list[list[float]]) -> Floats:
    """Interpolate the losses in one plane from rows of an angle and a loss."""
    angles_deg, losses_db = np.transpose(rows)
    return np.interp(ANGLES_DEG, angles_deg, losses_db, period=360)
