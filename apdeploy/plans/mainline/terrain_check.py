"""Checking a plan that was made under an empirical model again, under the terrain model."""

from dataclasses import dataclass

from apdeploy.plans.mainline.assessment import assess
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.stretches import Stretch


@dataclass(frozen=True)
class TerrainCheck:
    passes: bool
    short_share: float  # the share of the open track that is not covered
    short: list[Stretch]
    short_handovers: int
    margin_db: float


def terrain_check(railway: Railway, masts: Masts) -> TerrainCheck | None:
    """Run the check. Return None unless the scenario has ground heights that some environment ignores."""
    if (over_terrain := railway.under_terrain) is None:
        return None
    found, pieces = assess(over_terrain, masts), railway.conditions.pieces
    short = found.uncovered_if_one_fails or found.uncovered
    share = (
        sum(each.end_m - each.start_m for each in short)
        / (pieces.end_m - pieces.start_m)[pieces.is_open].sum()
    )
    return TerrainCheck(
        found.feasible, float(share), short, len(found.short_handovers), found.worst.margin_db
    )
