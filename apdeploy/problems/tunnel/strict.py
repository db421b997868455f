"""The strict check of a plan: the exact integral, with every site interfering."""

from typing import Any

import numpy as np

from apdeploy.arrays import Bools, Floats
from apdeploy.problems.tunnel.cells import Cells
from apdeploy.problems.tunnel.peaks import Peak, peak_of, single_failures, worst_of
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.radio.outage import outage, outage_ceiling
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.track.section import Section

_UNHEARD_DB = -200.0


def _is_beside_a_worse(level_dbm: Floats, others_dbm: Floats, shadowing_db: Floats) -> Bools:
    """Whether the point before or after has less signal, and no less of any interferer against it."""
    weakening_db, rising_db = -np.diff(level_dbm), np.diff(np.maximum(others_dbm - level_dbm, _UNHEARD_DB))
    alike = np.diff(shadowing_db) == 0
    is_beaten = np.zeros(len(level_dbm), bool)
    for way, beaten in ((1, is_beaten[:-1]), (-1, is_beaten[1:])):
        beaten |= alike & (way * weakening_db > 0) & np.all(way * rising_db >= 0, axis=0)
    return is_beaten


def strict_worst(section: Section, settings: TunnelFile, positions_m: Floats, above: float = 0.0) -> Peak:
    """The exact integral is slow, so it is taken only where a cheap upper bound is above the worst so far.

    A worst outage that is not over `above` may be understated.
    """
    with_failures = settings.requirements.survive_single_failure
    if len(positions_m) <= with_failures:
        return Peak(1.0, 0.0, float(positions_m[0]) if len(positions_m) else None)
    radio = settings.radio.model_copy(update={"interferers": "all"})
    link = link_of(section, radio, settings.grid.sample_spacing_m)
    cases: list[tuple[Cells, float | None]] = [(link.cells(positions_m[None]), None)]
    for index, (remaining_m, failed_m) in enumerate(single_failures(positions_m) if with_failures else []):
        # Away from the failed site, trains keep their server and only lose an interferer.
        changed = slice(max(0, index - 1), index + 1) if link.is_ordered else slice(None)
        cases.append((link.cells(remaining_m[None])[changed], failed_m))

    parts = []
    for number, (cells, _) in enumerate(cases):
        points = link.points(cells)
        points = points.only(np.lexsort((points.position_m, points.cell)))
        points = points.only(~_is_beside_a_worse(*link.signals(cells, points)))
        level_dbm, others_dbm, shadowing_db = link.signals(cells, points)
        absent = ((0, len(positions_m) + 1 - len(others_dbm)), (0, 0))
        others_dbm = np.pad(others_dbm, absent, constant_values=-np.inf)
        parts.append(
            (np.full(len(level_dbm), number), points.position_m, level_dbm, others_dbm, shadowing_db)
        )
    case, places_m, *signals = map(np.hstack, zip(*parts, strict=True))
    limits: Any = {"sensitivity_dbm": radio.sensitivity_dbm, "protection_ratio_db": radio.required_ratio_db}
    ceiling, exact = outage_ceiling(*signals, **limits), np.zeros(len(case))
    order, size = np.argsort(-ceiling, kind="stable"), 8
    while len(order := order[ceiling[order] >= max(above, exact.max())]):
        some, order, size = order[:size], order[size:], 4 * size
        exact[some] = outage(*(each[..., some] for each in signals), model="exact", **limits)
    return worst_of(
        [
            peak_of(exact[case == number], places_m[case == number], failed_m)
            for number, (_, failed_m) in enumerate(cases)
            if np.any(case == number)
        ]
    )
