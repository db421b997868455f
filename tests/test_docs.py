"""The manual's examples run, and its figures are the product's."""

import re

import numpy as np
import pytest

import apdeploy
from apdeploy.scenario.fields import Table
from apdeploy.scenario.tunnel import schema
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


def test_every_scenario_key_and_public_name_is_documented():
    tables = [each for each in Table.__subclasses__() if each.__module__ == schema.__name__]
    keys = {field.alias or key for table in tables for key, field in table.model_fields.items()}
    assert [key for key in keys if key not in text_of("scenarios.md")] == []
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
