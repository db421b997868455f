"""Random scenarios, for testing an algorithm on instances that it was not tuned for.

The name `network@7` means the instance of the family `network` with seed 7, and `network@7x3` means one of
three times the usual size. Only `random.random` is used, because Python guarantees that its sequence stays
the same between versions.
"""

import cmath
import math
import re
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from random import Random
from typing import Any, TypeVar

from apdeploy.support.errors import InputError, suggest

Data = dict[str, Any]
Choice = TypeVar("Choice")

_NAME = re.compile(r"([a-z]+)@(\d{1,9})(?:x(\d{1,3}(?:\.\d+)?))?")
_HOPPING = {"frequency_mhz": 2400, "tx_gain_dbi": 14, "rx_gain_dbi": 12, "sensitivity_dbm": -85}
_WIFI = {
    "frequency_mhz": 2400,
    "tx_gain_dbi": 12,
    "rx_gain_dbi": 8,
    "system_loss_db": 6,
    "sensitivity_dbm": -82,
}
_GSM_R = {"frequency_mhz": 900, "tx_gain_dbi": 13, "rx_gain_dbi": 0, "service": "etcs"}


class _Draws:
    def __init__(self, seed: str) -> None:
        self._random = Random(seed)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._random.random()

    def whole(self, low: float, high: float, step: int = 1) -> int:
        return step * round(self.between(low, high) / step)

    def one_of(self, choices: Sequence[Choice]) -> Choice:
        return choices[int(self.between(0, len(choices)))]

    def stretches(self, length_m: float, gap_m: tuple[int, int], size_m: tuple[int, int]) -> list[Data]:
        found, reached_m = [], 0
        while (start_m := reached_m + self.whole(*gap_m, 10)) < length_m - size_m[1]:
            reached_m = start_m + self.whole(*size_m, 10)
            found.append({"start_m": start_m, "end_m": reached_m})
        return found


def _zoned(draw: _Draws, scale: float) -> Data:
    length_m = draw.whole(2400 * scale, 3600 * scale, 30)
    curves = draw.stretches(length_m, (50, 400), (300, 800))
    return {
        "kind": "tunnel",
        "radio": _HOPPING | {"tx_power_dbm": draw.whole(10, 13), "protection_ratio_db": -14},
        "requirements": {"max_outage": 0.04, "survive_single_failure": True},
        "grid": {"site_spacing_m": 30, "sample_spacing_m": 5},
        "sections": [{"name": "tunnel", "length_m": length_m}],
        "zones": [each | {"curve_radius_m": draw.whole(300, 450, 10)} for each in curves],
    }


def _priced(draw: _Draws, scale: float) -> Data:
    data = _zoned(draw, scale)
    stretches = draw.stretches(data["sections"][0]["length_m"], (60, 300), (90, 240))
    rules = [
        {"status": "forbidden"} if index % 4 == 2 else {"price": draw.whole(6, 22)}
        for index in range(len(stretches))
    ]
    data["grid"]["site_price"] = 10
    return data | {"sites": [stretch | rule for stretch, rule in zip(stretches, rules, strict=True)]}


def _channels(draw: _Draws, scale: float) -> Data:
    length_m = draw.whole(2100 * scale, 3000 * scale, 60)
    curves = draw.stretches(length_m, (300, 900), (150, 300))
    return {
        "kind": "tunnel",
        "radio": _WIFI | {"tx_power_dbm": draw.whole(15, 19), "protection_ratio_db": 6, "channels": 4},
        "requirements": {"max_outage": 0.032, "survive_single_failure": True},
        "tunnel": {"attenuation_db_per_100m": draw.whole(2, 4)},
        "grid": {"site_spacing_m": 60, "sample_spacing_m": 5},
        "sections": [{"name": "tunnel", "length_m": length_m}],
        "zones": [each | {"curve_radius_m": draw.whole(350, 450, 10)} for each in curves],
    }


def _dual(draw: _Draws, scale: float) -> Data:
    data = _channels(draw, scale)
    data["radio"]["channels"] = 3
    return data | {"requirements": {"max_outage": 0.032, "redundancy": "dual"}}


