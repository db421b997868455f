"""An experiment's folder: its tables, its summaries and its page."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from apdeploy.experiment.comparison import TABLES, Comparison, Failure
from apdeploy.experiment.schema import FORMAT, ExperimentFile
from apdeploy.report import experiment_tables as worded
from apdeploy.report.experiment_figures import (
    attainment_figure,
    box_figure,
    convergence_figure,
    operator_figure,
)
from apdeploy.report.ioh_export import ioh_files
from apdeploy.report.page import render
from apdeploy.report.paper import paper_files, slug
from apdeploy.report.rank_figures import rank_figure, target_figure
from apdeploy.report.style import Spec
from apdeploy.report.sweep_figures import sweep_figure
from apdeploy.report.tables import as_latex, markdown_summary
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError
from apdeploy.support.files import cannot_write
from apdeploy.support.outputs import check_destination, write_files
from apdeploy.support.ownership import own_files
from apdeploy.tables.text import read_text
from apdeploy.tables.writing import csv_text, unguarded

_FILES = (
    *(f"{name}.csv" for name in TABLES),
    "summary.md",
    "summary.tex",
    "failures.txt",
    "report.html",
    "experiment.json",
)


def open_store(folder: Path) -> Path:
    """Create the folder for finished runs, after checking that no other results would be replaced."""
    check_destination(folder, _FILES, True, "experiment")
    if others := [name for name, own in own_files(folder).items() if own.group == "run"]:
        raise InputError(f"{folder}: holds {', '.join(others)}, but no experiment. Choose another --out.")
    store = folder / "runs"
    try:
        store.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(store, error) from None
    return store


def records(table: pd.DataFrame) -> list[dict[str, object]]:
    """Rows of plain values, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")  # type: ignore[return-value]


def _figures(comparison: Comparison) -> dict[str, Any]:
    drawings = {"convergence": convergence_figure, "boxes": box_figure, "attainment": attainment_figure}
    drawings |= {"operators": operator_figure} if len(comparison.operators) else {}
    overall = {"ranks": rank_figure} if len(comparison.problems) else {}
    overall |= {"targets": target_figure} if len(comparison.targets) else {}
    return {
        "overall": {key: draw(comparison).to_dict() for key, draw in overall.items()},
        "sweeps": [sweep_figure(comparison, name).to_dict() for name in comparison.sweeps["sweep"].unique()],
        "problems": [
            {key: draw(comparison, name).to_dict() for key, draw in drawings.items()}
            for name in comparison.problems["problem"]
        ],
    }


def _by_stem(comparison: Comparison, figures: dict[str, Any]) -> dict[str, Spec]:
    found = figures["overall"] | {f"sweep-{number}": each for number, each in enumerate(figures["sweeps"], 1)}
    for number, (name, own) in enumerate(
        zip(comparison.problems["problem"], figures["problems"], strict=True), 1
    ):
        found |= {"-".join(filter(None, (str(number), slug(name), key))): each for key, each in own.items()}
    return found


def experiment_page(comparison: Comparison, figures: dict[str, Any] | None = None) -> str:
    return render(
        "experiment.html",
        figures or _figures(comparison),
        title=comparison.name,
        comparison=comparison,
        setting=worded.setting(comparison),
        names=list(comparison.problems["problem"]),
        sweeps=worded.sweep_tables(comparison),
        **worded.comparison_tables(comparison),
    )


def write_comparison(comparison: Comparison) -> None:
    tables = {name: getattr(comparison, name) for name in TABLES}
    texts = {
        f"{name}.csv": csv_text(list(table), records(table)) for name, table in tables.items() if len(table)
    }
    summaries = [
        *(each for each in worded.comparison_tables(comparison).values() if each.rows),
        *worded.sweep_tables(comparison),
    ]
    paragraphs = [comparison.settings.description, worded.setting(comparison), *comparison.notes]
    texts["summary.md"] = markdown_summary(comparison.name, paragraphs, summaries)
    texts["summary.tex"] = "\n".join(
        [
            "% Needs \\usepackage{booktabs,longtable}\n",
            *(as_latex(each, f"tab:summary-{at}") for at, each in enumerate(summaries, 1)),
        ]
    )
    texts["report.html"] = experiment_page(comparison, figures := _figures(comparison))
    if comparison.failures:
        texts["failures.txt"] = "\n".join(f"{each}\n{each.traceback}" for each in comparison.failures)
    config = comparison.settings.model_dump(exclude_none=True) | {"name": comparison.name}
    record = {
        "format": FORMAT,
        "versions": comparison.versions,
        "config": config,
        "notes": list(comparison.notes),
        "tables": {name: None if len(table) else list(table) for name, table in tables.items()},
        "failures": [
            {key: value for key, value in vars(each).items() if key != "traceback"}
            for each in comparison.failures
        ],
    }
    texts["experiment.json"] = json.dumps(record, indent=1, default=repr) + "\n"
    write_files(comparison.folder, texts, True, "experiment")
    exports: dict[str, Mapping[str, str | bytes]] = {"paper": {}, "ioh": {}}
    if comparison.settings.paper:
        exports = {
            "paper": paper_files(comparison, _by_stem(comparison, figures)),
            "ioh": ioh_files(comparison),
        }
    for name, files in exports.items():
        if files or own_files(
            comparison.folder / name
        ):  # what an earlier run wrote there would be out of date
            write_files(comparison.folder / name, files, True, "experiment")


def _read_table(path: Path, columns: list[str] | None) -> pd.DataFrame:
    """Read one table. An empty table has no file, so `columns` gives its headings instead."""
    if columns is not None:
        return pd.DataFrame(columns=columns)
    names = (
        "problem",
        "algorithm",
        "first",
        "second",
        "better",
        "error",
        "sweep",
        "key",
        "placement",
        "same_as",
    )
    converters: Any = dict.fromkeys(names, lambda text: unguarded(text) or None) | {"value": _swept_value}
    return pd.read_csv(path, converters=converters, keep_default_na=False, na_values=[""])


def _swept_value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return unguarded(text)


def load_comparison(folder: Path) -> Comparison:
    """Read an experiment's results from its tables. Neither the config nor the stored runs are needed."""
    try:
        record = json.loads(read_text(folder / "experiment.json"))
        settings = validate(ExperimentFile, record["config"], Source(str(folder / "experiment.json")))
        tables: dict[str, Any] = {
            name: _read_table(folder / f"{name}.csv", columns) for name, columns in record["tables"].items()
        }
        failures = tuple(Failure(**each, traceback="") for each in record["failures"])
    except (
        OSError,
        KeyError,
        TypeError,
        json.JSONDecodeError,
        pd.errors.ParserError,
        pd.errors.EmptyDataError,
    ) as error:
        raise InputError(f"{folder}: is damaged ({error}). Run the experiment again.") from None
    name, notes = settings.name or folder.name, tuple(record.get("notes", ()))
    return Comparison(
        name,
        settings,
        folder,
        len(tables["runs"]),
        failures,
        notes=notes,
        versions=record.get("versions", {}),
        **tables,
    )
