"""Ctrl-C, time limits, failed writes and a lack of memory all keep the best plan in hand."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import apdeploy
from apdeploy.algorithms import solving
from apdeploy.algorithms.mainline import cheapest
from apdeploy.problems.mainline import problem
from apdeploy.support import clock, files
from tests.cases import SMALL_TOML

posix_only = pytest.mark.skipif(os.name != "posix", reason="signals a process group")


@contextmanager
def started(*arguments):
    """The command in a process group of its own, which ends with the block however the block ends."""
    with subprocess.Popen(
        [sys.executable, "-m", "apdeploy", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def interrupt(process):
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=120)  # returns once no worker holds the pipes
    assert (process.returncode, "Traceback" in err) == (130, False)
    return out


BRUTE_FORCE = (
    "solve",
    "hefei/YGR-FXA",
    "--algorithm",
    "bfs",
    "--set",
    "grid.site_spacing_m=31",
    "--jobs",
    "2",
)


@posix_only
@pytest.mark.slow
def test_ctrl_c_stops_the_workers_and_saves_the_plan_in_hand():
    with started(*BRUTE_FORCE, "--out", "run") as process:
        next(line for line in process.stderr if " plans" in line)
        out = interrupt(process)
    assert "stopped with Ctrl-C" in out
    front = apdeploy.load_run("run")
    assert (front.proven, front.choose().feasible) == (False, True)


@posix_only
def test_ctrl_c_while_the_workers_are_loading_is_clean_too():
    with started(*BRUTE_FORCE) as process:
        while len(psutil.Process(process.pid).children()) < 4:  # two trackers, and two workers
            time.sleep(0.01)
        time.sleep(0.1)
        interrupt(process)


@posix_only
@pytest.mark.slow
def test_ctrl_c_reaches_the_searches_of_sections_in_workers():
    Path("line.toml").write_text(SMALL_TOML + '[[sections]]\nname = "B-C"\nlength_m = 800\n')
    with started(
        "solve",
        "line.toml",
        "--algorithm",
        "nsga2",
        "--evaluations",
        "1000000000",
        "--set",
        "grid.site_spacing_m=10",
        "--jobs",
        "2",
        "--json",
    ) as process:
        while sum(each.cpu_times().user > 3 for each in psutil.Process(process.pid).children()) < 2:
            time.sleep(0.1)
        found = json.loads(interrupt(process))
    assert (found["feasible"], found["proven"], found["error"]) == (True, False, "Stopped.")


@pytest.fixture
def ctrl_c_works():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.usefixtures("ctrl_c_works")
@pytest.mark.parametrize(
    ("name", "words"), [("mesh", "the cheapest plan"), ("mesh", "the front"), ("curve-521", "plans of 2")]
)
def test_in_python_the_interrupt_carries_the_front(name, words):
    pressed = []

    def press(share, activity):
        if words in activity and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    with pytest.raises(KeyboardInterrupt) as stopped:
        apdeploy.solve(name, progress=press)
    front = stopped.value.front
    assert (front.proven, front.choose().feasible, "Ctrl-C" in front.proof()[0]) == (False, True, True)


@pytest.mark.usefixtures("ctrl_c_works")
def test_ctrl_c_before_any_plan_writes_nothing(run, monkeypatch):
    monkeypatch.setattr(
        problem.MainlineProblem, "prepare", lambda self, progress: signal.raise_signal(signal.SIGINT)
    )
    assert (run("solve", "mesh").status, os.listdir()) == (130, [])


def test_a_folder_that_is_taken_during_the_search_sends_the_results_elsewhere(run, small_file, monkeypatch):
    search = solving.search

    def taking(*arguments):
        Path("run").mkdir()
        Path("run/plan.csv").write_text("mine")
        return search(*arguments)

    monkeypatch.setattr(solving, "search", taking)
    ran = run("solve", small_file, "--out", "run", "--json")
    assert (ran.status, Path("run/plan.csv").read_text()) == (2, "mine")
    assert ran.json["out"] in ran.json["error"]
    assert apdeploy.load_run(ran.json["out"]).proven


def test_a_full_disk_still_prints_the_plan(run, small_file, monkeypatch):
    def full(path, text):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files, "_write", full)
    ran = run("solve", small_file, "--out", "run")
    assert (ran.status, "sites in 1 section" in ran.out, "No space left" in ran.err) == (2, True, True)
    assert not Path("run").exists()


def no_memory(*arguments):
    raise MemoryError


def test_running_out_of_memory_exits_with_3_and_keeps_the_plan(run, monkeypatch):
    monkeypatch.setattr(cheapest, "solve_covering", no_memory)
    ran = run("solve", "mesh", "--out", "run", "--json")
    assert (ran.status, ran.json["proven"], "memory" in ran.json["error"]) == (3, False, True)
    assert apdeploy.load_run("run").choose().feasible
    monkeypatch.setattr(problem, "Links", no_memory)
    ran = run("solve", "mesh", "--json")
    assert (ran.status, list(ran.json), "site_spacing_m" in ran.err) == (3, ["error"], True)


def test_a_set_up_that_outlasts_the_limit_names_the_keys_to_change(run, monkeypatch):
    def endless(railway):
        while True:
            clock.check_time()

    monkeypatch.setattr(problem, "Links", endless)
    ran = run("solve", "mesh", "--time-limit", 0)
    assert (ran.status, "during the set-up" in ran.err, "grid.site_spacing_m" in ran.err) == (1, True, True)


def test_checks_that_the_limit_cuts_short_are_reported_as_not_done(run, small_file, monkeypatch):
    monkeypatch.setattr(clock.TimeAllowance, "extras", 0.0)
    ran = run("solve", small_file, "--out", "run")
    assert (ran.status, "strict check was not finished" in ran.out, "Passes" in ran.out) == (0, True, False)
    assert json.loads(Path("run/run.json").read_text())["plan"]["passes_strict_check"] is None
    assert run("solve", small_file, "--strict").status == 1


def test_a_search_that_finds_nothing_in_time_leaves_the_earlier_run(run, small_file):
    run("solve", small_file, "--out", "run")
    assert run("solve", "curve-521", "--out", "run", "--overwrite", "--time-limit", 0).status == 1
    assert apdeploy.load_run("run").proven


def test_a_heuristic_that_runs_out_of_memory_keeps_its_plans():
    def fail_later(share, activity):
        if "evaluations" in activity and share > 0.2:
            raise MemoryError

    with pytest.raises(MemoryError) as stopped:
        apdeploy.solve("curve-37", "nsga2", progress=fail_later)
    assert stopped.value.front.choose().feasible