def _winding(draw: _Draws, start: complex, end: complex) -> list[complex]:
    sway = [draw.between(-0.07, 0.07) for _ in range(4)]
    return [start + (end - start) * (step / 5 + 1j * each) for step, each in enumerate([0, *sway, 0])]


def _lines(draw: _Draws, town_count: int, spacing_m: float, loops: int) -> list[Data]:
    """Place random towns, and join them by a minimum spanning tree plus up to `loops` other short lines."""
    towns, side_m = list[complex](), spacing_m * math.sqrt(town_count)
    while len(towns) < town_count:
        town = complex(draw.whole(0, side_m), draw.whole(0, side_m))
        towns += [town] * all(abs(town - each) > spacing_m / 2 for each in towns)
    group, lines = list(range(town_count)), list[Data]()
    for first, second in sorted(
        combinations(group, 2), key=lambda pair: abs(towns[pair[0]] - towns[pair[1]])
    ):
        middle, half_m = (towns[first] + towns[second]) / 2, abs(towns[first] - towns[second]) / 2
        is_clear = sum(abs(each - middle) < half_m * 1.001 for each in towns) == 2
        if group[first] != group[second] or (loops > 0 and is_clear):
            loops -= group[first] == group[second]
            group = [group[first] if each == group[second] else each for each in group]
            points = [
                [round(each.real), round(each.imag)] for each in _winding(draw, towns[first], towns[second])
            ]
            lines.append(
                {
                    "name": f"{first + 1}-{second + 1}",
                    "speed_kmh": draw.one_of([100, 120, 160, 200]),
                    "points": points,
                }
            )
    return lines


def _main_line(draw: _Draws, lines: list[Data], environment: str = "plain") -> Data:
    return {
        "kind": "mainline",
        "radio": _GSM_R | {"tx_power_dbm": draw.whole(31, 35)},
        "handover": {"margin_db": 3, "time_s": 8},
        "grid": {"site_spacing_m": 300, "sample_spacing_m": 150},
        "front": {"extra_sites": 10},
        "track": {"crs": "local", "environment": environment, "lines": lines},
    }


def _with_zones(draw: _Draws, data: Data) -> Data:
    zones, sites = [], []
    for line in data["track"]["lines"]:
        length_m = sum(math.dist(*pair) for pair in pairwise(line["points"]))
        for stretch in draw.stretches(length_m, (3000, 20_000), (2000, 6000)):
            zones.append(
                {"branch": line["name"], **stretch, "environment": draw.one_of(["mountain", "suburban"])}
            )
        for stretch in draw.stretches(length_m, (4000, 40_000), (600, 1500)):
            sites.append({"branch": line["name"], **stretch, "status": "forbidden"})
    return data | {"zones": zones, "sites": sites}


def _line(draw: _Draws, scale: float) -> Data:
    points = [0j]
    for _ in range(max(1, round(12 * scale))):
        points.append(points[-1] + cmath.rect(draw.between(6000, 12_000), draw.between(-0.9, 0.9)))
    line = {
        "name": "main",
        "speed_kmh": 160,
        "points": [[round(each.real), round(each.imag)] for each in points],
    }
    return _with_zones(draw, _main_line(draw, [line]))


