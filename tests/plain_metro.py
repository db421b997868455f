"""Channels, attenuation, feeders, overlaps and dual networks, a point at a time, with Chan's method."""

import math
from itertools import pairwise

import numpy as np

from tests.cases import scenario
from tests.plain import handover_m, tail, zoned_level_dbm


def level_dbm(section, radio, site_m, at_m):
    low_m, high_m = sorted((site_m, at_m))
    attenuation_db = sum(
        max(0, min(zone.end_m, high_m) - max(zone.start_m, low_m))
        * zone.environment.attenuation_db_per_100m
        / 100
        for zone in section.zones
    )
    if section.zones[0].environment.coupling_loss_db is None:
        return zoned_level_dbm(section, radio, site_m, at_m) - attenuation_db
    return radio.tx_power_dbm - radio.system_loss_db - attenuation_db


def outages_at(section, settings, channel_at, server_m, at_m):
    """A value for each zone that this place is in. `channel_at` has the channel of each live site."""
    radio, asked = settings.radio, settings.requirements
    others_m = [each for each in channel_at if each != server_m and channel_at[each] == channel_at[server_m]]
    by_level_m = sorted(others_m, key=lambda each: -level_dbm(section, radio, each, at_m))
    behind_m, ahead_m = (
        [each for each in others_m if each < server_m],
        [each for each in others_m if each > server_m],
    )
    rules = {
        "none": [],
        "all": others_m,
        "strongest-two": by_level_m[:2],
        "adjacent": behind_m[-1:] + ahead_m[:1],
    }
    wanted_dbm = level_dbm(section, radio, server_m, at_m) - asked.train_blocking_db
    total = sum(
        10 ** ((level_dbm(section, radio, each, at_m) + radio.protection_ratio_db - wanted_dbm) / 10)
        for each in rules[radio.interferers]
    )
    values = []
    for zone in section.zones:
        if zone.start_m - 1e-6 <= at_m <= zone.end_m + 1e-6:
            sigma_db = zone.environment.shadowing_db
            margin_db = (
                wanted_dbm
                - (zone.environment.coupling_loss_db or 0)
                - (asked.design_level_dbm or radio.sensitivity_dbm)
            )
            weak = tail(margin_db / sigma_db)
            interfered = tail(-10 * math.log10(total) / (sigma_db * math.sqrt(2))) if total else 0.0
            values.append(weak + interfered - weak * interfered)
    return values


def max_and_mean(section, settings, channel_at):
    if not channel_at:
        return 1.0, 1.0
    samples_m = [
        *np.arange(0, section.length_m - 1e-6, settings.grid.sample_spacing_m).tolist(),
        section.length_m,
    ]
    beyond_m = settings.handover.time_s * settings.handover.speed_kmh / 7.2 if settings.handover else 0
    ends_m = [
        -math.inf,
        *(handover_m(section, settings.radio, *pair, level_dbm) for pair in pairwise(channel_at)),
        math.inf,
    ]
    worst, served = 0.0, {at_m: [] for at_m in samples_m}
    for server_m, (start_m, end_m) in zip(channel_at, pairwise(ends_m), strict=True):
        low_m, high_m = max(0, start_m - beyond_m), min(section.length_m, end_m + beyond_m)
        for at_m in {*samples_m, start_m, end_m, low_m, high_m, *(zone.end_m for zone in section.zones)}:
            if low_m - 1e-6 <= at_m <= high_m + 1e-6:
                values = outages_at(section, settings, channel_at, server_m, at_m)
                worst = max(worst, *values)
                if at_m in served and start_m - 1e-6 <= at_m <= end_m + 1e-6:
                    served[at_m] += values
    return worst, sum(sum(values) / len(values) for values in served.values()) / len(served)


