"""The radio links of a fading scenario, for many plans at once.

A plan is a row that holds every access point's position, and then every height.
"""

import math

import numpy as np

from apdeploy.propagation.free_space import SPEED_OF_LIGHT_M_S
from apdeploy.radio import fading
from apdeploy.scenario.fading.schema import FadingFile
from apdeploy.support.arrays import Floats
from apdeploy.track.section import steps_m

_POINTS_PER_ZOOM = 9


class Channel:
    def __init__(self, settings: FadingFile) -> None:
        radio, track, sites = settings.radio, settings.track, settings.access_points
        self.count = len(sites)
        self.samples_m = np.union1d(steps_m(track.length_m, settings.grid.sample_spacing_m), [track.length_m])
        self.shapes = np.array([site.nakagami_m or radio.nakagami_m for site in sites])
        self.threshold = fading.snr_threshold(radio.rate_kbps, radio.bandwidth_mhz)
        self._exponent, self._train_height_m = radio.exponent, track.train_height_m
        rho = fading.correlation(settings.phase)
        noise_mw = fading.noise_mw(rho, radio.channel_variance_mw, radio.noise_figure_db, radio.bandwidth_mhz)
        loss_at_1_m = (4 * math.pi * radio.frequency_mhz * 1e6 / SPEED_OF_LIGHT_M_S) ** 2
        powers_mw = [
            10 ** ((site.tx_power_dbm - radio.system_loss_db) / 10) * (site.mean_gain or radio.mean_gain)
            for site in sites
        ]
        self._inverse_snr_at_1_m = noise_mw * loss_at_1_m / (rho**2 * np.array(powers_mw))

    @property
    def reaches(self) -> Floats:
        """Each access point's range for an equally good link, relative to the strongest one's."""
        return (self._inverse_snr_at_1_m / self._inverse_snr_at_1_m.min()) ** (-1 / self._exponent)

    def inverse_snr(self, plans: Floats, places_m: Floats) -> Floats:
        """Return 1 / SNR, indexed by access point, plan and place. A distance counts as at least 1 m."""
        positions_m, heights_m = plans.T.reshape(2, self.count, len(plans), 1)
        squared_m2 = (positions_m - places_m) ** 2 + (heights_m - self._train_height_m) ** 2
        return self._inverse_snr_at_1_m[:, None, None] * np.maximum(squared_m2, 1.0) ** (self._exponent / 2)

    def link_outages(self, plans: Floats, places_m: Floats | None = None) -> Floats:
        inverse_snr = self.inverse_snr(plans, self.samples_m if places_m is None else places_m)
        return fading.link_outages(inverse_snr, self.shapes, self.threshold)

    def capacity(self, plans: Floats, places_m: Floats) -> Floats:
        return fading.ergodic_capacity(self.inverse_snr(plans, places_m), self.shapes)

    def least_capacity(self, plans: Floats) -> Floats:
        """Return each plan's lowest capacity along the track.

        Capacity is slow to compute, and has one dip between each two sites. Each dip is therefore found by
        repeatedly narrowing a coarse grid around it.
        """
        last = len(self.samples_m) - 1
        inner = np.minimum(np.searchsorted(self.samples_m, np.sort(plans[:, : self.count])), last)
        low, high = np.pad(inner, ((0, 0), (1, 0))), np.pad(inner, ((0, 0), (0, 1)), constant_values=last)
        least = np.full(len(plans), np.inf)
        while len(plans):
            tried = np.linspace(low, high, _POINTS_PER_ZOOM, axis=-1).round().astype(int)
            found = self.capacity(plans, self.samples_m[tried].reshape(len(plans), -1)).reshape(tried.shape)
            least = np.minimum(least, found.min(axis=(1, 2)))
            if np.all(high - low < _POINTS_PER_ZOOM):
                break
            best, stride = (
                np.take_along_axis(tried, found.argmin(axis=2)[..., None], axis=2)[..., 0],
                -((low - high) // (_POINTS_PER_ZOOM - 1)),
            )
            low, high = np.maximum(best - stride, low), np.minimum(best + stride, high)
        return least


def without_each(link_outages: Floats) -> Floats:
    """The outage with each access point down in turn."""
    return np.stack([np.delete(link_outages, site, axis=0).prod(axis=0) for site in range(len(link_outages))])
