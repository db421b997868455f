"""The tunnel model with Chan's method, a point at a time. It shares no arithmetic with the package."""

import math
from itertools import pairwise


def tail(x):
    return 0.5 * math.erfc(x / math.sqrt(2))


def level_dbm(radio, environment, distance_m):
    distance_m = max(distance_m, 1.0)
    near_m = min(distance_m, environment.breakpoint_m)
    loss_db = 20 * math.log10(4 * math.pi * near_m * radio.frequency_mhz * 1e6 / 299_792_458)
    loss_db += 10 * environment.exponent * math.log10(distance_m / near_m)
    return radio.tx_power_dbm + radio.tx_gain_dbi + radio.rx_gain_dbi - radio.system_loss_db - loss_db


def outages_at(section, radio, sites_m, at_m):
    """One value for each zone and server that tie at this place."""
    values = []
    for zone in section.zones:
        if not zone.start_m - 1e-6 <= at_m <= zone.end_m + 1e-6:
            continue
        sigma = zone.environment.shadowing_db
        levels = [level_dbm(radio, zone.environment, abs(at_m - site_m)) for site_m in sites_m]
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
    at_handovers = [outages_at(section, settings.radio, sites_m, (a + b) / 2) for a, b in pairwise(sites_m)]
    mean = sum(sum(values) / len(values) for values in at_samples) / len(samples_m)
    return max(map(max, at_samples + at_handovers)), mean


def figures(section, settings, sites_m):
    """Max, mean and failure outage."""
    one_down = [sites_m[:index] + sites_m[index + 1 :] for index in range(len(sites_m))]
    failure = max((max_and_mean(section, settings, rest_m)[0] for rest_m in one_down), default=1.0)
    return (*max_and_mean(section, settings, sites_m), failure)
