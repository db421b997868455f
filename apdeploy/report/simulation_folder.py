"""A simulation's tables, its page and its folder."""

import json
import math
from typing import Any

from apdeploy.pareto.run_folder import RUN_FORMAT
from apdeploy.report.page import render
from apdeploy.report.plan_page import settings_tables
from apdeploy.report.simulation_figures import error_rate_figure, link_figure, time_distance_figure
from apdeploy.report.tables import markdown_summary
from apdeploy.simulation.figures import WORDS
from apdeploy.simulation.study import Simulation
from apdeploy.support.outputs import versions
from apdeploy.support.wording import TextTable, counted
from apdeploy.tables.writing import csv_text

_COMPARED = ("loss_rate", "error_rate", "mean_snir_db", "longest_gap_s", "handovers", "mean_delay_s")


def _shown(found: dict[str, Any]) -> str:
    def number(value: float, digits: int) -> str:
        return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"

    if found["mean"] is None:
        return "-"
    half = 0.0 if found["high"] is None else found["high"] - found["mean"]
    return number(found["mean"], 3) + f" ± {number(half, 2)}" * (half > 1e-9 * abs(found["mean"]))


def setting(simulation: Simulation) -> str:
    setup = next(iter(simulation.setups.values()))
    trains, seeds = counted(setup.keys.trains, "train"), counted(len(simulation.seeds), "seed")
    return f"{trains} over {setup.route.length_m / 1000:,.1f} km ({setup.route.name}), with {seeds}."


def simulation_tables(simulation: Simulation) -> list[TextTable]:
    first, *others = plans = simulation.to_dict()["plans"]
    rows = [["sites", *(str(plan["sites"]) for plan in plans)]]
    rows += [[words, *(_shown(plan["figures"][name]) for plan in plans)] for name, words in WORDS.items()]
    note = (
        "Means over the seeds, with 95 % confidence intervals. "
        "Delay is against the same run with an ideal radio."
    )
    tables = [
        TextTable(
            "Results", note, ["figure", *(plan["plan"] for plan in plans)], rows, "<" + ">" * len(plans)
        )
    ]
    if others:
        rows = [[WORDS[name], *(_shown(plan["differences"][name]) for plan in others)] for name in _COMPARED]
        headings = [f"less {first['plan']}", *(plan["plan"] for plan in others)]
        note = "Paired seed by seed. A difference that is smaller than its interval is not shown to be real."
        tables.append(TextTable("Differences", note, headings, rows, "<" + ">" * len(others)))
    return tables


SIMULATION_FILES = ("report.html", "seeds.csv", "summary.md", "simulation.json")


def simulation_texts(simulation: Simulation) -> dict[str, str]:
    scenario, record, tables = simulation.scenario, simulation.to_dict(), simulation_tables(simulation)
    data = {
        "journeys": [time_distance_figure(simulation, plan).to_dict() for plan in simulation.runs],
        "link": link_figure(simulation).to_dict(),
        "errors": error_rate_figure(simulation).to_dict(),
    }
    context = {"simulation": simulation, "setting": setting(simulation), "tables": tables}
    rows = [
        {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in row.items()}
        for row in simulation.rows
    ]
    record |= {"format": RUN_FORMAT, "versions": versions(), "scenario": scenario.to_dict()}
    return {
        "report.html": render(
            "simulation.html",
            data,
            title=scenario.name,
            assumptions=settings_tables(record["settings"]),
            **context,
        ),
        "seeds.csv": csv_text(list(rows[0]), rows),
        "summary.md": markdown_summary(
            scenario.name, [scenario.settings.description, setting(simulation), *simulation.warnings], tables
        ),
        "simulation.json": json.dumps(record, indent=1, allow_nan=False) + "\n",
    }
