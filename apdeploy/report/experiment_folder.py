"""An experiment's folder: its tables, its summaries and its page."""

import json
from pathlib import Path

import pandas as pd

from apdeploy.errors import InputError
from apdeploy.experiment.comparison import TABLES, Comparison, Failure
from apdeploy.experiment.schema import FORMAT, ExperimentFile
from apdeploy.files import cannot_write, check_writable, replace_files
from apdeploy.pareto.run_folder import versions
from apdeploy.report import experiment_tables as worded
from apdeploy.report.experiment_figures import attainment_figure, box_figure, convergence_figure, rank_figure
from apdeploy.report.page import render
from apdeploy.report.tables import as_latex, as_markdown, markdown_text
from apdeploy.scenario.messages import Source, validate
from apdeploy.scenario.tables import csv_text, unguarded
from apdeploy.scenario.text import read_text

_FILES = (*(f"{name}.csv" for name in TABLES), "summary.md", "summary.tex", "failures.txt", "report.html")


def open_store(folder: Path) -> Path:
    """The folder for finished runs, once it is clear that no other kind of result would be overwritten."""
    check_writable(folder)
    store = folder / "runs"
    taken = [name for name in (*_FILES, "run.json") if (folder / name).exists()]
    if taken and not (store.is_dir() or (folder / "experiment.json").exists()):
        raise InputError(f"{folder}: holds {', '.join(taken)}, but no experiment. Choose another --out.")
    try:
        store.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(store, error) from None
    return store


def records(table: pd.DataFrame) -> list[dict[str, object]]:
    """Rows of plain values, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")  # type: ignore[return-value]


def experiment_page(comparison: Comparison) -> str:
    figures = {"convergence": convergence_figure, "boxes": box_figure, "attainment": attainment_figure}
    names = list(comparison.problems["problem"])
    data = {
        "ranks": rank_figure(comparison).to_dict(),
        "problems": [
            {key: draw(comparison, name).to_dict() for key, draw in figures.items()} for name in names
        ],
    }
    return render(
        "experiment.html",
        data,
        title=comparison.name,
        comparison=comparison,
        setting=worded.setting(comparison),
        names=names,
        ranks=worded.rank_table(comparison),
        problems=worded.problem_table(comparison),
        scores=worded.summary_table(comparison),
        pairs=worded.pairwise_table(comparison),
    )


def write_comparison(comparison: Comparison) -> None:
    tables = {name: getattr(comparison, name) for name in TABLES}
    texts = {f"{name}.csv": csv_text(list(table), records(table)) for name, table in tables.items()}
    makers = (worded.rank_table, worded.problem_table, worded.summary_table, worded.pairwise_table)
    summaries = [table for make in makers if (table := make(comparison)).rows]
    opening = [
        f"# {markdown_text(comparison.name)}",
        markdown_text(comparison.settings.description),
        worded.setting(comparison),
    ]
    texts["summary.md"] = "\n".join(
        [*(f"{line}\n" for line in opening if line), *map(as_markdown, summaries)]
    )
    texts["summary.tex"] = "\n".join(
        ["% Needs \\usepackage{booktabs,longtable}\n", *map(as_latex, summaries)]
    )
    texts["report.html"] = experiment_page(comparison)
    if comparison.failures:
        texts["failures.txt"] = "\n".join(f"{each}\n{each.traceback}" for each in comparison.failures)
    config = comparison.settings.model_dump(exclude_none=True) | {"name": comparison.name}
    record = {
        "format": FORMAT,
        "versions": versions(),
        "config": config,
        "failures": [
            {key: value for key, value in vars(each).items() if key != "traceback"}
            for each in comparison.failures
        ],
    }
    texts["experiment.json"] = json.dumps(record, indent=1, default=repr) + "\n"
    replace_files(comparison.folder, texts)
    if not comparison.failures:
        (comparison.folder / "failures.txt").unlink(missing_ok=True)


def load_comparison(folder: Path) -> Comparison:
    """From the folder's tables, so it needs neither the config nor the stored runs."""
    try:
        record = json.loads(read_text(folder / "experiment.json"))
        settings = validate(ExperimentFile, record["config"], Source(str(folder / "experiment.json")))
        names = dict.fromkeys(
            ("problem", "algorithm", "first", "second", "better", "error"),
            lambda text: unguarded(text) or None,
        )
        tables = {
            name: pd.read_csv(folder / f"{name}.csv", converters=names, keep_default_na=False, na_values=[""])
            for name in TABLES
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
    return Comparison(settings.name or folder.name, settings, folder, len(tables["runs"]), failures, **tables)
