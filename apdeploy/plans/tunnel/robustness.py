"""How much link budget a tunnel plan can lose and still pass."""

import numpy as np

from apdeploy.plans.profile import MOST_SHADOWING_DB, Robustness
from apdeploy.plans.tolerance import most_steps
from apdeploy.plans.tunnel.networks import cases_of
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.clock import check_time
from apdeploy.track.section import Section

_MOST_LOSS_DB = 100


def robustness_of(section: Section, settings: TunnelFile, positions_m: tuple[float, ...]) -> Robustness:
    """Compute the robustness of a feasible plan."""
    link = link_of(section, settings)
    cases = cases_of(link, settings, np.array(positions_m))
    points = [link.peak_points(cells) for cells in cases]

    def passes(loss_db: float, shadowing_db: float) -> bool:
        check_time()
        worse = link.degraded(loss_db, shadowing_db)
        return all(
            worse.outage(*case).max() <= settings.requirements.outage_limit()
            for case in zip(cases, points, strict=True)
        )

    return Robustness(
        most_steps(lambda steps: passes(steps / 10, 0.0), 10 * _MOST_LOSS_DB) / 10,
        most_steps(lambda steps: passes(0.0, steps / 100), 100 * MOST_SHADOWING_DB) / 100,
    )
