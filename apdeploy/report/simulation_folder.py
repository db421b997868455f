"""A simulation's tables, its page and its folder."""

import json
import math
from typing import Any

from apdeploy.pareto.run_folder import RUN_FORMAT
from apdeploy.report.assumptions import settings_table
from apdeploy.report.page import render
from apdeploy.report.simulation_figures import error_rate_figure, link_figure, time_distance_figure
from apdeploy.report.tables import markdown_summary
from apdeploy.simulation.metrics import WORDS
from apdeploy.simulation.study import Simulation
from apdeploy.support.outputs import versions
from apdeploy.support.wording import TextTable, counted
from apdeploy.tables.writing import csv_text

_COMPARED = ("loss_rate", "error_rate", "mean_snir_db", "longest_gap_s", "handovers", "mean_delay_s")


_RATES = ("loss_rate", "error_rate", "mean_ber", "max_ber")
_LEAST_RATE = 1e-12  # lower rates are only extrapolated by the formula, and could not be measured
_LEAST_DRAWN_SHARE = 1e-3


def _shown(found: dict[str, Any], name: str) -> str:
    def number(value: float, digits: int) -> str:
        return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"

    if found["mean"] is None:
        return "-"
    if name in _RATES and abs(found["mean"]) < _LEAST_RATE and (found["mean"] or name != "loss_rate"):
        return f"< {_LEAST_RATE:g}"
    half = 0.0 if found["high"] is None else found["high"] - found["mean"]
    return number(found["mean"], 3) + f" ± {number(half, 2)}" * (
        half > max(1e-9 * abs(found["mean"]), _LEAST_RATE)
    )


def setting(simulation: Simulation) -> str:
    setup = next(iter(simulation.setups.values()))
    trains, seeds = counted(setup.keys.trains, "train"), counted(len(simulation.seeds), "seed")
    return f"{trains} over {setup.route.length_m / 1000:,.1f} km ({setup.route.name}), with {seeds}."


def simulation_tables(simulation: Simulation) -> list[TextTable]:
    first, *others = plans = simulation.to_dict()["plans"]
    rows = [["sites", *(str(plan["sites"]) for plan in plans)]]
    rows += [
        [words, *(_shown(plan["figures"][name], name) for plan in plans)] for name, words in WORDS.items()
    ]
    note = (
        "Means over the seeds, with 95 % confidence intervals. "
        "Delay is measured against the same run with an ideal radio."
    )
    tables = [
        TextTable(
            "Results", note, ["metric", *(plan["plan"] for plan in plans)], rows, "<" + ">" * len(plans)
        )
    ]
    if others:
        rows = [
            [WORDS[name], *(_shown(plan["differences"][name], name) for plan in others)] for name in _COMPARED
        ]
        headings = [f"minus {first['plan']}", *(plan["plan"] for plan in others)]
        note = (
            "The runs are paired by seed. A difference that is smaller than its interval may be due to "
            "chance."
        )
        tables.append(TextTable("Differences", note, headings, rows, "<" + ">" * len(others)))
    return tables


def _verdict(simulation: Simulation, plan: str) -> dict[str, Any]:
    """Summarise a plan by its worst seed, so that one bad run is not hidden by an average."""
    rows = [row for row in simulation.rows if row["plan"] == plan]
    stuck, delay_s = (
        sum(bool(run.stuck) for run in simulation.runs[plan]),
        max(row["max_delay_s"] for row in rows),
    )
    sent, lost = (round(sum(row[name] for row in rows)) for name in ("packets_sent", "packets_lost"))
    words = "No train was delayed" if delay_s < 0.05 else f"Trains were delayed by up to {delay_s:,.1f} s"
    return {
        "plan": plan,
        "is_good": not stuck and delay_s < 0.05,
        "words": f"A train could not finish in {stuck} of {counted(len(rows), 'run')}" if stuck else words,
        "is_feasible": plan not in simulation.faults,
        "lost": f"{lost:,}",
        "sent": f"of {sent:,} in all runs",
        "gap": f"{max(row['longest_gap_s'] for row in rows):,.1f} s",
    }


def _figures(simulation: Simulation) -> dict[str, Any]:
    """Return the page's figures. One that would be empty is None."""
    tallies = [run.tally for runs in simulation.runs.values() for run in runs]
    has_errors = any(
        1 - simulation.error_rate_shares(plan)[0] > _LEAST_DRAWN_SHARE
        for plan, runs in simulation.runs.items()
        if any(sum(run.tally.heard) for run in runs)
    )
    return {
        "journeys": [time_distance_figure(simulation, plan).to_dict() for plan in simulation.runs],
        "link": link_figure(simulation).to_dict() if any(sum(each.heard) for each in tallies) else None,
        "errors": error_rate_figure(simulation).to_dict() if has_errors else None,
    }


SIMULATION_FILES = ("report.html", "seeds.csv", "summary.md", "simulation.json")


def simulation_texts(simulation: Simulation) -> dict[str, str]:
    scenario, record, tables = simulation.scenario, simulation.to_dict(), simulation_tables(simulation)
    data, settings = _figures(simulation), list(record["settings"].items())
    middle = next(at for at, (key, _) in enumerate(settings) if key == "interval_s")
    context = {"simulation": simulation, "setting": setting(simulation), "tables": tables, "drawn": data}
    context["verdicts"] = [_verdict(simulation, plan) for plan in simulation.runs]
    rows = [
        {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in row.items()}
        for row in simulation.rows
    ]
    record |= {"format": RUN_FORMAT, "versions": versions(), "scenario": scenario.to_dict()}
    return {
        "report.html": render(
            "simulation.html",
            data,
            title=scenario.settings.title_block["project"] or scenario.name,
            assumptions=[
                settings_table(title, "simulation", dict(keys))
                for title, keys in (("Trains", settings[:middle]), ("Radio link", settings[middle:]))
            ],
            **context,
        ),
        "seeds.csv": csv_text(list(rows[0]), rows),
        "summary.md": markdown_summary(
            scenario.name, [scenario.settings.description, setting(simulation), *simulation.warnings], tables
        ),
        "simulation.json": json.dumps(record, indent=1, allow_nan=False) + "\n",
    }
