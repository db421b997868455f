"""The median delta-Bullington diffraction loss of ITU-R P.1812, which P.526 and P.452 share.

The real profile is replaced by one equivalent knife edge (Bullington). That understates the loss over a
smooth earth, so the difference between the spherical-earth loss and Bullington's for a smooth path is added.

As in the Recommendation, distances are in km, heights in m and frequencies in GHz.
"""

import math
from typing import NamedTuple

import numpy as np

from apdeploy.support.arrays import Floats

EARTH_RADIUS_KM = 8495.0  # 4/3 of the true one, for the bending of rays in a standard atmosphere

_LAND, _SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, and conductivity in S/m


class Wave(NamedTuple):
    frequency_ghz: float
    earth_radius_km: float = EARTH_RADIUS_KM
    sea_share: float = 0.0
    is_vertical: bool = True

    @property
    def length_m(self) -> float:
        return 0.2998 / self.frequency_ghz


def knife_edge_db(nu: Floats) -> Floats:
    """Return the loss J of a single knife edge with the diffraction parameter `nu`."""
    shifted = np.maximum(nu, -0.78) - 0.1
    return np.where(nu > -0.78, 6.9 + 20 * np.log10(np.hypot(shifted, 1) + shifted), 0.0)


def above_the_chord_m(shares: Floats, heights_m: Floats, start_m: Floats, end_m: Floats) -> Floats:
    """How far each inner point is above the straight line between the antennas, on a flat earth."""
    start_m, rise_m = (each[:, None].astype(heights_m.dtype) for each in (start_m, end_m - start_m))
    return heights_m[:, 1:-1] - (start_m + rise_m * shares[1:-1])


def with_the_bulge_m(shares: Floats, above_m: Floats, distance_km: Floats, wave: Wave) -> Floats:
    """Add the earth's curvature to heights above the chord."""
    x = shares[1:-1]
    return above_m + (500 * distance_km**2 / wave.earth_radius_km)[:, None].astype(above_m.dtype) * (
        x * (1 - x)
    )


def worst_edge(shares: Floats, clearance_m: Floats, distance_km: Floats, wave: Wave) -> Floats:
    """The diffraction parameter of the single point that intrudes most."""
    x = shares[1:-1]
    return np.sqrt(0.002 / (wave.length_m * distance_km)) * (clearance_m / np.sqrt(x * (1 - x))).max(axis=1)


def _slopes(shares: Floats, above_m: Floats) -> tuple[Floats, Floats]:
    """Return the slope from each end to its horizon, in metres per length of the whole path."""
    x = shares[1:-1]
    return (above_m / x).max(axis=1).astype(float), (above_m / (1 - x)).max(axis=1).astype(float)


def _bullington_db(shares: Floats, above_m: Floats, distance_km: Floats, wave: Wave) -> Floats:
    clearance_m = with_the_bulge_m(shares, above_m, distance_km, wave)
    from_start, from_end = _slopes(shares, clearance_m)
    nu = np.sqrt(0.002 / (wave.length_m * distance_km) * from_start * from_end)
    in_sight = from_start < 0
    nu[in_sight] = worst_edge(shares, clearance_m[in_sight], distance_km[in_sight], wave)
    edge_db = knife_edge_db(nu)
    return edge_db + (1 - np.exp(-edge_db / 6)) * (10 + 0.02 * distance_km)


def _smooth_ends_m(shares: Floats, ground_m: Floats, above_m: Floats) -> tuple[Floats, Floats]:
    """The ends of the least-squares line through the profile, lowered for any obstruction."""
    x, widths = shares.astype(float), np.diff(shares.astype(float))
    area = np.append(widths, 0) / 2 + np.append(0, widths) / 2
    moment = np.append(widths * (2 * x[:-1] + x[1:]), 0) / 6 + np.append(0, widths * (x[:-1] + 2 * x[1:])) / 6
    start_m, end_m = (
        np.einsum("ij,j->i", ground_m, weights.astype(ground_m.dtype)).astype(float)
        for weights in (4 * area - 6 * moment, 6 * moment - 2 * area)
    )
    highest_m, (from_start, from_end) = above_m.max(axis=1), _slopes(shares, above_m)
    lowering = np.maximum(highest_m, 0) / np.where(highest_m > 0, from_start + from_end, 1.0)
    return np.minimum(start_m - lowering * from_start, ground_m[:, 0]), np.minimum(
        end_m - lowering * from_end, ground_m[:, -1]
    )


