"""A worst outage, with its place."""

from dataclasses import dataclass

from apdeploy.support.arrays import Floats

_TIE = 1e-9  # outages this close differ only by rounding, so the first along the track is reported


@dataclass(frozen=True)
class Peak:
    """The highest outage and its place, with the site that has failed in that case, if any."""

    outage: float
    position_m: float
    failed_site_m: float | None = None


def peak_of(outages: Floats, at_m: Floats, failed_site_m: float | None) -> Peak:
    return Peak(float(outages.max()), float(at_m[outages >= outages.max() * (1 - _TIE)].min()), failed_site_m)


def worst_of(peaks: list[Peak]) -> Peak:
    highest = max(peak.outage for peak in peaks)
    first = next(peak for peak in peaks if peak.outage >= highest * (1 - _TIE))
    return Peak(highest, first.position_m, first.failed_site_m)
