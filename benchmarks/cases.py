"""What is measured. Each measurement starts in an empty folder."""

import contextlib
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import inputs
import numpy as np

import apdeploy
from apdeploy.scenario.loading import load_scenario

ROOT = Path(__file__).parents[1]
Measure = Callable[[], float]


@dataclass(frozen=True)
class Case:
    what: str
    measure: Measure
    target: float | None
    unit: str = "s"
    baseline: tuple[str, Measure] | None = None
    most_memory_mb: float = 1000
    needs_tracks: bool = False

    def is_met(self, value: float) -> bool:
        """Rates and ratios must reach their target, and everything else stay within it."""
        return self.target is None or (
            value >= self.target if self.unit in ("plans/s", "paths/s", "times") else value <= self.target
        )


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command(*arguments: object, repeats: int = 1) -> float:
    line = [sys.executable, "-m", "apdeploy", *map(str, arguments)]
    return seconds(lambda: subprocess.run(line, check=True, capture_output=True), repeats)


def solving(
    scenario: str, overrides: inputs.Overrides | None = None, algorithm: str = "exact", repeats: int = 3
) -> float:
    def solve() -> None:
        front = apdeploy.solve(scenario, algorithm, overrides=overrides, jobs=1)
        if not front.feasible or front.proven != (algorithm in ("exact", "bfs")):
            raise RuntimeError(f"{scenario} has no plan, or is not proven")

    return seconds(solve, repeats)


def random_plans(count: int) -> np.ndarray:
    random = np.random.default_rng(1)
    return random.random((count, 37)) < random.uniform(0.1, 0.6, (count, 1))


def plans_per_second(line: str = "hefei") -> float:
    """Each repeat starts with an empty table of cells."""
    plans = random_plans(200_000)
    return len(plans) / seconds(lambda: apdeploy.get_problem(f"{line}/JXA-HYA").evaluate(plans))


def plans_per_second_one_by_one() -> float:
    from baselines import PlanByPlan

    ours, plans = apdeploy.get_problem("hefei/JXA-HYA"), random_plans(500)
    np.testing.assert_allclose(PlanByPlan(ours).evaluate(plans)[0], ours.evaluate(plans)[0], rtol=0.05)
    return len(plans) / seconds(lambda: PlanByPlan(ours).evaluate(plans), 3)


def stock(name: str, *scenarios: str) -> float:
    import baselines

    return seconds(lambda: [getattr(baselines, name)(apdeploy.get_problem(each)) for each in scenarios], 1)


def plain_highs(overrides: inputs.Overrides) -> float:
    import baselines

    started = time.perf_counter()
    count = baselines.plain_highs(apdeploy.get_problem("cambrian", overrides=overrides))
    return time.perf_counter() - started if math.isfinite(count) else math.inf


def speed_up_from_a_second_worker() -> float:
    Path("long.toml").write_text(
        'problems = ["curve-37", "curve-110"]\nalgorithms = ["nsga2", "moead"]\nseeds = 28'
    )
    one, two = (command("experiment", "long.toml", "--jobs", jobs, "--out", jobs) for jobs in (1, 2))
    return one / two


def simulating(repeats: int, **keys: object) -> float:
    """One seed on the whole Hefei line, with the ideal run that its delay is measured against."""
    plans = {"fewest": apdeploy.solve("hefei").choose()}
    return seconds(
        lambda: apdeploy.simulate("hefei", plans, seeds=1, overrides={"simulation": keys}), repeats
    )


def percent_over_the_bound(overrides: inputs.Overrides) -> float:
    front = apdeploy.solve("cambrian", overrides=overrides, time_limit_s=120)
    return 100 * (front.choose().count / (front.sections[0].lower_bound or math.nan) - 1)


def report(scenario: str, overrides: inputs.Overrides | None = None) -> Path:
    return (apdeploy.save_run(apdeploy.solve(scenario, overrides=overrides)) / "report.html").absolute()


def report_opening(until_drawn: bool) -> float:
    """Until the verdict is written or every plot is drawn, in a browser that has shown only a blank page."""
    from playwright.sync_api import sync_playwright

    address, times = report("hefei").as_uri(), []
    for _ in range(3):
        with sync_playwright() as driver:
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto("data:text/html,blank")
            page.screenshot()
            started = time.perf_counter()
            page.goto(address)
            page.wait_for_selector("body[data-ready]")
            drawn_s = time.perf_counter() - started
            written_ms = page.evaluate(
                "performance.getEntriesByType('navigation')[0].domContentLoadedEventEnd"
            )
            times.append(drawn_s if until_drawn else written_ms / 1000)
    return statistics.median(times)