def figures(section, settings, sites_m):
    """Max, mean and failure outage."""

    def in_turn(some_m):
        return {site_m: rank % settings.radio.channels for rank, site_m in enumerate(some_m)}

    if settings.requirements.redundancy == "dual":
        red, blue = (max_and_mean(section, settings, in_turn(sites_m[first::2])) for first in (0, 1))
        return max(red[0], blue[0]), (red[1] + blue[1]) / 2, max(red[0], blue[0])
    channel_at = in_turn(sites_m)
    one_down = [{each: channel_at[each] for each in sites_m if each != down_m} for down_m in sites_m]
    failure = max((max_and_mean(section, settings, live)[0] for live in one_down), default=1.0)
    return (*max_and_mean(section, settings, channel_at), failure)


def random_metro(seed, most_sites=13, overrides=None):
    """One section with some of all that, and at times prices, fixed sites and forbidden ones."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    length_m, count = (
        float(random.integers(50, 130) * 10),
        int(random.integers(most_sites - 3, most_sites + 1)),
    )
    uneven_m = np.sort(random.choice(np.arange(0, length_m, 7.5), count, replace=False))
    sites_m = one_of(np.arange(count) * (length_m // (count - 1) // 10 * 10), uneven_m)
    edges_m = [
        0.0,
        *np.sort(random.choice(np.arange(50, length_m - 50, 25), one_of(0, 0, 1, 2), replace=False)).tolist(),
        length_m,
    ]
    is_feeder = random.random() < 0.25
    environments = {
        f"zone{index}": {
            "shadowing_db": random.uniform(3, 5),
            "attenuation_db_per_100m": random.uniform(1, 7),
        }
        | (
            {"coupling_loss_db": random.uniform(58, 68)}
            if is_feeder
            else one_of({"exponent": 2.0}, {"exponent": 5.4, "breakpoint_m": random.uniform(90, 200)})
        )
        for index in range(len(edges_m) - 1)
    }
    zones = [
        {"start_m": start_m, "end_m": end_m, "environment": name}
        for name, (start_m, end_m) in zip(environments, pairwise(edges_m), strict=True)
    ]
    is_priced = random.random() < 0.3
    sites = [
        {"position_m": float(each), "status": one_of(*["candidate"] * 18, "fixed", "forbidden")}
        | ({"price": float(random.integers(1, 6))} if is_priced else {})
        for each in sites_m
    ]
    channels = one_of(1, 2, 2, 3, 3, 4)
    keys = {
        "radio.channels": channels,
        "radio.interferers": one_of(*["adjacent"] * 4, "none", "all", "strongest-two"),
        "radio.protection_ratio_db": random.uniform(-6, 2) + {1: -12, 2: -5, 3: 3, 4: 7}[channels],
        "radio.tx_power_dbm": random.uniform(3, 16),
        "requirements.max_outage": one_of(0.032, 0.06, 0.15),
        "requirements.survive_single_failure": one_of(True, False),
        "requirements.redundancy": one_of("none", "none", "dual"),
        "requirements.min_sites": one_of(1, 1, 4),
        "requirements.spare_db": one_of(0, 0, 0, 2),
        "requirements.train_blocking_db": one_of(0, 0, 0, 2),
        "grid.sample_spacing_m": one_of(10, 25),
    } | one_of({}, {}, {"handover": {"time_s": random.uniform(0.5, 4), "speed_kmh": 80}})
    sections = [{"name": "A", "length_m": length_m, "sites_m": sites_m.tolist()}]
    return scenario(
        keys | (overrides or {}), sections=sections, environments=environments, zones=zones, sites=sites
    )


def data_sheet(length_m, overrides=None, **top):
    """A straight with a Wi-Fi radio: 31 dB of budget, -75 dBm, +10 dB and 3 dB per 100 m."""
    keys = {
        "radio.tx_power_dbm": 5,
        "radio.sensitivity_dbm": -75,
        "radio.protection_ratio_db": 10,
        "tunnel.attenuation_db_per_100m": 3,
    }
    layout = {"sections": [{"name": "A", "length_m": length_m}], "environments": {}}
    return scenario(keys | (overrides or {}), **layout | top)
