"""The strict check of a plan: the exact integral, with every site on the serving channel interfering."""

from typing import Any

import numpy as np

from apdeploy.plans.tunnel.networks import networks_m
from apdeploy.plans.tunnel.peaks import Peak, peak_of, worst_of
from apdeploy.problems.tunnel.cells import Cells
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.radio.outage import outage, outage_ceiling
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import check_time
from apdeploy.track.section import Section


def strict_worst(section: Section, settings: TunnelFile, positions_m: Floats, above: float = 0.0) -> Peak:
    """Return the worst outage by the exact integral.

    The integral is slow, so it is computed only where a cheap upper bound exceeds the worst outage found so
    far. A worst outage that does not exceed `above` may be understated.
    """
    return worst_of(
        [_of_a_network(section, settings, each, above) for each in networks_m(settings, positions_m)]
    )


def _of_a_network(section: Section, settings: TunnelFile, positions_m: Floats, above: float) -> Peak:
    with_failures = settings.requirements.tries_failures
    if len(positions_m) <= with_failures:
        return Peak(1.0, 0.0, float(positions_m[0]) if len(positions_m) else None)
    if settings.radio.interferers != "none":
        settings = settings.changed(radio={"interferers": "all"})
    link = link_of(section, settings).degraded(settings.requirements.spare_db)
    radio = link.radio
    # Finds in one batch the handovers that the loop below needs.
    link.ties_m(positions_m[:-2], positions_m[2:])
    cases: list[tuple[Cells, float | None]] = [(link.cells(positions_m[None]), None)]
    for index, failed_m in enumerate(positions_m.tolist() * with_failures):
        # Away from the failed site, trains keep their server and only lose an interferer.
        changed = slice(max(0, index - 1), index + 1) if link.is_ordered else slice(None)
        cases.append((link.cells_with_down(positions_m, index)[changed], failed_m))

    parts = []
    for number, (cells, _) in enumerate(cases):
        check_time()
        points = link.unbeaten_points(cells)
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