def slowest_import() -> float:
    files = {
        "london_northern_line.osm.pbf": ["--line", "Northern"],
        "london_northern_line_rail.osm": ["--line", "Northern"],
        "hefei_metro_lines.geojson": [
            "--line",
            "1",
            "--stations",
            inputs.track_file("hefei_metro_stations.geojson"),
        ],
        "ventimiglia_albenga_overpass.geojson": [],
        "cambrian_line_nr_mileposts.geojson": [],
        "nr_mileposts.csv": [],
        "brittany_lines.geojson": [],
    }
    return max(command("import", inputs.track_file(name), *options) for name, options in files.items())


def refusing() -> float:
    with open("vast.geojson", "wb") as file:
        file.truncate(2 * 10**9)
    started = time.perf_counter()
    with contextlib.suppress(subprocess.CalledProcessError):
        command("import", "vast.geojson")
        raise RuntimeError("the file was not refused")
    return time.perf_counter() - started


def paths_per_second() -> float:
    from apdeploy.propagation import get_model
    from apdeploy.propagation.bulk import worked_out_db

    paths = inputs.terrain_paths(300_000)
    return 300_000 / seconds(lambda: worked_out_db("terrain", get_model("terrain"), paths), 3)


def paths_per_second_in_pycraf() -> float:
    import baselines

    paths = inputs.terrain_paths(300)
    return 300 / seconds(lambda: baselines.pycraf_losses_db(paths), 3)


def over_terrain(is_cached: bool, **changes: object) -> float:
    """With an empty cache, or at another power once the losses are in it."""
    os.environ["APDEPLOY_CACHE"] = str(Path("cache").absolute())
    overrides = inputs.cambrian_over_terrain() | changes
    if is_cached:
        apdeploy.solve("cambrian", overrides=overrides | {"radio.tx_power_dbm": 36})
    return solving("cambrian", overrides, repeats=1)


def migration_percent_over_the_bound() -> float:
    front = apdeploy.solve("cambrian", overrides=inputs.cambrian_migration(), time_limit_s=120)
    return 0.0 if front.proven else 100 * (front.choose().cost / front.sections[0].lower_bound - 1)


def channel_planning(overrides: inputs.Overrides) -> float:
    """For the cheapest masts, once they have been found and checked."""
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
    """Through the command, which must keep to its time limit and check its plan."""
    command("import", inputs.lattice(28, 20, 2))
    if command("solve", "lattice.toml", "--time-limit", 600, "--out", "run") > 1.2 * 600 + 3:
        raise RuntimeError("the time limit was not kept")
    record = json.loads(Path("run/run.json").read_text())
    return 100 * (record["plan"]["count"] / record["sections"][0]["lower_bound"] - 1)


def with_a_limit_of_3_s(scenario: str, overrides: inputs.Overrides) -> float:
    Path("run.json").write_text(
        json.dumps({"scenario": load_scenario(scenario, overrides=overrides).to_dict()})
    )
    line = [sys.executable, "-m", "apdeploy", "solve", "run.json", "--time-limit", "3"]
    return seconds(lambda: subprocess.run(line, capture_output=True), 3)


def brittany() -> inputs.Overrides:
    return inputs.network(inputs.track_file("brittany_lines.geojson"))


def on_a_network(
    what: str, overrides: Callable[[], inputs.Overrides], target: float | None, needs_tracks: bool = True
) -> Case:
    highs = ("plain HiGHS", lambda: plain_highs(overrides()))
    return Case(
        what, lambda: solving("cambrian", overrides(), repeats=1), target, "s", highs, 2000, needs_tracks
    )


def tunnel_cases(shape: str) -> dict[str, Case]:
    front, fewest = (
        partial(solving, "hefei", inputs.long_tunnel(shape, **keys), repeats=1)
        for keys in ({}, {"objectives": ["count"]})
    )
    return {
        f"{shape}-front": Case(f"A {shape} 20 km tunnel at 60 m: its front", front, 60, most_memory_mb=2000),
        f"{shape}-fewest": Case(f"The {shape} tunnel: its fewest sites", fewest, 2, most_memory_mb=2000),
    }


