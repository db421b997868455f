"""The reference fronts that are stored beside the benchmark suite's scenarios."""

from typing import Any, NamedTuple

import numpy as np

from apdeploy.pareto.run_folder import front_rows
from apdeploy.plans.kinds import kind_of
from apdeploy.scenario.catalogue import builtin_files, suite_record
from apdeploy.scenario.loading import load_scenario
from apdeploy.support.arrays import Bools


class StoredFront(NamedTuple):
    plans: Bools
    is_proven: bool
    lower_bound: float | None  # a bound on the count or cost, for a front that is not proven


def stored_front(problem: Any) -> StoredFront | None:
    """Return the stored front of the suite instance that has exactly this problem's settings, or None.

    Each instance's name ends in its number of sites, so only those of the right size are loaded.
    """
    for name, path in builtin_files().items():
        front = path.with_suffix(".csv")
        if name.endswith(f"-{problem.site_count}") and front.is_file():
            scenario = load_scenario(name)
            if scenario.kind == problem.kind and (scenario.settings, scenario.objectives) == (
                problem.settings,
                problem.objectives,
            ):
                bound = suite_record()["best_known"].get(name, {}).get("lower_bound")
                return StoredFront(
                    plans_of(problem, front_rows(front, kind_of(scenario))), bound is None, bound
                )
    return None


def plans_of(problem: Any, layouts: list[dict[str, Any]]) -> Bools:
    """Convert plans that are given by the positions of their sites into rows of the problem's bits."""
    every = problem.layout(np.ones(problem.n_var, bool))

    def sites(layout: dict[str, Any]) -> list[tuple[float, ...]]:
        return list(map(tuple, np.round([layout[key] for key in every], 3).T.tolist()))

    bit_of = {site: bit for bit, site in enumerate(sites(every))}
    plans = np.zeros((len(layouts), problem.n_var), bool)
    for plan, layout in zip(plans, layouts, strict=True):
        plan[[bit_of[site] for site in sites(layout)]] = True
    return plans
