"""The site schedule of a main-line plan, its retired masts, and its bill of quantities."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from apdeploy.plans.bill import bill_rows
from apdeploy.plans.mainline.places import place_values
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.track.plane import convert, parse_crs

_OF_RETIRED = ("site", "branch", "chainage_m", "written_as", "lon", "lat", "x", "y", "height_m")


def site_columns(railway: Railway, masts: Masts) -> tuple[str, ...]:
    """Return the columns of plan.csv. Optional ones are included only if the scenario or a mast uses them."""
    settings = railway.settings
    options = [*railway.options, *masts.option]

    def some(has: Callable[[Any], object]) -> bool:
        return any(map(has, options))

    is_a_choice = railway.has_options or len(railway.standing) > 0 or some(lambda each: each.equipment)
    has_xy = some(lambda each: "x" in each.coordinates) and parse_crs(railway.geometry.crs).is_projected
    has_heights = railway.conditions.terrain is not None or some(
        lambda each: each.height_m != settings.radio.mast_height_m
    )
    further = {
        ("height_m",): has_heights or is_a_choice,
        ("action", "equipment"): is_a_choice,
        ("price",): is_a_choice and settings.priced,
        ("antenna", "azimuth_deg", "tilt_deg"): some(lambda each: each.antenna),
        ("channel",): settings.channels is not None,
        ("x", "y"): has_xy and "x" not in railway.geometry.axes,
        ("written_as",): bool(settings.branches),
    }
    always = ("site", "branch", "chainage_m", *railway.geometry.axes, "tx_power_dbm")
    return (*always, *(name for names, applies in further.items() if applies for name in names))


def mast_rows(
    railway: Railway, masts: Masts, columns: Sequence[str], channels: Sequence[int] = ()
) -> list[dict[str, Any]]:
    geometry, rows = railway.geometry, []
    lon_lat = convert(masts.xy_m, geometry.plane, geometry.system).tolist()
    xy = convert(masts.xy_m, geometry.plane, geometry.crs).round(2).tolist()
    twins = 2 if railway.settings.requirements.redundancy == "co-sited" else 1
    for mast, option in enumerate(masts.option):
        branch, along_m = masts.branch[mast], masts.chainage_m[mast]
        azimuths_deg = masts.azimuth_deg[mast]
        has_azimuth = option.antenna and (option.antenna.is_a_panel or option.azimuth_deg)
        row = {
            "site": masts.label[mast] or str(mast + 1),
            **place_values(geometry.network, branch, along_m),
            "written_as": geometry.network.branches[branch].mileage.written(along_m),
            **dict(zip(("lon", "lat", "x", "y"), (*lon_lat[mast], *xy[mast]), strict=True)),
            **option.coordinates,
            "tx_power_dbm": float(option.tx_power_dbm),
            "height_m": float(option.height_m),
            "action": option.action,
            "equipment": option.equipment,
            "price": None if math.isnan(option.price) else twins * option.price,
            "retire_price": option.retire_price,
            "antenna": option.antenna and option.antenna.name,
            "azimuth_deg": tuple(azimuths_deg[~np.isnan(azimuths_deg)].tolist()) if has_azimuth else None,
            "tilt_deg": option.antenna and option.tilt_deg,
            "channel": channels[mast] if len(channels) else None,
        }
        rows.append({name: row[name] for name in columns})
    return rows


def retired_masts(railway: Railway, masts: Masts) -> Masts:
    standing = railway.standing
    return standing[~np.isin(standing.site, masts.site) & ~standing.fixed]


def bill_of(railway: Railway, masts: Masts) -> list[dict[str, Any]]:
    """Return the bill of quantities, whose costs add up to the plan's.

    Antennas and repeaters have no price.
    """
    twins = 2 if railway.settings.requirements.redundancy == "co-sited" else 1
    has_prices, items = railway.settings.has_prices, list[tuple[str, float | None]]()
    for action, words in (
        ("build", "New mast" if len(railway.standing) else "Mast"),
        ("upgrade", "Upgraded mast"),
        ("keep", "Mast kept as it is"),
    ):
        for option, price in zip(masts.option, masts.price.tolist(), strict=True):
            if option.action == action:
                details = [
                    words,
                    option.equipment,
                    f"{option.height_m:g} m",
                    "equipment doubled" * (twins > 1),
                ]
                items.append((", ".join(filter(None, details)), twins * price if has_prices else None))
    items += [
        ("Mast to retire", each.retire_price if has_prices else None)
        for each in retired_masts(railway, masts).option
    ]
    for option, azimuths_deg in zip(masts.option, masts.azimuth_deg, strict=True):
        if option.antenna and option.action != "keep":
            item = f"Antenna {option.antenna.name}" + ", on new and upgraded masts" * bool(
                len(railway.standing)
            )
            items += [(item, None)] * int(np.isfinite(azimuths_deg).sum())
    items += [
        (f"Tunnel with {each.equipment[1]}", None) for each in railway.conditions.tunnels if each.equipment[0]
    ]
    return bill_rows(items)


def retired_columns(railway: Railway, masts: Masts) -> tuple[str, ...]:
    return (*(name for name in _OF_RETIRED if name in site_columns(railway, masts)), "retire_price")
