"""The manual's examples run, and its figures are the product's."""

import re
from importlib import import_module

import numpy as np
import pytest

import apdeploy
from apdeploy.scenario.fields import Table
from tests.cases import ROOT, published

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("code", re.findall(r"```python\n(.*?)```", text_of("python.md"), re.DOTALL), ids=len)
def test_python_examples_run(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("module", "pages"),
    [
        ("scenario.tunnel.schema", ["tunnel-files.md", "simulation.md", "measurements.md"]),
        (
            "scenario.mainline.schema",
            ["mainline-files.md", "simulation.md", "tunnel-files.md", "measurements.md"],
        ),
        ("scenario.fading.schema", ["fading.md", "tunnel-files.md"]),
        ("scenario.simulation", ["simulation.md"]),
        ("experiment.schema", ["experiments.md"]),
    ],
)
def test_every_key_is_documented(module, pages):
    members = vars(import_module(f"apdeploy.{module}")).values()
    tables = [each for each in members if isinstance(each, type) and issubclass(each, Table)]
    keys = {field.alias or key for table in tables for key, field in table.model_fields.items()}
    assert [key for key in keys if not any(key in text_of(page) for page in pages)] == []


def test_the_worked_example_shows_the_shipped_files():
    for name in ("hop.py", "own-mutation.toml"):
        assert (ROOT / "experiments" / name).read_text() in text_of("operators.md")


def test_every_public_name_is_documented():
    assert [name for name in apdeploy.__all__ if name not in text_of("python.md")] == []


def test_the_readme_shows_real_output(run):
    (shown,) = re.findall(r"```text\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    assert set(shown.splitlines()) - {"..."} <= set(run("solve", "hefei").out.splitlines())


def test_the_six_joint_table_has_the_printed_figures_and_ours():
    rows = published("tunnel6_plans")
    ours = apdeploy.get_problem("tunnel6").figures(np.array([list(map(int, row["plan"])) for row in rows]))
    for index, row in enumerate(rows):
        worst, mean, cost = (ours[name][index] for name in ("max_outage", "mean_outage", "weighted_cost"))
        cells = [row["plan"], row["max_outage_x100"], f"{100 * worst:.3f}", row["mean_outage_x1000"]]
        assert " | ".join([*cells, f"{1000 * mean:.3f}", row["cost"], f"{cost:.1f}"]) in text_of(
            "published.md"
        )
    assert rows[ours["weighted_cost"].argmin()]["plan"] == "001110"


def test_how_the_hefei_count_depends_on_the_assumptions():
    counts = [apdeploy.solve("hefei", overrides={"tunnel.width_m": each}).choose().count for each in (6, 4)]
    assert counts == [51, 53]
    stricter = apdeploy.solve("hefei", overrides={"radio.protection_ratio_db": -13})
    assert stricter.to_frame()["section"].nunique() == 6  # the curved ones
    assert sum(bool(each.faults) for each in apdeploy.evaluate("hefei", "thesis-fewest").sections) == 4
