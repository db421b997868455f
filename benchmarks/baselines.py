"""The plain ways to do the same jobs, for apdeploy to be measured against."""

import math
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from apdeploy.propagation import Paths
from apdeploy.propagation.tunnel import path_loss_db
from apdeploy.radio.outage import outage

HIGHS_LIMIT_S = 60.0


class PlanByPlan(ElementwiseProblem):
    """A tunnel section of one zone, with numpy over the samples and a loop over plans and failures."""

    def __init__(self, ours: Any) -> None:
        super().__init__(n_var=ours.n_var, n_obj=3, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self._ours = ours

    def _max_and_mean(self, sites_m: np.ndarray) -> tuple[float, float]:
        if len(sites_m) == 0:
            return 1.0, 1.0
        radio, zone = self._ours.settings.radio, self._ours.section.zones[0].environment
        samples_m, handovers_m = self._ours.link.samples_m, (sites_m[1:] + sites_m[:-1]) / 2
        places_m = np.concatenate([samples_m, handovers_m, handovers_m + 1e-6])  # as either site serves
        around_m = np.pad(sites_m, 1, constant_values=1e30)[
            np.searchsorted(handovers_m, places_m) + np.c_[[1, 0, 2]]
        ]
        loss_db = path_loss_db(
            abs(around_m - places_m), radio.frequency_mhz, zone.exponent, zone.breakpoint_m
        )
        values = outage(
            radio.budget_dbm - loss_db[0],
            radio.budget_dbm - loss_db[1:],
            np.full(len(places_m), zone.shadowing_db),
            sensitivity_dbm=radio.sensitivity_dbm,
            protection_ratio_db=radio.required_ratio_db,
        )
        return values.max(), values[: len(samples_m)].mean()

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        sites_m = self._ours.positions_m[x.astype(bool)]
        worst, mean = self._max_and_mean(sites_m)
        down = [self._max_and_mean(np.delete(sites_m, each))[0] for each in range(len(sites_m))]
        out["F"], out["G"] = [len(sites_m), worst, mean], [max([worst, *down]) - self._ours.limit]


class _Penalised(Problem):
    """pymoo's MOEA/D refuses constraints."""

    def __init__(self, ours: Any) -> None:
        super().__init__(n_var=ours.n_var, n_obj=ours.n_obj, xl=0, xu=1, vtype=bool)
        self._ours = ours

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values, violations = self._ours.evaluate(x)
        out["F"] = values + 100 * np.maximum(violations, 0).sum(axis=1, keepdims=True)


def _stock_operators() -> dict[str, Any]:
    return {
        "sampling": BinaryRandomSampling(),
        "crossover": TwoPointCrossover(),
        "mutation": BitflipMutation(),
    }


def stock_nsga2(problem: Any) -> None:
    minimize(problem, NSGA2(**_stock_operators()), ("n_eval", 10_000), seed=1)


def stock_moead(problem: Any) -> None:
    directions = get_reference_directions("uniform", problem.n_obj, n_partitions=12)
    minimize(_Penalised(problem), MOEAD(directions, **_stock_operators()), ("n_eval", 10_000), seed=1)


def plain_highs(problem: Any) -> float:
    """The fewest masts, from one model with every row. Infinite if that is not proven within the limit."""
    handovers = problem.handovers
    rows = np.arange(len(handovers.site))
    owners = csr_array((np.ones(len(rows)), (rows, handovers.site)), shape=handovers.successors.shape)
    constraints = [
        LinearConstraint(problem.covering[problem.railway.corridor.is_open].astype(float), 1),
        *[LinearConstraint(handovers.successors.astype(float) - owners, 0)] * bool(len(rows)),
    ]
    options = {"time_limit": HIGHS_LIMIT_S}
    result = milp(
        np.ones(problem.n_var), constraints=constraints, integrality=1, bounds=Bounds(0, 1), options=options
    )
    return result.fun if result.status == 0 else math.inf


def pycraf_losses_db(paths: Paths) -> list[float]:
    """ITU-R P.452's diffraction loss for one profile at a time. pycraf is GPL, and is installed by hand."""
    from astropy import units as u
    from pycraf import pathprof

    air = (paths.frequency_mhz * u.MHz, 290 * u.K, 1013 * u.hPa)
    ends = (0 * u.deg, 50 * u.deg, 0.1 * u.deg, 50 * u.deg, 30 * u.m, 4 * u.m, 50 * u.m, 50 * u.percent)
    losses_db = []
    for some, shares, ground_m, _ in paths.profiles():
        for distance_m, heights_m in zip(paths.distance_m[some], ground_m.astype(float), strict=True):
            path = pathprof.PathProp(
                *air,
                *ends,
                hprof_dists=shares.astype(float) * distance_m * u.m,
                hprof_heights=heights_m * u.m,
                hprof_bearing=90 * u.deg,
                hprof_backbearing=-90 * u.deg,
            )
            losses_db.append(pathprof.loss_diffraction(path)[0].value)
    return losses_db
