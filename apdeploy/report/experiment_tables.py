"""An experiment's tables, formatted for reading."""

import math
from typing import Any

from apdeploy.algorithms.operator_counts import COUNTS
from apdeploy.experiment.comparison import Comparison
from apdeploy.experiment.statistics import SIGNIFICANCE, quantile
from apdeploy.report.style import LABELS
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import TextTable, listed


def _formatted(value: float, form: str = ".3f") -> str:
    return format(value, form) if math.isfinite(value) else "none"


def score_text(metric: str, value: float) -> str:
    """Format a score so that only a perfect one looks perfect.

    A ratio is rounded down, and a small distance is not shown as 0.
    """
    if not math.isfinite(value):
        return "none"
    if metric == "hypervolume_ratio":
        return f"{math.floor(1000 * value + 1e-9) / 1000:.3f}"
    if metric == "share_found":
        return f"{math.floor(100 * value + 1e-9)}%"
    if metric in ("igd_plus", "epsilon_additive"):
        return "<0.001" if 0 < value < 0.001 else f"{value:.3f}"
    return format(value, ".2f" if metric == "seconds" else "g")


def _number(row: dict[Any, Any], key: str) -> float:
    """Return a value as a float, or NaN if it is missing, as it may be in a folder from an older release."""
    return math.nan if row.get(key) is None else float(row[key])


def _p(value: float) -> str:
    if math.isnan(value):
        return "no test"
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def setting(comparison: Comparison) -> str:
    settings = comparison.settings
    if not settings.algorithms:
        return f"Sweeps: {len(settings.sweeps)}."
    seeds, pairs = len(settings.seeds), math.comb(len(comparison.algorithms), 2)
    is_weak = (
        2 * pairs / math.comb(2 * seeds, seeds) > SIGNIFICANCE
    )  # compares the smallest p-value that is possible without ties
    return (
        f"Problems: {len(comparison.problems)}. Algorithms: {len(comparison.algorithms)}. "
        f"Seeds: {len(settings.seeds)}. Evaluations a run: {settings.evaluations:,}."
        + "".join(f" Suite version: {each}." for each in filter(None, [comparison.versions.get("suite")]))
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
            _formatted(row["fewest_sites"], "g"),
            f"{bound:,.10g}" if (bound := _number(row, "lower_bound")) == bound else "",
        ]
        for row in comparison.problems.to_dict("records")
    ]
    note = (
        "A best-known front is the best of all that was found, and is not proven. No plan's count or cost is "
        "below the bound."
    )
    headings = [
        "problem",
        "objectives",
        "reference front",
        "candidate sites",
        "points",
        "fewest sites",
        "bound",
    ]
    return TextTable("Problems", note, headings, rows, "<<<>>>>")


def _summary_row(row: dict[Any, Any]) -> list[str]:
    low, median, high = (
        score_text("hypervolume_ratio", row[f"hypervolume_ratio_{name}"]) for name in ("q1", "median", "q3")
    )
    return [
        row["problem"] + ("" if row["reference"] == "proven" else " (best-known)"),
        row["algorithm"] + (f" ({row['failed']} failed)" if row["failed"] else ""),
        f"{median} [{low}, {high}]",
        score_text("igd_plus", row["igd_plus_median"]),
        score_text("epsilon_additive", row["epsilon_additive_median"])
        if "epsilon_additive_median" in row
        else "",
        score_text("share_found", row["share_found_median"]),
        _formatted(row["fewest_sites_median"], "g"),
        score_text("share_found", row["feasibility_rate"]),
        _formatted(row["seconds_median"], ".2f"),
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
        "epsilon",
        "points found",
        "fewest",
        "feasible",
        "seconds",
    ]
    return TextTable(
        "Scores", note, headings, list(map(_summary_row, comparison.summary.to_dict("records"))), "<<>>>>>>>"
    )


