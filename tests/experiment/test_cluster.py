"""Against a real scheduler and real workers, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import apdeploy
from apdeploy.experiment import cluster, tasks
from apdeploy.experiment.config import load_experiment
from tests.experiment.configs import SLOW, outcome, start, stored, wait_until, write_config

distributed = pytest.importorskip("distributed")


@pytest.fixture
def dask(tmp_path):
    """Starts a Dask command in an empty folder, where the user's files are not."""
    with ExitStack() as stack:

        def launch(*arguments):
            folder = tmp_path / "elsewhere"
            folder.mkdir(exist_ok=True)
            loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *loopback]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield launch


def start_scheduler(dask):
    contact = Path("scheduler.json").absolute()
    process = dask("scheduler", "--port", "0", "--scheduler-file", contact)
    wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    return process, json.loads(contact.read_text())["address"]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(dask):
    _, address = start_scheduler(dask)
    workers = [dask("worker", address, "--no-nanny", "--nthreads", "2") for _ in range(2)]
    config = write_config(SLOW, seeds=20)
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
        with start(config, "--out", "cluster", "--scheduler", address) as process:
            wait_until(lambda: stored("cluster") >= 3)
            assert all(client.processing().values())
            workers[0].kill()
            complaints = process.communicate(timeout=120)[1]
    assert process.returncode == 0, complaints
    apdeploy.run_experiment(config, "local")
    assert outcome("cluster") == outcome("local")


@pytest.mark.slow
def test_a_scheduler_that_goes_away_or_is_not_there_gets_a_message(dask, run, monkeypatch):
    scheduler, address = start_scheduler(dask)
    config = write_config('"ga"')
    monkeypatch.setattr(cluster, "_PATIENCE_S", 2.0)

    def stop_it_once_waiting(share, words):
        if "waiting for a worker" in words:
            scheduler.kill()

    with pytest.raises(apdeploy.InputError, match="connection was lost"):
        apdeploy.run_experiment(config, scheduler=address, progress=stop_it_once_waiting)
    ran = run("experiment", config, "--scheduler", address)
    assert (ran.status, "dask scheduler" in ran.err) == (2, True)


def test_a_worker_with_other_code_refuses_the_run():
    (instance,) = load_experiment(write_config('"ga"')).instances
    task = tasks.Task(instance, tasks.environment() | {"pymoo": "0.1"})
    assert "not 0.1" in tasks.carry_out(task)["error"]


def test_the_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = run("experiment", write_config('"ga"'), "--scheduler", "tcp://127.0.0.1:0")
    assert (ran.status, "apdeploy[cluster]" in ran.err) == (2, True)
