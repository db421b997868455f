"""An experiment's tables, worded for people."""

import math
from typing import Any

from apdeploy.experiment.comparison import Comparison
from apdeploy.experiment.statistics import SIGNIFICANCE
from apdeploy.report.style import LABELS
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import TextTable


def _figure(value: float, form: str = ".3f") -> str:
    return format(value, form) if math.isfinite(value) else "none"


def _p(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def setting(comparison: Comparison) -> str:
    settings = comparison.settings
    if not settings.algorithms:
        return f"Sweeps: {len(settings.sweeps)}."
    seeds, pairs = len(settings.seeds), math.comb(len(comparison.algorithms), 2)
    is_weak = (
        2 * pairs / math.comb(2 * seeds, seeds) > SIGNIFICANCE
    )  # by the least p there can be without ties
    return (
        f"Problems: {len(comparison.problems)}. Algorithms: {len(comparison.algorithms)}. "
        f"Seeds: {len(settings.seeds)}. Evaluations a run: {settings.evaluations:,}."
    ) + " With so few seeds, even a clear difference may not be significant: use more." * is_weak


def rank_table(comparison: Comparison) -> TextTable:
    p_value = comparison.ranks["friedman_p"].iloc[0]
    note = (
        f"Friedman's mean rank of the median {LABELS[comparison.settings.compare_by]}"
        f"{f' (p {_p(p_value)})' if math.isfinite(p_value) else ''}. "
        "Wins and losses count the pairwise tests that were significant."
    )
    rows = [
        [row["algorithm"], f"{row['mean_rank']:.2f}", str(row["wins"]), str(row["losses"])]
        for row in comparison.ranks.to_dict("records")
    ]
    return TextTable("Ranks", note, ["algorithm", "mean rank", "wins", "losses"], rows, "<>>>")


def problem_table(comparison: Comparison) -> TextTable:
    rows = [
        [
            *(str(row[key]) for key in ("problem", "objectives", "reference", "sites", "points")),
            _figure(row["fewest_sites"], "g"),
        ]
        for row in comparison.problems.to_dict("records")
    ]
    note = "A best-known front is the best of all that was found, and is not proven."
    headings = ["problem", "objectives", "reference front", "candidate sites", "points", "fewest sites"]
    return TextTable("Problems", note, headings, rows, "<<<>>>")


def _summary_row(row: dict[Any, Any]) -> list[str]:
    low, median, high = (_figure(row[f"hypervolume_ratio_{name}"]) for name in ("q1", "median", "q3"))
    return [
        row["problem"] + ("" if row["reference"] == "proven" else " (best-known)"),
        row["algorithm"] + (f" ({row['failed']} failed)" if row["failed"] else ""),
        f"{median} [{low}, {high}]",
        _figure(row["igd_plus_median"]),
        f"{row['share_found_median']:.0%}",
        _figure(row["fewest_sites_median"], "g"),
        f"{row['feasibility_rate']:.0%}",
        _figure(row["seconds_median"], ".2f"),
    ]


def summary_table(comparison: Comparison) -> TextTable:
    note = (
        "Medians over the seeds, with quartiles in brackets. "
        "Feasible is the share of runs that found a plan. A run that found none, or failed, scores worst."
    )
    headings = [
        "problem",
        "algorithm",
        "hypervolume ratio",
        "IGD+",
        "points found",
        "fewest",
        "feasible",
        "seconds",
    ]
    return TextTable(
        "Scores", note, headings, list(map(_summary_row, comparison.summary.to_dict("records"))), "<<>>>>>>"
    )


def pairwise_table(comparison: Comparison) -> TextTable:
    note = (
        f"Mann-Whitney tests of the {LABELS[comparison.settings.compare_by]}, "
        f"with Holm's correction within each problem, at {SIGNIFICANCE:.0%}. "
        "A12 is the chance that a run of the first beats one of the second."
    )
    rows = [
        [
            *(row[key] for key in ("problem", "first", "second")),
            _p(row["p_holm"]),
            f"{row['a12']:.2f}",
            row["better"] if isinstance(row["better"], str) else "-",
        ]
        for row in comparison.pairwise.to_dict("records")
    ]
    return TextTable(
        "Pairwise tests", note, ["problem", "first", "second", "p", "A12", "better"], rows, "<<<>><"
    )


def comparison_tables(comparison: Comparison) -> dict[str, TextTable]:
    makers = {
        "ranks": rank_table,
        "problems": problem_table,
        "scores": summary_table,
        "pairs": pairwise_table,
    }
    return {name: make(comparison) for name, make in makers.items() if comparison.settings.algorithms}


def _swept(row: dict[Any, Any]) -> str:
    if row["result"] is None or math.isnan(row["result"]):
        return "no plan"
    remark = " (fails)" if row["feasible"] is False else " (proven)" if row["proven"] is True else ""
    return QUANTITIES[row["figure"]].shown(row["result"]) + remark


def sweep_tables(comparison: Comparison) -> list[TextTable]:
    """A row for each value, and a column for each problem and placement."""
    tables = []
    for name, table in comparison.sweeps.groupby("sweep", sort=False):
        rows, has_several = table.to_dict("records"), table["problem"].nunique() > 1
        cells = {
            (row["value"], f"{row['problem']}: " * has_several + row["placement"]): _swept(row)
            for row in rows
        }
        values, columns = (list(dict.fromkeys(key[part] for key in cells)) for part in (0, 1))
        body = [
            [str(value).removesuffix(".0"), *(cells.get((value, column), "") for column in columns)]
            for value in values
        ]
        note = f"The {QUANTITIES[rows[0]['figure']].words} of each placement, as {rows[0]['key']} varies."
        tables.append(TextTable(str(name), note, [rows[0]["key"], *columns], body, ">" * (1 + len(columns))))
    return tables