def _network(draw: _Draws, scale: float) -> Data:
    towns = max(3, round(7 * scale))
    return _with_zones(draw, _main_line(draw, _lines(draw, towns, 24_000, towns // 3)))


def _dense(draw: _Draws, scale: float) -> Data:
    """Make a network in which each mast reaches several lines, so that optimality is hard to prove."""
    towns = max(3, round(30 * scale))
    data = _main_line(draw, _lines(draw, towns, 6000, towns), "suburban")
    return data | {"grid": {"site_spacing_m": 400, "sample_spacing_m": 400}, "front": {"extra_sites": 8}}


def _redundant(draw: _Draws, scale: float) -> Data:
    data = _main_line(draw, _lines(draw, max(2, round(4 * scale)), 24_000, 0))
    return data | {"requirements": {"redundancy": "interleaved"}, "front": {"extra_sites": 6}}


def _equipment(draw: _Draws, scale: float) -> Data:
    data = _main_line(draw, _lines(draw, max(2, round(4 * scale)), 22_000, round(scale)), "open")
    data["radio"]["tx_power_dbm"] = 25
    data["grid"] |= {"site_spacing_m": 400, "equipment": ["low", "tall"]}
    kinds = {"low": (30, 100, 40), "tall": (50, draw.whole(120, 150), 70)}
    standing = {"height_m": 30, "status": "reusable", "price": 20, "retire_price": 5}
    return data | {
        "front": {"extra_sites": 6},
        "equipment": {
            name: dict(zip(("height_m", "price", "upgrade_price"), each, strict=True))
            for name, each in kinds.items()
        },
        "sites": [
            {"branch": each["name"], "chainage_m": draw.whole(1000, 9000, 10)} | standing
            for each in data["track"]["lines"]
        ],
    }


def _terrain(draw: _Draws, scale: float) -> Data:
    import numpy as np

    from apdeploy.scenario.mainline.heights import pack

    lines, cell_m = _lines(draw, max(2, round(5 * scale)), 14_000, round(scale)), 400.0
    points_m = np.vstack([each["points"] for each in lines])
    corner_m, far_m = points_m.min(axis=0) - 3000, points_m.max(axis=0) + 3000
    east_m, north_m = np.meshgrid(
        *(np.arange(low, high, cell_m) for low, high in zip(corner_m, far_m, strict=True))
    )
    ground_m = np.full(east_m.shape, 300.0)
    for _ in range(40):  # sum waves in random directions, with larger amplitudes for longer waves
        wavelength_m = 2500 * 8 ** draw.between(0, 1)
        wave = cmath.rect(2 * math.pi / wavelength_m, draw.between(0, math.pi))
        ground_m += wavelength_m / 550 * np.sin(east_m * wave.real + north_m * wave.imag + draw.between(0, 7))
    data = _main_line(draw, lines, "terrain")
    data["track"]["heights"] = pack(corner_m.astype(float).tolist(), cell_m, ground_m).model_dump(
        exclude_none=True
    )
    data["handover"] |= {"time_s": 2, "speed_kmh": 120}
    return data | {"grid": {"site_spacing_m": 250, "sample_spacing_m": 100}, "front": {"extra_sites": 8}}


FAMILIES: dict[str, tuple[Callable[[_Draws, float], Data], str]] = {
    "zoned": (_zoned, "a tunnel with curves"),
    "priced": (_priced, "a tunnel with curves, prices and forbidden stretches"),
    "channels": (_channels, "a tunnel with Wi-Fi on four channels"),
    "dual": (_dual, "a tunnel with two Wi-Fi networks"),
    "line": (_line, "a main line through several environments"),
    "network": (_network, "a meshed network of main lines"),
    "dense": (_dense, "a dense network of main lines in a region"),
    "redundant": (_redundant, "main lines that survive the failure of a mast"),
    "equipment": (_equipment, "main lines with two kinds of mast, and masts to reuse"),
    "terrain": (_terrain, "main lines among hills"),
}


def is_generated(name: object) -> bool:
    return isinstance(name, str) and _NAME.fullmatch(name) is not None


def generate(name: str) -> Data:
    """Generate the content of the scenario with this name."""
    match = _NAME.fullmatch(name)
    if match is None or match[1] not in FAMILIES:
        raise InputError(
            f"{name}: is not a known family of instances. {suggest(name.partition('@')[0], FAMILIES)}"
        )
    if not 0.5 <= (scale := float(match[3] or 1)) <= 100:
        raise InputError(f"{name}: the size after the x must be from 0.5 to 100, as in network@7x3.")
    make, description = FAMILIES[match[1]]
    data = make(_Draws(f"{match[1]}@{int(match[2])}"), scale)
    opening = {"format": 1, "kind": data["kind"], "description": f"Benchmark: {description} ({name})"}
    return opening | {key: value for key, value in data.items() if value != []}
