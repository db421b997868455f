"""Simulating several plans with several seeds, using the same random numbers for every plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from apdeploy.algorithms.search import Progress
from apdeploy.plans.plan import Plan
from apdeploy.scenario.base import Scenario
from apdeploy.simulation.loop import Run, run_once
from apdeploy.simulation.metrics import WORDS, interval, metrics_of
from apdeploy.simulation.setup import Setup, setup_of
from apdeploy.simulation.tally import ERROR_RATE_EDGES
from apdeploy.support.workers import in_workers

if TYPE_CHECKING:
    import pandas as pd

_MOST_TIMES_THE_IDEAL, _GRACE_S = 10, 3600.0
_WORTH_WORKERS_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """The results of a simulation, as `apdeploy.simulate` returns them.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was simulated.
    seeds : list of int
        The random seed of each run of a plan.
    setups : dict of str to Setup
        The route and the settings for each plan, by the plan's name.
    runs : dict of str to list of Run
        The runs of each plan, in the order of `seeds`.
    ideal : Run
        A run with a radio that loses no packets. Delays are measured against it.
    faults : dict of str to list of str
        For each plan that fails the scenario's requirements, the ways in which it fails.
    """

    scenario: Scenario
    seeds: list[int]
    setups: dict[str, Setup]  # by plan
    runs: dict[str, list[Run]]
    ideal: Run
    faults: dict[str, list[str]]  # of each plan that fails the scenario's requirements

    def __repr__(self) -> str:
        return f"<Simulation of {', '.join(self.runs)}: {len(self.seeds)} seeds>"

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The metrics of each run, with its plan and its seed."""
        return [
            {"plan": plan, "seed": seed} | metrics_of(run, self.ideal)
            for plan, runs in self.runs.items()
            for seed, run in zip(self.seeds, runs, strict=True)
        ]

    @property
    def stuck(self) -> list[str]:
        """A message for each run in which a train could not finish."""
        return [
            f"{plan}, seed {seed}: {run.stuck}"
            for plan, runs in self.runs.items()
            for seed, run in zip(self.seeds, runs, strict=True)
            if run.stuck
        ]

    @property
    def warnings(self) -> list[str]:
        """A warning for each plan that fails its requirements, even if its trains ran well."""
        return [
            f"The plan {plan!r} FAILS its requirements. `apdeploy evaluate` says where."
            for plan in self.faults
        ]

    def to_frame(self) -> "pd.DataFrame":
        """Return the metrics of every run as a table, as in `seeds.csv`.

        Returns
        -------
        pandas.DataFrame
            A row for each plan and seed.
        """
        import pandas as pd

        return pd.DataFrame(self.rows)

    def error_rate_shares(self, plan: str) -> list[float]:
        """Return the cumulative distribution of the error rate of packets' first attempts.

        Parameters
        ----------
        plan : str
            The name of one of the simulated plans.

        Returns
        -------
        list of float
            The share of first attempts whose error rate is below each of `ERROR_RATE_EDGES`.
        """
        counts = [sum(each) for each in zip(*(run.tally.error_rates for run in self.runs[plan]), strict=True)]
        return [sum(counts[: index + 1]) / (sum(counts) or 1) for index in range(len(ERROR_RATE_EDGES))]

    def to_dict(self) -> dict[str, Any]:
        """Return the summary that ``apdeploy simulate --json`` prints.

        Returns
        -------
        dict
            The route and its settings, and under `plans` the mean and 95 % confidence interval of each
            metric. A plan's `differences` are from the first plan, paired by seed.
        """
        values = {
            plan: {name: [row[name] for row in self.rows if row["plan"] == plan] for name in WORDS}
            for plan in self.runs
        }
        first, setup = next(iter(values.values())), next(iter(self.setups.values()))
        plans = [
            {
                "plan": plan,
                "feasible": plan not in self.faults,
                "faults": [line.strip() for line in self.faults.get(plan, [])],
                "sites": len(self.setups[plan].route.site_m),
                "figures": {name: interval(each) for name, each in own.items()},
                "differences": None
                if own is first
                else {
                    name: interval([a - b for a, b in zip(own[name], first[name], strict=True)])
                    for name in WORDS
                },
                "error_rate_below": dict(
                    zip(map(str, ERROR_RATE_EDGES), self.error_rate_shares(plan), strict=True)
                ),
            }
            for plan, own in values.items()
        ]
        route = {
            "route": setup.route.name,
            "length_m": setup.route.length_m,
            "settings": setup.keys.model_dump(exclude_none=True),
        }
        return route | {
            "seeds": self.seeds,
            "stuck": self.stuck,
            "notes": list(self.scenario.notes),
            "plans": plans,
        }


def simulate_plans(plans: Mapping[str, Plan], seeds: list[int], jobs: int, progress: Progress) -> Simulation:
    setups = {label: setup_of(plan, label) for label, plan in plans.items()}
    first = next(iter(setups.values()))
    ideal = run_once(first, None, report=lambda time_s: progress(0.0, f"the ideal run, at {time_s:,.0f} s"))
    journeys = [each for each in ideal.journeys if each.times_s]
    ideal_s = max(each.times_s[-1] for each in journeys)
    latest_s = math.inf if first.keys.duration_s else _MOST_TIMES_THE_IDEAL * ideal_s + _GRACE_S
    work = [(label, seed) for label in setups for seed in seeds]
    steps = len(work) * sum(each.times_s[-1] - each.times_s[0] for each in journeys) / first.keys.interval_s
    jobs = min(jobs, len(work)) if steps > _WORTH_WORKERS_STEPS else 1
    runs: dict[str, list[Run]] = {label: [] for label in setups}

    def report(time_s: float = 0.0) -> None:
        done = sum(map(len, runs.values()))
        progress((done + min(time_s / ideal_s, 1.0)) / len(work), f"{done} of {len(work)} runs")

    tasks = [(setups[label], seed, latest_s, *[report] * (jobs == 1)) for label, seed in work]
    with in_workers(run_once, tasks, jobs) as results:
        for (label, _), run in zip(work, results, strict=True):
            runs[label].append(run)
            report()
    faults = {label: plan.faults() for label, plan in plans.items() if not plan.feasible}
    return Simulation(next(iter(plans.values())).scenario, seeds, setups, runs, ideal, faults)
