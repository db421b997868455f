"""Medians, rank tests and mean ranks. All allow the infinite IGD+ of a run that found nothing."""

import math
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from apdeploy.experiment.scores import EPSILON, SCORES
from apdeploy.support.arrays import Floats

SIGNIFICANCE = 0.05
HIGHER_IS_BETTER = ("hypervolume_ratio", "share_found")
QUARTILES = {"q1": 0.25, "median": 0.5, "q3": 0.75}
_PAIR_COLUMNS = ["problem", "metric", "first", "second", "p_value", "p_holm", "a12", "better"]


def quantile(values: Any, share: float) -> float:
    """Interpolate a quantile linearly. numpy's own function gives NaN next to an infinite value."""
    ordered = np.sort(np.asarray(values, float))
    ordered = ordered[~np.isnan(ordered)]
    if len(ordered) == 0:
        return math.nan
    index, part = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(index)], ordered[int(index) + (part > 0)]
    return float(low if low == high else low + part * (high - low))


def summarise(runs: pd.DataFrame, problems: pd.DataFrame) -> pd.DataFrame:
    fewest = dict(zip(problems["problem"], problems["fewest_sites"], strict=True))
    rows = []
    for (problem, algorithm), group in runs.groupby(["problem", "algorithm"], sort=False):
        row = {
            "problem": problem,
            "algorithm": algorithm,
            "reference": group["reference"].iloc[0],
            "runs": len(group),
            "failed": int(group["error"].notna().sum()),
            "feasibility_rate": group["feasible"].mean(),
            "fewest_rate": (group["feasible"] & (group["fewest_sites"] <= fewest[problem])).mean(),
        }
        for metric in [*SCORES, "seconds", EPSILON]:
            row |= {f"{metric}_{name}": quantile(group[metric], share) for name, share in QUARTILES.items()}
        row |= {f"{key}_median": quantile(group[key], 0.5) for key in ("examined", "estimated")}
        rows.append(row | {"access": next(iter(group["access"].dropna()), None)})
    return pd.DataFrame(rows)


def _losses(values: Any, metric: str) -> Floats:
    """Convert scores so that lower is better. A missing value becomes the worst possible."""
    losses = np.asarray(values, float) * (-1 if metric in HIGHER_IS_BETTER else 1)
    return np.where(np.isnan(losses), np.inf, losses)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment (Holm 1979)."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def rank_test(first: Floats, second: Floats) -> tuple[float, float]:
    """Mann-Whitney's two-sided p, and A12: the chance that a run of the first has the lower loss."""
    ranks = stats.rankdata(np.concatenate([first, second]))
    if np.ptp(ranks) == 0:
        return 1.0, 0.5
    result = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :])
    return float(result.pvalue), 1 - float(result.statistic) / (len(first) * len(second))


def _test(first: Floats, second: Floats, metric: str) -> tuple[float, float]:
    """Return a p-value and A12 for two sets of losses, either of which may hold a single run.

    A single run's score is treated as a fixed value, and the other runs are compared with it by a sign test.
    The p-value is NaN if both have a single run, or if the metric is time, which varies even for a
    deterministic algorithm.
    """
    if min(len(first), len(second)) > 1:
        return rank_test(first, second)
    wins, losses = (int((one[:, None] < other).sum()) for one, other in ((first, second), (second, first)))
    a12 = 0.5 + (wins - losses) / (2 * len(first) * len(second))
    if metric == "seconds" or len(first) == len(second):
        return math.nan, a12
    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0, a12


def pairwise_tests(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Test every pair of algorithms on each problem, with Holm's correction within each problem."""
    rows = []
    for problem, group in runs.groupby("problem", sort=False):
        losses = {
            name: _losses(each[metric], metric) for name, each in group.groupby("algorithm", sort=False)
        }
        pairs = list(combinations(losses, 2))
        tests = [_test(losses[first], losses[second], metric) for first, second in pairs]
        adjusted = np.array([p_value for p_value, _ in tests])
        adjusted[~np.isnan(adjusted)] = holm(adjusted[~np.isnan(adjusted)])
        for pair, (p_value, a12), p_holm in zip(pairs, tests, adjusted, strict=True):
            better = pair[a12 < 0.5] if p_holm < SIGNIFICANCE else None
            rows.append((problem, metric, *pair, p_value, p_holm, a12, better))
    return pd.DataFrame(rows, columns=_PAIR_COLUMNS)


def friedman_p(ranks: Floats) -> float:
    """Return Friedman's p-value from a row of ranks per problem, allowing for ties.

    SciPy's test is not used, because it refuses to compare only two algorithms.
    """
    problems, algorithms = ranks.shape
    if problems < 2 or algorithms < 2:
        return math.nan
    centred = ranks - (algorithms + 1) / 2
    if not centred.any():
        return 1.0
    statistic = (algorithms - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(stats.chi2.sf(statistic, algorithms - 1))


def critical_difference(algorithms: int, problems: int) -> float:
    """The least difference of two mean ranks that Nemenyi's test finds significant (Demšar 2006)."""
    if algorithms < 2 or problems < 2:
        return math.nan
    widest = stats.studentized_range.ppf(1 - SIGNIFICANCE, algorithms, np.inf)
    return float(widest * math.sqrt(algorithms * (algorithms + 1) / (12 * problems)))


def mean_ranks(summary: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Friedman's ranks of the medians, best first, with each algorithm's significant wins and losses."""
    names = summary["algorithm"].unique()
    medians = summary[f"{metric}_median"].to_numpy(float).reshape(-1, len(names))
    ranks = stats.rankdata(_losses(medians, metric), axis=1)
    decided = pairs[pairs["better"].notna()]
    wins = np.array([(decided["better"] == name).sum() for name in names])
    played = np.array([((decided["first"] == name) | (decided["second"] == name)).sum() for name in names])
    table = {"algorithm": names, "metric": metric, "mean_rank": ranks.mean(axis=0), "wins": wins}
    table |= {"losses": played - wins, "friedman_p": friedman_p(ranks)}
    table["critical_difference"] = critical_difference(len(names), len(ranks))
    return pd.DataFrame(table).sort_values("mean_rank", kind="stable", ignore_index=True)
