"""The table of a line's zones, with the radio conditions in each."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from apdeploy.support.wording import TextTable

if TYPE_CHECKING:
    from apdeploy.propagation.tunnel import Environment
    from apdeploy.scenario.mainline.railway import Railway
    from apdeploy.scenario.tunnel.line import TunnelScenario

_MOST_ROWS = 300


def _law(found: "Environment") -> str:
    if found.coupling_loss_db is not None:
        terms = [f"leaky feeder with a coupling loss of {found.coupling_loss_db:g} dB"]
    elif found.plug_in:
        terms = [f"the model “{found.plug_in.name}”"]
    else:
        beyond = f"free space to {found.breakpoint_m:,.0f} m, then " * (found.breakpoint_m > 1)
        terms = ["free space" if found.exponent == 2 else f"{beyond}exponent {found.exponent:.3g}"]
        terms += [f"{found.excess_loss_db:+.1f} dB of excess loss"] * bool(found.excess_loss_db)
    terms += [f"{found.attenuation_db_per_100m:.3g} dB/100 m of attenuation"] * bool(
        found.attenuation_db_per_100m
    )
    return "; ".join(terms)


def _tunnel_zones(scenario: "TunnelScenario", names: Collection[str]) -> TextTable:
    """List a tunnel's zones.

    The model merges equal neighbours, but here each is listed under its own name.
    """
    rows = []
    for section in map(scenario.section, names):
        stretches: list[Any] = [*section.zones, *section.landmarks]
        edges_m = {round(end_m, 3) for each in stretches for end_m in (each.start_m, each.end_m)}
        for start_m, end_m in pairwise(sorted(edges_m)):
            middle_m = (start_m + end_m) / 2
            found = next(each.environment for each in section.zones if each.end_m >= middle_m)
            mark = next((each for each in section.landmarks if each.start_m <= middle_m <= each.end_m), None)
            name = ", ".join(dict.fromkeys(filter(None, (mark.name, mark.what)))) if mark else "straight"
            law = "from the table of levels" if section.levels else _law(found)
            place = [
                section.name,
                section.written(start_m),
                section.written(end_m),
                f"{end_m - start_m:,.0f}",
            ]
            rows.append([*place, name, law, f"{found.shadowing_db:.1f}"])
    headings = ["Section", "From", "To", "Length (m)", "Zone", "Path loss", "Shadowing (dB)"]
    return TextTable("", "", headings, rows, "<<<><<>")


def _mainline_zones(railway: "Railway") -> TextTable:
    pieces, rows = railway.conditions.pieces, []
    for at, number in enumerate(pieces.branch):
        branch, ends_m = railway.geometry.network.branches[number], (pieces.start_m[at], pieces.end_m[at])
        name = railway.conditions.environments[pieces.environment[at]].name
        rows.append(
            [
                branch.name,
                *map(branch.mileage.written, ends_m),
                f"{(ends_m[1] - ends_m[0]) / 1000:,.2f}",
                name if pieces.is_open[at] else "tunnel with repeaters",
                "" if math.isnan(pieces.speed_kmh[at]) else f"{pieces.speed_kmh[at]:.0f}",
                f"{pieces.threshold_dbm[at]:.1f}" if pieces.is_open[at] else "",
            ]
        )
    headings = ["Branch", "From", "To", "Length (km)", "Environment", "Speed (km/h)", "Threshold (dBm)"]
    return TextTable("", "", headings, rows, "<<<><>>")


def zone_table(scenario: Any, sections: Collection[str]) -> TextTable | None:
    if scenario.kind == "tunnel":
        return _tunnel_zones(scenario, sections)
    return _mainline_zones(scenario) if scenario.kind == "mainline" else None


def for_a_page(table: TextTable) -> TextTable:
    note = f"These are the first {_MOST_ROWS} of {len(table.rows):,} zones. plan.xlsx lists them all."
    return replace(table, rows=table.rows[:_MOST_ROWS], note=note * (len(table.rows) > _MOST_ROWS))
