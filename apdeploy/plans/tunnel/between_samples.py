"""The check of tunnel plans on a grid ten times finer than the scenario's.

Within one zone, the outage peaks at the handovers and at the ends of the section. With a table of levels, it
can also peak at the table's rows. The normal evaluation includes all those places.

This check looks for two other kinds of peak. With several zones, the outage can peak where an interferer
behind the serving site passes its breakpoint. It can also peak in a handover overlap that is long enough to
reach an interferer.
"""

from dataclasses import replace

import numpy as np

from apdeploy.plans.tunnel.networks import cases_of
from apdeploy.problems.tunnel.cells import Cells
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats
from apdeploy.track.section import Section

_TIMES_FINER = 10
_MOST_SAMPLES = 400_000


class FineCheck:
    """Checks plans that pass at their samples.

    Plans share most of their cells, so results are cached by cell.
    """

    def __init__(self, section: Section, settings: TunnelFile) -> None:
        self._settings, self._requirements = settings, settings.requirements
        self._link = None
        may_peak = len(section.zones) > 1 or section.zones[0].environment.plug_in or settings.handover
        if may_peak and section.levels is None:
            spacing_m = max(settings.grid.sample_spacing_m / _TIMES_FINER, section.length_m / _MOST_SAMPLES)
            finer = link_of(
                replace(section, watched_m=()), settings.changed(grid={"sample_spacing_m": spacing_m})
            )
            self._link = finer.degraded(self._requirements.spare_db)
        self._failing_m: dict[bytes, float | None] = {}

    def expect(self, plans_m: list[Floats]) -> None:
        """Find the handovers of many plans in one batch, which is faster than one plan at a time."""
        if self._link is not None and plans_m:
            self._link.ties_m(*np.hstack([[each[:-gap], each[gap:]] for each in plans_m for gap in (1, 2)]))

    def failing_places_m(self, positions_m: Floats) -> list[float]:
        """Return the worst place in each cell whose outage is over the limit."""
        if self._link is None:
            return []
        found = []
        for cells in cases_of(self._link, self._settings, positions_m):
            keys = [row.tobytes() for row in cells.sites_m.T]
            new = np.flatnonzero([key not in self._failing_m for key in keys])
            places_m = self._check(self._link, cells[new])
            self._failing_m.update(zip((keys[each] for each in new), places_m, strict=True))
            found += [place_m for key in keys if (place_m := self._failing_m[key]) is not None]
        return found

    def _check(self, link: Link, cells: Cells) -> list[float | None]:
        places_m: list[float | None] = [None] * len(cells)
        for batch in link.in_batches(cells, for_peaks=True):
            points = link.peak_points(cells[batch])
            outages = link.outage(cells[batch], points)
            over = np.flatnonzero(outages > self._requirements.outage_limit() * (1 + 1e-9))
            for point in over[np.argsort(outages[over])]:
                places_m[batch.start + points.cell[point]] = float(points.position_m[point])
        return places_m
