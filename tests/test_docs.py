"""The manual's examples run, its reference is complete, and its values are the product's."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from pydantic import BaseModel
from typer.main import get_command

import apdeploy
from apdeploy.cli.app import app
from tests import maps
from tests.cases import ROOT, published

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
NOTEBOOK = ROOT / "examples/planning.ipynb"
SLOW_PAGES = {
    "reference/choosing.md",
    "tutorials/operator.md",
    "tutorials/main-line.md",
    "reference/experiments.md",
    "tutorials/comparing-algorithms.md",
}
BLOCK = re.compile(r'```(\w+)(?: title="(.+?)")?\n(.*?)```', re.DOTALL)
COMMANDS = get_command(app).commands


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(DOCS if DOCS in page.parents else ROOT).as_posix()


def code_words(text):
    """The whole words that a text has in code formatting, outside its examples."""
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", BLOCK.sub("", text)))))


def reference_words(*pages):
    return set().union(*(code_words(text_of(f"reference/{page}.md")) for page in pages))


@pytest.fixture
def _children_find_the_checkout(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def run_python(arguments):
    """In a process of its own, so that a model that it registers does not reach other tests."""
    command, _, target = arguments.partition(" > ")
    ran = subprocess.run([sys.executable, *shlex.split(command)], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    if target:
        Path(target).write_text(ran.stdout, encoding="utf-8")
    return ran.stdout


def run_commands(run, script):
    """Gives all that they printed. Lines that install or test are run by .ci/run."""
    printed = ""
    for program, line in re.findall(r"(?:^|&& )(apdeploy|python) (.*)", script, re.MULTILINE):
        if program == "python":
            printed += run_python(line)
        else:
            ran = run(*shlex.split(line, comments=True))
            expected = 2 if "# refused" in line else int("# fails" in line)
            assert ran.status == expected, f"{line}: {ran.out}{ran.err}"
            printed += ran.out + ran.err
    return printed


@pytest.mark.usefixtures("_children_find_the_checkout")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name_of(page), marks=[pytest.mark.slow] * (name_of(page) in SLOW_PAGES))
        for page in PAGES
        if BLOCK.search(text_of(page))
    ],
)
def test_a_pages_commands_and_examples_run_in_order(page, run, capsys):
    """CONTRIBUTING.md says what is done with each kind of block."""
    shutil.copytree(ROOT / "experiments", "experiments")
    maps.geojson("city.geojson")
    printed = ""
    for language, title, text in BLOCK.findall(text_of(page)):
        if title == "Output":
            for line in set(text.splitlines()) - {"..."}:
                assert " ".join(line.split()) in " ".join(printed.split())
        elif title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
            assert capsys.readouterr().out
        elif language == "toml":
            tomllib.loads(text)
        elif language == "sh":
            printed = run_commands(run, text)


@pytest.mark.slow
@pytest.mark.parametrize("line", re.findall(r"\| `apdeploy ((?:(?!FILE)[^`])+)` \|", text_of(PAGES[0])))
def test_the_commands_in_the_readmes_table_run(line, run):
    shutil.copytree(ROOT / "experiments", "experiments")
    run_commands(run, f"apdeploy {line}")


@pytest.mark.slow
@pytest.mark.usefixtures("_children_find_the_checkout")
def test_the_notebook_runs():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    nbclient.execute(nbformat.read(NOTEBOOK, as_version=4), cwd=".")


def test_the_notebook_is_stored_without_outputs():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / (path or page.name)
        assert target.is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(target)), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_in_its_commands_reference(command):
    section = text_of("reference/commands.md").split(f"\n## {command}\n")[1].split("\n## ")[0]
    flags = {flag for each in COMMANDS[command].params for flag in each.opts if flag.startswith("--")}
    assert flags - code_words(section) == set()


def keys_in(annotation):
    """The keys of every table within a type, however deeply it is nested."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield field.alias or key
            yield from keys_in(field.annotation)
    for inner in get_args(annotation):
        yield from keys_in(inner)


SHARED_PAGES = ["scenarios", "tables", "measurements", "simulation"]


@pytest.mark.parametrize(
    ("module", "model", "pages"),
    [
        ("scenario.tunnel.schema", "TunnelFile", ["tunnel-scenarios", *SHARED_PAGES]),
        ("scenario.mainline.schema", "MainlineFile", ["main-line-scenarios", *SHARED_PAGES]),
        ("scenario.fading.schema", "FadingFile", ["fading-scenarios", "scenarios", "tables"]),
        ("simulation.config", "SimulationFile", ["simulation"]),
        ("experiment.schema", "ExperimentFile", ["experiments"]),
    ],
)
def test_every_key_is_in_the_reference(module, model, pages):
    keys = set(keys_in(getattr(import_module(f"apdeploy.{module}"), model)))
    assert keys - reference_words(*pages) == set()


@pytest.mark.parametrize(
    ("module", "page"),
    [
        ("apdeploy", "python"),
        ("apdeploy.report", "python"),
        ("apdeploy.operators", "operators"),
        ("apdeploy.propagation", "extending"),
    ],
)
def test_every_public_name_is_in_the_reference(module, page):
    assert set(import_module(module).__all__) - reference_words(page) == set()


def test_the_citation_has_the_packages_version():
    version = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in text_of(ROOT / "CITATION.cff")


def test_the_verdicts_on_the_published_hefei_plans_are_the_products():
    front, names = apdeploy.solve("hefei").to_frame(), ["count", "max_outage", "mean_outage"]
    rows = {name: [name, str(own["count"].min())] for name, own in front.groupby("section")}
    for reference in ("thesis-fewest", "thesis-lowest-mean", "original"):
        for plan in apdeploy.evaluate("hefei", reference).to_dict()["sections"]:
            ratios = front.loc[front["section"] == plan["section"], names].to_numpy() / [
                plan[each] for each in names
            ]
            is_dominated = np.any((ratios.max(axis=1) < 1 + 1e-7) & (ratios.min(axis=1) < 1 - 1e-7))
            worst = max(plan["max_outage"], plan["failure_outage"])
            verdict = "dominated" if is_dominated else "on the front"
            rows[plan["section"]].append(
                f"{plan['count']}, " + (verdict if plan["feasible"] else f"**fails** at {100 * worst:.1f} %")
            )
    assert [row for row in rows.values() if " | ".join(row) not in text_of("models/published-cases.md")] == []


def test_the_six_joint_table_has_the_printed_values_and_ours():
    rows = published("tunnel6_plans")
    ours = apdeploy.get_problem("tunnel6").figures(np.array([list(map(int, row["plan"])) for row in rows]))
    for index, row in enumerate(rows):
        worst, mean, cost = (ours[name][index] for name in ("max_outage", "mean_outage", "weighted_cost"))
        cells = [row["plan"], row["max_outage_x100"], f"{100 * worst:.3f}", row["mean_outage_x1000"]]
        assert " | ".join([*cells, f"{1000 * mean:.3f}", row["cost"], f"{cost:.1f}"]) in text_of(
            "models/published-cases.md"
        )
    assert rows[ours["weighted_cost"].argmin()]["plan"] == "001110"


def test_how_the_hefei_count_depends_on_the_assumptions():
    counts = [apdeploy.solve("hefei", overrides={"tunnel.width_m": each}).choose().count for each in (6, 4)]
    assert counts == [51, 53]
    stricter = apdeploy.solve("hefei", overrides={"radio.protection_ratio_db": -13})
    assert stricter.to_frame()["section"].nunique() == 6  # the curved ones
    assert sum(bool(each.faults) for each in apdeploy.evaluate("hefei", "thesis-fewest").sections) == 4
