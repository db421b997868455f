"""Solving and evaluating tunnel sections."""

from functools import partial

import inputs
import numpy as np

import apdeploy
from cases.measuring import Case, seconds, solving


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
    "sections": Case("A line of 220 sections", lambda: solving("hefei", inputs.ten_hefeis()), 5),
    **tunnel_cases("curved"),
    **tunnel_cases("mixed"),
    **tunnel_cases("straight"),
}
