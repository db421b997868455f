"""The help of every command describes it, explains each option, and has examples that parse."""

import shlex
import subprocess
import sys

import pytest
from typer.main import get_command

from apdeploy.cli.app import app

MAIN = get_command(app)
PAGES = {"": MAIN, **MAIN.commands}

each_page = pytest.mark.parametrize("name", PAGES, ids=lambda name: name or "apdeploy")


@each_page
def test_the_help_has_examples_that_parse(name, run):
    examples = run(*name.split(), "--help").out.partition("Examples:\n")[2].partition("\n\n")[0]
    lines = [words for line in examples.splitlines() if (words := shlex.split(line, comments=True))]
    assert lines
    for program, command, *arguments in lines:
        assert (program, command) == ("apdeploy", name or command)
        MAIN.commands[command].make_context(command, arguments)


@each_page
def test_the_command_has_a_summary_and_a_description(name):
    summary, description = PAGES[name].help.split("\n\n", 1)
    assert summary.endswith(".")
    assert description.strip()


@each_page
def test_every_option_and_argument_is_explained_in_a_sentence(name):
    for parameter in PAGES[name].params:
        sentence = (parameter.help or "").partition("[default:")[0].strip()
        assert sentence[:1].isupper(), parameter.name
        assert sentence.endswith("."), parameter.name
        assert len(sentence.split()) >= 5, parameter.name


def test_the_help_does_not_load_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "apdeploy", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Examples:" in ran.stdout
    assert "numpy" not in ran.stderr
