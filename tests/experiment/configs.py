"""Small experiments for the tests."""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

OPERATORS = '''\
import os
import time

import numpy as np
from pymoo.core.mutation import Mutation

from chance import FLIP

CALLS = []


class Flip(Mutation):
    """Leans on the global generator and on state in its module, as a careless operator would."""

    def __init__(self, pause_s=0.0, **kwargs):
        super().__init__(**kwargs)
        self.pause_s = pause_s

    def _do(self, problem, X, **kwargs):
        print("mutating")
        CALLS.append(1)
        time.sleep(self.pause_s)
        return X ^ (np.random.random(X.shape) < FLIP / len(CALLS) ** 0.1)


class Raises(Mutation):
    def _do(self, problem, X, **kwargs):
        raise ZeroDivisionError("on purpose")


class Dies(Mutation):
    def _do(self, problem, X, **kwargs):
        os._exit(3)


class Sleeps(Mutation):
    def _do(self, problem, X, **kwargs):
        time.sleep(1e6)


class Peeks(Mutation):
    def _do(self, problem, X, **kwargs):
        return np.resize(problem.pareto_set().copy(), X.shape)
'''


def with_mutation(name, table):
    parameters = f'preset = "black-box", pop_size = 20, mutation = {table}'
    return f'{{ name = "{name}", algorithm = "nsga2", parameters = {{ {parameters} }} }}'


OWN = with_mutation("own", '"mine.py:Flip"')
SLOW = with_mutation("own", '{ class = "mine.py:Flip", pause_s = 0.02 }')


def write_config(algorithms, problems='"curve-37"', seeds=2, evaluations=150, more="", paper=False):
    """In a folder of its own, so that nothing is found by being in the working folder."""
    folder = Path("study")
    folder.mkdir(exist_ok=True)
    if not (folder / "mine.py").exists():
        (folder / "mine.py").write_text(OPERATORS)
        (folder / "chance.py").write_text("FLIP = 0.05\n")
    lines = [f"problems = [{problems}]", f"algorithms = [{algorithms}]", f"seeds = {seeds}"]
    text = "\n".join([*lines, f"evaluations = {evaluations}", f"paper = {str(paper).lower()}", more])
    (folder / "test.toml").write_text(text, encoding="utf-8")
    return folder / "test.toml"


def outcome(folder):
    """All that must not depend on where or when the runs were made."""
    runs = pd.read_csv(Path(folder, "runs.csv")).drop(columns="seconds").to_csv()
    return runs, Path(folder, "history.csv").read_bytes(), Path(folder, "fronts.csv").read_bytes()


def start(*arguments, **options):
    command = [sys.executable, "-m", "apdeploy", "experiment", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def stored(folder):
    return len(list(Path(folder, "runs").glob("*.json")))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
