"""A scenario's settings in words, with their units."""

from collections.abc import Mapping
from typing import Any

from apdeploy.scenario.base import Scenario
from apdeploy.support.wording import TextTable

_UNITS = {
    "_db_per_100m": "dB/100 m",
    "_m_s2": "m/s²",
    "_dbm": "dBm",
    "_dbi": "dBi",
    "_db": "dB",
    "_mhz": "MHz",
    "_mbps": "Mbit/s",
    "_kbps": "kbit/s",
    "_kmh": "km/h",
    "_km": "km",
    "_ms": "ms",
    "_mw": "mW",
    "_deg": "°",
    "_bytes": "bytes",
    "_m": "m",
    "_s": "s",
}
_PROBABILITIES = ("max_outage", "max_packet_loss", "coverage_probability", "station_loss")
# Labels for the keys. A key that is not listed is labelled with its own words. An entry of the form
# "table.key" takes priority over one for the key alone.
_WORDS = {
    "tx_power_dbm": "Transmit power",
    "tx_gain_dbi": "Gain of the site's antenna",
    "rx_gain_dbi": "Gain of the train's antenna",
    "system_loss_db": "Loss in cables and connectors",
    "sensitivity_dbm": "Receiver sensitivity",
    "protection_ratio_db": "Least ratio of signal to interference",
    "bit_error_rate": "Bit error rate to keep",
    "outage_model": "Method for the outage",
    "interferers": "Sites that interfere",
    "channels": "Channels that do not overlap",
    "band_width_mhz": "Width of the allocated band",
    "mast_height_m": "Height of the site's antenna",
    "train_height_m": "Height of the train's antenna",
    "train_power_dbm": "Transmit power of the train",
    "mast_sensitivity_dbm": "Sensitivity of the mast's receiver",
    "radio.service": "Service that sets the threshold",
    "exponent": "Path-loss exponent",
    "rate_kbps": "Data rate",
    "estimate_age_ms": "Age of the channel estimate",
    "channel_variance_mw": "Variance of the channel",
    "nakagami_m": "Nakagami shape (1 is Rayleigh)",
    "mean_gain": "Mean gain of the channel",
    "requirements.max_outage": "Highest outage at any place",
    "max_latency_ms": "Longest handover latency",
    "max_packet_loss": "Highest packet loss",
    "coverage_probability": "Probability of coverage at any place",
    "train_blocking_db": "Allowance for a train in the way",
    "survive_single_failure": "Must hold with any one site down",
    "min_sites": "Fewest sites in a section",
    "spare_db": "Link budget to keep in reserve",
    "max_uncovered_km": "Most track that may be uncovered",
    "margin_db": "Lead that starts a handover",
    "time_s": "Time that a handover takes",
    "handover.speed_kmh": "Train speed",
    "speed_kmh": "Line speed",
    "site_spacing_m": "Spacing of candidate sites",
    "sample_spacing_m": "Spacing of the places checked",
    "site_price": "Price of a site",
    "listed_sites_only": "Only listed sites may be used",
    "grid.equipment": "Equipment that a new mast may have",
    "extra_sites": "Sites searched beyond the fewest",
    "width_m": "Width of the tunnel",
    "attenuation_db_per_100m": "Attenuation along the tunnel",
    "through_stations": "Signal passes through stations",
    "crs": "Coordinate system",
    "snap_m": "Widest gap in the track that is closed",
    "environment": "Default environment",
    "clutter_height_m": "Height of trees and buildings",
    "shadowing_from_terrain": "Shadowing follows the ground's roughness",
    "diffraction": "Knife-edge diffraction is added",
    "height_unit": "Unit of the height raster",
    "front_to_back_db": "Front-to-back ratio",
    "splitter_loss_db": "Loss in the splitter",
    "tilt_deg": "Downward tilt",
    "price": "Price on a new mast",
    "upgrade_price": "Price as an upgrade",
    "co_channel_db": "Least C/I on the same carrier",
    "adjacent_channel_db": "Least C/I on an adjacent carrier",
    "neighbour_separation": "Least step between neighbours' carriers",
    "min_height_m": "Lowest antenna",
    "max_height_m": "Highest antenna",
    "weights.count": "Weight of the count of sites",
    "weights.max_outage": "Weight of the max outage",
    "weights.mean_outage": "Weight of the mean outage",
    "max_speed_kmh": "Highest speed",
    "dwell_s": "Dwell at a stop",
    "rolling": "Trains enter at speed",
    "timeout_s": "Silence after which a train brakes",
    "interval_s": "Interval between position reports",
    "correlation_m": "Correlation distance of the shadowing",
    "simulation.service": "Choice of the serving site",
    "handover_break_s": "Break in contact at a handover",
    "noise_dbm": "Noise level",
    "packet_bytes": "Packet size",
    "station_loss": "Packets lost in a station",
    "failures": "Failures of sites",
}
_VALUES = {
    "outage_model": {
        "chan": "Chan's approximation",
        "exact": "exact integral",
        "wilkinson": "Wilkinson's approximation",
        "schwartz-yeh": "Schwartz and Yeh's approximation",
    },
    "interferers": {"adjacent": "both neighbours", "strongest-two": "the two strongest"},
    "modulation": {name: name.upper() for name in ("bpsk", "qpsk", "bfsk")},
    "service": {"etcs": "ETCS", "strongest-mean": "strongest mean level", "hysteresis": "with hysteresis"},
    "reception": {"ber": "by bit error rate", "threshold": "by threshold"},
    "redundancy": {"dual": "two networks, red and blue"},
}
_TITLES = {
    "radio": "Radio",
    "requirements": "Requirements",
    "handover": "Handover",
    "channels": "Channels",
    "tunnel": "Tunnel",
    "track": "Track",
    "placement": "Heights",
    "grid": "Candidate sites",
    "front": "Search",
    "weights": "Weighted cost",
}
_NAMED = {"antennas": "Antenna", "equipment": "Equipment"}
# These keys hold bulk data or say how to read a file, so they are not design assumptions.
_NOT_SHOWN = (
    "lines",
    "heights",
    "clutter_heights",
    "level_table",
    "name_property",
    "speed_property",
    "chainage_unit",
)


