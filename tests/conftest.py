import json
from dataclasses import dataclass

import pytest
from typer.testing import CliRunner

from apdeploy.cli.app import app
from tests.cases import SMALL_TOML


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