def _first_term_db(radius_km: Floats | float, distance_km: Floats, heights_m: Floats, wave: Wave) -> Floats:
    """Return the first term of the residue series for a smooth sphere. `heights_m` has a row per antenna."""
    f, total_db = wave.frequency_ghz, np.zeros(len(distance_km))
    for (permittivity, conductivity), share in ((_LAND, 1 - wave.sea_share), (_SEA, wave.sea_share)):
        if share == 0:
            continue
        k = (
            0.036
            * (radius_km * f) ** (-1 / 3)
            * ((permittivity - 1) ** 2 + (18 * conductivity / f) ** 2) ** -0.25
        )
        k *= math.hypot(permittivity, 18 * conductivity / f) if wave.is_vertical else 1.0
        beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
        x = 21.88 * beta * (f / radius_km**2) ** (1 / 3) * distance_km
        distance_db = np.where(
            x >= 1.6, 11 + 10 * np.log10(x) - 17.6 * x, -20 * np.log10(x) - 5.6488 * x**1.425
        )
        b = 0.9575 * beta**2 * (f**2 / radius_km) ** (1 / 3) * heights_m
        high = np.maximum(b, 2) - 1.1
        gain_db = np.where(
            b > 2, 17.6 * np.sqrt(high) - 5 * np.log10(high) - 8, 20 * np.log10(b + 0.1 * b**3)
        )
        total_db -= share * (distance_db + np.maximum(gain_db, 2 + 20 * np.log10(k)).sum(axis=0))
    return total_db


def _spherical_earth_db(d: Floats, heights_m: Floats, wave: Wave) -> Floats:
    a, (first_m, second_m), roots = wave.earth_radius_km, heights_m, np.sqrt(heights_m).sum(axis=0)
    q, m = (first_m - second_m) / (first_m + second_m), 250 * d**2 / (a * (first_m + second_m))
    angle = np.arccos(np.clip(1.5 * q * np.sqrt(3 * m / (m + 1) ** 3), -1, 1))
    d1 = d * (1 + 2 * np.sqrt((m + 1) / (3 * m)) * np.cos(np.pi / 3 + angle / 3)) / 2
    d2 = d - d1
    clearance_m = ((first_m - 500 * d1**2 / a) * d2 + (second_m - 500 * d2**2 / a) * d1) / d
    needed_m = 17.456 * np.sqrt(np.maximum(d1 * d2, 1e-12) * wave.length_m / d)
    is_beyond = d >= math.sqrt(2 * a / 1000) * roots  # whether the path goes beyond the horizon
    loss_db = _first_term_db(np.where(is_beyond, a, 500 * (d / roots) ** 2), d, heights_m, wave)
    return np.where(is_beyond, loss_db, np.maximum(1 - clearance_m / needed_m, 0) * np.maximum(loss_db, 0))


def delta_bullington_db(
    shares: Floats,
    ground_m: Floats,
    clutter_m: Floats | None,
    distance_km: Floats,
    antennas_m: Floats,
    wave: Wave,
) -> Floats:
    """Return the diffraction loss of paths whose points lie at the same `shares` of their lengths.

    `ground_m` has a row of heights per path. `antennas_m` has a row for each end, with the antennas' heights
    above the ground. Clutter at the ends is ignored.
    """
    ends_m = antennas_m + ground_m[:, [0, -1]].T
    above_m = above_the_chord_m(shares, ground_m, *ends_m)
    loss_db = _bullington_db(
        shares, above_m if clutter_m is None else above_m + clutter_m[:, 1:-1], distance_km, wave
    )
    effective_m = ends_m - _smooth_ends_m(shares, ground_m, above_m)
    sphere_db = _spherical_earth_db(distance_km, effective_m, wave)
    if len(low := np.flatnonzero(sphere_db > 0)):
        flat_m = above_the_chord_m(shares, np.zeros_like(ground_m[:1]), *effective_m[:, low])
        loss_db[low] += np.maximum(sphere_db[low] - _bullington_db(shares, flat_m, distance_km[low], wave), 0)
    return loss_db