def _value(key: str, value: Any, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return _VALUES.get(key, {}).get(value, value)
    if isinstance(value, list):
        if isinstance(value[0], dict):
            return f"{len(value)} listed"
        return (
            ", ".join(f"{each:.10g}" if isinstance(each, int | float) else each for each in value)
            + f" {unit}".rstrip()
        )
    if key in _PROBABILITIES:
        return f"{100 * value:.5g} %"
    return f"{value:,.8g}" + (f"\u00a0{unit}" if unit not in ("", "°") else unit)


def _row(table: str, key: str, value: Any) -> list[str]:
    if key == "pattern":
        return ["Gain, from the pattern's file", _value(key, value["gain_dbi"], "dBi")]
    suffix = next((each for each in _UNITS if key.endswith(each) and key != "nakagami_m"), "")
    words = (
        _WORDS.get(f"{table}.{key}")
        or _WORDS.get(key)
        or key.removesuffix(suffix).replace("_", " ").capitalize()
    )
    return [words, _value(key, value, _UNITS.get(suffix, ""))]


def settings_table(title: str, table: str, keys: Mapping[str, Any]) -> TextTable:
    rows = [_row(table, key, value) for key, value in keys.items() if key not in _NOT_SHOWN and value != []]
    return TextTable(title, "", [title, ""], rows, "<>")


def assumption_tables(scenario: Scenario) -> list[TextTable]:
    settings, groups = scenario.settings, scenario.to_dict()
    if "weighted_cost" not in scenario.objectives:
        groups.pop("weights", None)
    if scenario.kind == "tunnel":  # the outage limit and the protection ratio may be derived from other keys
        groups["requirements"] = {"max_outage": settings.requirements.outage_limit()} | groups["requirements"]
        if settings.radio.interferers != "none":
            groups["radio"].setdefault("protection_ratio_db", round(settings.radio.required_ratio_db, 2))
    titles = _TITLES | (
        {"grid": "Sampling"} if scenario.kind == "fading" else {}
    )  # it has no candidate sites
    tables = [
        settings_table(title, table, groups[table]) for table, title in titles.items() if table in groups
    ]
    for table, noun in _NAMED.items():
        tables += [
            settings_table(f"{noun} “{name}”", table, keys) for name, keys in groups.get(table, {}).items()
        ]
    for number, keys in enumerate(groups.get("access_points", ()), start=1):
        tables.append(settings_table(f"Access point {number}", "access_points", keys))
    return [each for each in tables if each.rows]
