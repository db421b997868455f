"""Solving main lines, with and without terrain, and planning their channels."""

import json
import math
import os
import time
from collections.abc import Callable
from pathlib import Path

import inputs

import apdeploy
from cases.measuring import Case, command, seconds, solving


def plain_highs(overrides: inputs.Overrides) -> float:
    import baselines

    started = time.perf_counter()
    count = baselines.plain_highs(apdeploy.get_problem("cambrian", overrides=overrides))
    return time.perf_counter() - started if math.isfinite(count) else math.inf


def percent_over_the_bound(overrides: inputs.Overrides) -> float:
    front = apdeploy.solve("cambrian", overrides=overrides, time_limit_s=120)
    return 100 * (front.choose().count / (front.sections[0].lower_bound or math.nan) - 1)


def paths_per_second() -> float:
    from apdeploy.propagation import get_model
    from apdeploy.propagation.bulk import compute_losses_db

    paths = inputs.terrain_paths(300_000)
    return 300_000 / seconds(lambda: compute_losses_db("terrain", get_model("terrain"), paths), 3)


def paths_per_second_in_pycraf() -> float:
    import baselines

    paths = inputs.terrain_paths(300)
    return 300 / seconds(lambda: baselines.pycraf_losses_db(paths), 3)


def over_terrain(is_cached: bool, **changes: object) -> float:
    """Time a solve over terrain. If `is_cached`, a solve at another power first fills the cache."""
    os.environ["APDEPLOY_CACHE"] = str(Path("cache").absolute())
    overrides = inputs.cambrian_over_terrain() | changes
    if is_cached:
        apdeploy.solve("cambrian", overrides=overrides | {"radio.tx_power_dbm": 36})
    return solving("cambrian", overrides, repeats=1)


def migration_percent_over_the_bound() -> float:
    front = apdeploy.solve("cambrian", overrides=inputs.cambrian_migration(), time_limit_s=120)
    return 0.0 if front.proven else 100 * (front.choose().cost / front.sections[0].lower_bound - 1)


def channel_planning(overrides: inputs.Overrides) -> float:
    """Time the channel plan for the cheapest masts, without the search that finds those masts."""
    from apdeploy.plans.mainline.channels import channel_plan

    keys = {
        "carriers": list(range(955, 974)),
        "co_channel_db": 12,
        "adjacent_channel_db": -6,
        "neighbour_separation": 2,
    }
    overrides = {"objectives": ["count"]} | overrides | {"channels": keys}
    plan = apdeploy.solve("cambrian", overrides=overrides, time_limit_s=60).choose()

    def plan_channels() -> None:
        found = channel_plan(plan.scenario, plan.found, plan.scenario.settings.channels)
        if not (found.passes and found.is_proven):
            raise RuntimeError("there is no channel plan, or it is not proven")

    return seconds(plan_channels, 3)


def national_percent_over_the_bound() -> float:
    """Solve through the command, which must keep to its time limit and check its plan."""
    command("import", inputs.lattice(28, 20, 2))
    if command("solve", "lattice.toml", "--time-limit", 600, "--out", "run") > 1.2 * 600 + 3:
        raise RuntimeError("the time limit was not kept")
    record = json.loads(Path("run/run.json").read_text())
    return 100 * (record["plan"]["count"] / record["sections"][0]["lower_bound"] - 1)


def on_a_network(
    what: str, overrides: Callable[[], inputs.Overrides], target: float | None, needs_tracks: bool = True
) -> Case:
    highs = ("plain HiGHS", lambda: plain_highs(overrides()))
    return Case(
        what, lambda: solving("cambrian", overrides(), repeats=1), target, "s", highs, 2000, needs_tracks
    )


CASES = {
    "coverage": on_a_network(
        "Cambrian at 50 m: the fewest masts for coverage",
        lambda: inputs.cambrian(objectives=["count"], handover=None),
        3,
    ),
    "handover": on_a_network("The same with handover", lambda: inputs.cambrian(objectives=["count"]), 15),
    "front": Case(
        "Its front", lambda: solving("cambrian", inputs.cambrian(), repeats=1), 6, needs_tracks=True
    ),
    "abfs": Case(
        "`abfs` on it", lambda: solving("cambrian", inputs.cambrian(), "abfs"), 3, needs_tracks=True
    ),
    "paths": Case(
        "The `terrain` model, on paths of 8 km over cells of 50 m",
        paths_per_second,
        8e4,
        "paths/s",
        ("pycraf", paths_per_second_in_pycraf),
    ),
    "terrain": Case(
        "Cambrian over terrain, sites at 200 m: the fewest masts with handover",
        lambda: over_terrain(False, objectives=["count"]),
        30,
        most_memory_mb=1500,
        needs_tracks=True,
    ),
    "terrain-cached": Case(
        "The same, with its losses in the cache",
        lambda: over_terrain(True, objectives=["count"]),
        None,
        needs_tracks=True,
    ),
    "terrain-front": Case(
        "Its front, with an empty cache",
        lambda: over_terrain(False),
        120,
        most_memory_mb=1500,
        needs_tracks=True,
    ),
    "brittany": on_a_network("Brittany at 100 m: the fewest masts with handover", inputs.brittany, 120),
    "migration": Case(
        "The Cambrian migration to 1900 MHz with three heights: cost over the bound, within 120 s",
        migration_percent_over_the_bound,
        2,
        "%",
        needs_tracks=True,
        most_memory_mb=2000,
    ),
    "carriers": Case(
        "The channel plan for those masts",
        lambda: channel_planning(inputs.cambrian_migration()),
        5,
        needs_tracks=True,
        most_memory_mb=2000,
    ),
    "carriers-brittany": Case(
        "The channel plan for Brittany",
        lambda: channel_planning(inputs.brittany()),
        30,
        needs_tracks=True,
        most_memory_mb=2000,
    ),
    "smaller-network": on_a_network(
        "1,200 km of lines 50 km apart: the fewest masts",
        lambda: inputs.network(inputs.lattice(4, 50)),
        None,
        False,
    ),
    "network": on_a_network(
        "2,000 km of lines 50 km apart: the fewest masts",
        lambda: inputs.network(inputs.lattice(5, 50)),
        None,
        False,
    ),
    "dense": Case(
        "2,000 km of lines 18 km apart: masts over the bound, after 120 s",
        lambda: percent_over_the_bound(inputs.network(inputs.lattice(8, 18))),
        12,
        "%",
        most_memory_mb=2000,
    ),
    "national-plan": Case(
        "30,000 km: masts over the bound, with `--time-limit 600`",
        national_percent_over_the_bound,
        None,
        "%",
        most_memory_mb=8000,
    ),
}
