"""The tunnel model with Chan's method, a point at a time. It shares no arithmetic with the package."""

import math
from itertools import groupby, pairwise

from apdeploy.propagation.tunnel import STRAIGHT


def tail(x):
    return 0.5 * math.erfc(x / math.sqrt(2))


def level_dbm(radio, environment, distance_m):
    distance_m = max(distance_m, 1.0)
    near_m = min(distance_m, environment.breakpoint_m)
    loss_db = 20 * math.log10(4 * math.pi * near_m * radio.frequency_mhz * 1e6 / 299_792_458)
    loss_db += 10 * environment.exponent * math.log10(distance_m / near_m)
    return radio.tx_power_dbm + radio.tx_gain_dbi + radio.rx_gain_dbi - radio.system_loss_db - loss_db


def zoned_level_dbm(section, radio, site_m, at_m):
    """Free space, and the excess of each run of curves that the path crosses."""
    zones = section.zones
    if len(zones) == 1:
        return level_dbm(radio, zones[0].environment, abs(at_m - site_m))
    level = level_dbm(radio, STRAIGHT, abs(at_m - site_m))
    for is_curve, run in groupby(zones, lambda zone: zone.environment.exponent > 2):
        crossed = [
            (
                max(0, min(zone.end_m, max(site_m, at_m)) - max(zone.start_m, min(site_m, at_m))),
                zone.environment,
            )
            for zone in run
        ]
        chords = sum(length_m / each.breakpoint_m for length_m, each in crossed)
        if is_curve and chords > 1:
            exponent = (
                sum(length_m / each.breakpoint_m * each.exponent for length_m, each in crossed) / chords
            )
            level -= 10 * (exponent - 2) * math.log10(chords)
    return level


def handover_m(section, radio, left_m, right_m, level_of=zoned_level_dbm):
    low_m, high_m = left_m, right_m
    for _ in range(50):
        at_m = (low_m + high_m) / 2
        leads = level_of(section, radio, left_m, at_m) > level_of(section, radio, right_m, at_m)
        low_m, high_m = (at_m, high_m) if leads else (low_m, at_m)
    return at_m


def outages_at(section, radio, sites_m, at_m):
    """One value for each zone and server that tie at this place."""
    values = []
    for zone in section.zones:
        if not zone.start_m - 1e-6 <= at_m <= zone.end_m + 1e-6:
            continue
        sigma = zone.environment.shadowing_db
        levels = [zoned_level_dbm(section, radio, site_m, at_m) for site_m in sites_m]
        for server, wanted in enumerate(levels):
            if wanted < max(levels) - 1e-9:
                continue
            others = sorted(levels[:server] + levels[server + 1 :], reverse=True)
            interferers = {
                "adjacent": [levels[each] for each in (server - 1, server + 1) if 0 <= each < len(levels)],
                "strongest-two": others[:2],
                "all": others,
            }[radio.interferers]
            total = sum(10 ** (-(wanted - each - radio.protection_ratio_db) / 10) for each in interferers)
            interfered = tail(-10 * math.log10(total) / (sigma * math.sqrt(2))) if interferers else 0.0
            weak = tail((wanted - radio.sensitivity_dbm) / sigma)
            values.append(weak + interfered - weak * interfered)
    return values


def max_and_mean(section, settings, sites_m):
    if not sites_m:
        return 1.0, 1.0
    samples_m, step_m = [], settings.grid.sample_spacing_m
    while len(samples_m) * step_m < section.length_m - 1e-6:
        samples_m.append(len(samples_m) * step_m)
    samples_m.append(section.length_m)
    at_samples = [outages_at(section, settings.radio, sites_m, at_m) for at_m in samples_m]
    peaks_m = [handover_m(section, settings.radio, *pair) for pair in pairwise(sites_m)]
    peaks_m += [zone.end_m for zone in section.zones]
    at_peaks = [outages_at(section, settings.radio, sites_m, at_m) for at_m in peaks_m]
    mean = sum(sum(values) / len(values) for values in at_samples) / len(samples_m)
    return max(map(max, at_samples + at_peaks)), mean


def figures(section, settings, sites_m):
    """Max, mean and failure outage."""
    one_down = [sites_m[:index] + sites_m[index + 1 :] for index in range(len(sites_m))]
    failure = max((max_and_mean(section, settings, rest_m)[0] for rest_m in one_down), default=1.0)
    return (*max_and_mean(section, settings, sites_m), failure)
