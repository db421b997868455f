"""The manual's examples run, and its figures are the product's."""

import re
import shlex
import shutil
import tomllib
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command

import apdeploy
from apdeploy.cli.app import app
from apdeploy.scenario.fields import Table
from tests import maps
from tests.cases import ROOT, published

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks_of(page):
    return re.findall(r'```(\w+)(?: title="(.+?)")?\n(.*?)```', page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_a_pages_commands_and_examples_run_in_order(page, run, capsys):
    """A block with a title is a file. Lines that install or test are run by .ci/run."""
    shutil.copytree(ROOT / "experiments", "experiments")
    maps.geojson("city.geojson")
    for language, title, text in blocks_of(page):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
            assert capsys.readouterr().out
        elif language == "toml":
            assert tomllib.loads(text)
        elif language == "sh":
            for line in re.findall(r"(?:^|&& )apdeploy (.*)", text, re.MULTILINE):
                ran = run(*shlex.split(line, comments=True))
                assert ran.status == int("# fails" in line), f"{line}: {ran.err}"


def test_every_option_is_documented():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    options = {
        flag for each in get_command(app).commands.values() for one in each.params for flag in one.opts
    }
    assert [flag for flag in options if flag.startswith("--") and flag not in manual] == []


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
    assert [row for row in rows.values() if " | ".join(row) not in text_of("published.md")] == []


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