_THROUGH: inputs.Overrides = {"tunnel.through_stations": True}
_LOOP = ("plan by plan", plans_per_second_one_by_one)
CASES = {
    "help": Case("`apdeploy --help`", lambda: command("--help", repeats=5), 0.4),
    "hefei": Case(
        "Hefei, 22 sections, in process",
        lambda: solving("hefei", repeats=5),
        0.5,
        baseline=(
            "stock NSGA-II",
            lambda: stock(
                "stock_nsga2", *(f"hefei/{each.name}" for each in apdeploy.solve("hefei").sections)
            ),
        ),
    ),
    "command": Case(
        "`apdeploy solve hefei`, with its report", lambda: command("solve", "hefei", repeats=5), 3
    ),
    "fine": Case(
        "A 2,182 m curve with 110 sites", lambda: solving("hefei/JXA-HYA", {"grid.site_spacing_m": 20}), 2
    ),
    "evaluate": Case("Evaluation at 37 sites, with failures", plans_per_second, 2e5, "plans/s", _LOOP),
    "channels": Case("The same with four channels", partial(plans_per_second, "metro"), 5e4, "plans/s"),
    "metro-fewest": Case(
        "`metro`: the fewest sites in its 22 sections",
        partial(solving, "metro", {"objectives": ["count"]}),
        5,
    ),
    "metro": Case("Its fronts", partial(solving, "metro"), 60),
    "metro-dual": Case(
        "Its fronts with two networks", partial(solving, "metro", {"requirements.redundancy": "dual"}), None
    ),
    "through": Case(
        "Its fewest sites through its stations, by level alone",
        partial(solving, "metro", _THROUGH | {"radio.interferers": "none"}),
        10,
    ),
    "through-channels": Case("The same with four channels", partial(solving, "metro", _THROUGH), None),
    "bfs": Case(
        "`bfs` at 23 sites, on one core",
        lambda: 2**23 / solving("hefei/ZYR-JXA", None, "bfs"),
        5e5,
        "plans/s",
    ),
    **{
        name: Case(
            f"10,000 evaluations of `{name}` at 110 sites",
            partial(solving, "curve-110", None, name),
            target,
            baseline=("pymoo's own", partial(stock, f"stock_{name}", "curve-110")),
        )
        for name, target in (("nsga2", 1.5), ("moead", 2))
    },
    "quick": Case(
        "`experiments/quick.toml`", lambda: command("experiment", ROOT / "experiments/quick.toml"), 30
    ),
    "workers": Case("Two workers against one, on 112 runs", speed_up_from_a_second_worker, 1.6, "times"),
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
    "valley": Case("`apdeploy solve valley`, with its report", lambda: command("solve", "valley"), None),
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
    "brittany": on_a_network("Brittany at 100 m: the fewest masts with handover", brittany, 120),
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
        lambda: channel_planning(brittany()),
        30,
        needs_tracks=True,
        most_memory_mb=2000,
    ),
    "frmcs": Case("`apdeploy solve frmcs`, with its report", lambda: command("solve", "frmcs"), None),
    "pattern": Case(
        "`pattern` on `two-ap`",
        lambda: solving("two-ap", None, "pattern", 5),
        0.2,
        baseline=("vectorised 4 m grid", lambda: solving("two-ap", None, "grid", 5)),
    ),
    "train": Case("One train over Hefei, at 0.1 s", lambda: simulating(3), 3),
    "trains": Case(
        "20 trains on it, for an hour",
        lambda: simulating(1, trains=20, headway_s=90, duration_s=3600),
        60,
        most_memory_mb=500,
    ),
    "linear": Case(
        "Train-seconds a second with 16 trains, against 4",
        lambda: 4 * simulating(1, trains=4) / simulating(1, trains=16),
        0.8,
        "times",
    ),
    "page": Case("Hefei's report", lambda: report("hefei").stat().st_size / 1e6, 8, "MB"),
    "verdict": Case(
        "Opening it in Chromium: the verdict and the schedule", partial(report_opening, False), None
    ),
    "opening": Case("The same, with every plot drawn", partial(report_opening, True), 2),
    "large-page": Case(
        "Brittany's report",
        lambda: report("cambrian", brittany()).stat().st_size / 1e6,
        20,
        "MB",
        None,
        2000,
        True,
    ),
    "import": Case("The slowest import of seven real files", slowest_import, 10, needs_tracks=True),
    "national": Case(
        "Importing 30,000 km of double track",
        lambda: command("import", inputs.lattice(28, 20, 2)),
        None,
        most_memory_mb=2000,
    ),
    "refusal": Case("Refusing a file of 2 GB", refusing, 2),
    "sections": Case("A line of 220 sections", lambda: solving("hefei", inputs.ten_hefeis()), 5),
    **tunnel_cases("curved"),
    **tunnel_cases("mixed"),
    **tunnel_cases("straight"),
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
    "limit-tunnel": Case(
        "`--time-limit 3` on 6 km of curve, by the exact integral with all interferers",
        lambda: with_a_limit_of_3_s("hefei", inputs.slow_tunnel()),
        6.6,
    ),
    "limit-network": Case(
        "`--time-limit 3` on 2,000 km of lines 18 km apart",
        lambda: with_a_limit_of_3_s("cambrian", inputs.network(inputs.lattice(8, 18))),
        6.6,
    ),
}
