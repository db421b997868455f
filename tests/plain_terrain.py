"""The terrain model in the Recommendation's own terms, a path at a time. It shares no code with ours."""

import math
from itertools import pairwise

import numpy as np
from scipy.ndimage import map_coordinates

A_KM = 8495.0


def bullington(d, heights, hts, hrs, lam):
    total, inner = (
        d[-1],
        [(di, g + 500 * di * (d[-1] - di) / A_KM) for di, g in zip(d[1:-1], heights[1:-1], strict=True)],
    )
    from_tx, from_rx = (
        max((g - hts) / di for di, g in inner),
        max((g - hrs) / (total - di) for di, g in inner),
    )

    def nu(di, g):
        return (g - (hts * (total - di) + hrs * di) / total) * math.sqrt(
            0.002 * total / (lam * di * (total - di))
        )

    if from_tx < (hrs - hts) / total:
        v = max(nu(*each) for each in inner)
    else:
        at = (hrs - hts + from_rx * total) / (from_tx + from_rx)
        v = nu(at, hts + from_tx * at)
    edge = 6.9 + 20 * math.log10(math.sqrt((v - 0.1) ** 2 + 1) + v - 0.1) if v > -0.78 else 0.0
    return edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * total)


def first_term(a, d, te, re, f):
    k = (
        0.036
        * (a * f) ** (-1 / 3)
        * (21**2 + (0.054 / f) ** 2) ** -0.25
        * math.sqrt(22**2 + (0.054 / f) ** 2)
    )
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (f / a**2) ** (1 / 3) * d
    loss = -(11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425)
    for height in (te, re):
        b = 0.9575 * beta**2 * (f**2 / a) ** (1 / 3) * height
        gain = (
            17.6 * math.sqrt(b - 1.1) - 5 * math.log10(b - 1.1) - 8
            if b > 2
            else 20 * math.log10(b + 0.1 * b**3)
        )
        loss -= max(gain, 2 + 20 * math.log10(k))
    return loss


def sphere(d, te, re, f):
    if d >= math.sqrt(2 * A_KM) * (math.sqrt(te / 1000) + math.sqrt(re / 1000)):
        return first_term(A_KM, d, te, re, f)
    c, m = (te - re) / (te + re), 250 * d**2 / (A_KM * (te + re))
    b = (
        2
        * math.sqrt((m + 1) / (3 * m))
        * math.cos(math.pi / 3 + math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3)) / 3)
    )
    d1, d2 = d * (1 + b) / 2, d * (1 - b) / 2
    clear = ((te - 500 * d1**2 / A_KM) * d2 + (re - 500 * d2**2 / A_KM) * d1) / d
    needed = 17.456 * math.sqrt(d1 * d2 * 0.2998 / f / d)
    return max(1 - clear / needed, 0) * max(first_term(500 * (d / (te**0.5 + re**0.5)) ** 2, d, te, re, f), 0)


def diffraction_db(d, ground, clutter, mast_m, train_m, f):
    total, hts, hrs = d[-1], ground[0] + mast_m, ground[-1] + train_m
    steps = list(pairwise(zip(d, ground, strict=True)))
    v1 = sum((b - a) * (hb + ha) for (a, ha), (b, hb) in steps)
    v2 = sum((b - a) * (hb * (2 * b + a) + ha * (b + 2 * a)) for (a, ha), (b, hb) in steps)
    hst, hsr = (2 * v1 * total - v2) / total**2, (v2 - v1 * total) / total**2
    over = [
        (di, g - (hts * (total - di) + hrs * di) / total) for di, g in zip(d[1:-1], ground[1:-1], strict=True)
    ]
    if (highest := max(h for _, h in over)) > 0:
        at, ar = max(h / di for di, h in over), max(h / (total - di) for di, h in over)
        hst, hsr = hst - highest * at / (at + ar), hsr - highest * ar / (at + ar)
    te, re, lam = hts - min(hst, ground[0]), hrs - min(hsr, ground[-1]), 0.2998 / f
    real = bullington(d, [g + clutter for g in ground], hts, hrs, lam)
    return real + max(sphere(total, te, re, f) - bullington(d, [0] * len(d), te, re, lam), 0)


def loss_db(terrain, mast_xy_m, train_xy_m, mast_m=30.0, train_m=4.0, f=0.9, clutter=0.0):
    length_m = max(math.dist(mast_xy_m, train_xy_m), 1.0)
    shares = np.linspace(0, 1, max(2, math.ceil(length_m / terrain.cell_m)) + 1)
    cells = (
        np.outer(1 - shares, mast_xy_m) + np.outer(shares, train_xy_m) - terrain.corner_m
    ) / terrain.cell_m
    ground = map_coordinates(terrain.heights_m.astype(float), cells.T[::-1], order=1, mode="nearest").tolist()
    rise_m = ground[0] + mast_m - ground[-1] - train_m
    free_db = 92.4 + 20 * math.log10(f) + 20 * math.log10(math.hypot(length_m, rise_m) / 1000)
    return free_db + diffraction_db((shares * length_m / 1000).tolist(), ground, clutter, mast_m, train_m, f)
