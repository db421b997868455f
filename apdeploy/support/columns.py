"""The columns of apdeploy's tables, as people read them: a heading with its unit, and rounded values."""

from typing import Any

from apdeploy.support.quantities import QUANTITIES

_UNITS = {"m": "m", "km": "km", "dbm": "dBm", "db": "dB", "deg": "deg"}
_HEADINGS = {
    "lon": "Longitude",
    "lat": "Latitude",
    "x": "X (m)",
    "y": "Y (m)",
    "start_m": "Start chainage (m)",
    "end_m": "End chainage (m)",
    "margin_db": "Margin (dB)",
    "required_dbm": "Required level (dBm)",
    "share_reached": "Reaching it (%)",
}
_DECIMALS = {"lon": 6, "lat": 6, "x": 1, "y": 1}


def is_a_share(key: str) -> bool:
    return key.endswith("_outage") or key.startswith("share_")


def heading_of(key: str) -> str:
    """The table reader takes each heading of a site schedule back to its key."""
    if key in _HEADINGS:
        return _HEADINGS[key]
    stem, _, suffix = key.rpartition("_")
    words, unit = (stem, _UNITS[suffix]) if suffix in _UNITS else (key, "")
    if key in QUANTITIES:
        words, unit = QUANTITIES[key].words, QUANTITIES[key].unit
    return words.replace("_", " ").capitalize() + f" ({unit})" * bool(unit)


def decimals_of(key: str) -> int | None:
    """None for counts and prices."""
    if is_a_share(key):
        return 3 if key.endswith("_outage") else 1
    return _DECIMALS.get(
        key, {"km": 2}.get(suffix := key.rpartition("_")[2], 1 if suffix in _UNITS else None)
    )


def shown(key: str, value: Any) -> str:
    """In the unit of its heading."""
    if isinstance(value, tuple | list):
        return (" / " if key == "azimuth_deg" else ", ").join(shown(key, each) for each in value)
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if (decimals := decimals_of(key)) is None:
        return f"{value:,.2f}".removesuffix(".00")
    if is_a_share(key) and 0 < 100 * value < 10**-decimals:
        return f"< {10**-decimals:g}"
    text = f"{round(value * (100 if is_a_share(key) else 1), decimals) + 0.0:.{decimals}f}"
    return text.removesuffix(".0") if key.endswith(("_m", "_deg")) else text