def pairwise_table(comparison: Comparison) -> TextTable:
    note = (
        f"Mann-Whitney tests of the {LABELS[comparison.settings.compare_by]}, "
        f"with Holm's correction within each problem, at {SIGNIFICANCE:.0%}. "
        "An algorithm that draws no random numbers runs once. Its score gets a sign test, and its time gets "
        "no test. A12 is the chance that a run of the first beats one of the second."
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


def work_table(comparison: Comparison) -> TextTable:
    note = (
        "A black-box algorithm sees only the objectives and constraints of the plans that it evaluates. A "
        "grey-box one also uses their parts, such as the outage in each cell. Examined plans are those that "
        "the model looked at without an evaluation. Estimated plans were judged from earlier evaluations, "
        "with no work by the model. Each number is a mean over the runs."
    )
    keys, rows = ["evaluations", "examined", "estimated"], []
    for name, own in comparison.runs.groupby("algorithm", sort=False) if "access" in comparison.runs else ():
        means = own[keys].astype(float).mean()
        label = listed(sorted(own["access"].dropna().unique()))
        rows.append([str(name), label, *(f"{each:,.0f}" if each == each else "" for each in means)])
    return TextTable(
        "Work beside the budget", note, ["algorithm", "access", "evaluated", *keys[1:]], rows, "<<>>>"
    )


def target_table(comparison: Comparison) -> TextTable:
    note = (
        "The median number of evaluations that a run took to reach each hypervolume ratio. A dash means that "
        "half of the runs or more did not reach it."
    )
    targets, rows = comparison.settings.targets, []
    for names, own in (
        comparison.targets.groupby(["problem", "algorithm"], sort=False) if len(comparison.targets) else ()
    ):
        medians = [quantile(own.loc[own["target"] == each, "evaluations"], 0.5) for each in targets]
        rows.append([*map(str, names), *(f"{each:,.0f}" if math.isfinite(each) else "-" for each in medians)])
    headings = ["problem", "algorithm", *(f"{each:g}" for each in targets)]
    return TextTable("Evaluations to reach a target", note, headings, rows, "<<" + ">" * len(targets))


def operator_table(comparison: Comparison) -> TextTable:
    note = (
        "An operator's children are the plans that it made or changed, and a duplicate is one that the run "
        "had already. The next two shares are of the evaluated plans that it had a hand in. All problems and "
        "seeds are pooled, and children and seconds are means for a run."
    )
    table, rows = comparison.operators, []
    if len(table):
        table = table[table["evaluations"] == comparison.settings.evaluations]
        for (name, role, operator), own in table.groupby(["algorithm", "role", "operator"], sort=False):
            mean = own[list(COUNTS)].sum() / len(
                table.loc[table["algorithm"] == name, ["problem", "seed"]].drop_duplicates()
            )
            shares = [
                f"{mean[part] / mean[whole]:.1%}" if mean[whole] else "-"
                for part, whole in (
                    ("duplicates", "children"),
                    ("feasible", "evaluated"),
                    ("entered", "evaluated"),
                )
            ]
            rows.append(
                [
                    str(name),
                    str(role),
                    str(operator),
                    f"{mean['children']:,.0f}",
                    *shares,
                    f"{mean['seconds']:.3f}",
                ]
            )
    rows.sort(key=lambda row: comparison.algorithms.index(row[0]))
    headings = [
        "algorithm",
        "role",
        "operator",
        "children",
        "duplicates",
        "feasible",
        "enter the front",
        "seconds",
    ]
    return TextTable("Operators", note, headings, rows, "<<<>>>>>")


def comparison_tables(comparison: Comparison) -> dict[str, TextTable]:
    makers = {
        "ranks": rank_table,
        "problems": problem_table,
        "scores": summary_table,
        "work": work_table,
        "targets": target_table,
        "operators": operator_table,
        "pairs": pairwise_table,
    }
    return {name: make(comparison) for name, make in makers.items() if comparison.settings.algorithms}


def _swept(row: dict[Any, Any]) -> str:
    if row["result"] is None or math.isnan(row["result"]):
        return "no plan"
    remark = " (fails)" if row["feasible"] is False else " (proven)" if row["proven"] is True else ""
    return QUANTITIES[row["figure"]].shown(row["result"]) + remark


def sweep_tables(comparison: Comparison) -> list[TextTable]:
    """Make a table for each sweep, with a row for each value and a column for each problem and placement."""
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
