import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from apdeploy.cli.app import app
from tests.cases import SMALL_TOML


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("APDEPLOY_CACHE", str(tmp_path.with_name(f"{tmp_path.name}-cache")))


@pytest.fixture(autouse=True)
def _ends_its_children():
    """A process that a test starts does not outlive it. joblib's pool and the browser serve many tests."""
    before = psutil.Process().children()
    yield
    for child in set(psutil.Process().children()) - set(before):
        with suppress(psutil.Error):
            if not any(
                word in " ".join(child.cmdline()) for word in ("loky", "resource_tracker", "playwright")
            ):
                for each in (*child.children(recursive=True), child):
                    each.kill()


@pytest.fixture
def small_file(tmp_path):
    path = tmp_path / "line.toml"
    path.write_text(SMALL_TOML)
    return path


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run():
    """The command, in this process. An exception that escapes it fails the test."""

    def invoke(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        return Ran(result.exit_code, result.stdout, result.stderr)

    return invoke


@pytest.fixture
def case():
    """Copies a folder of tests/data/cases into the scratch folder."""
    return lambda name: shutil.copytree(Path(__file__).parent / "data/cases" / name, ".", dirs_exist_ok=True)
