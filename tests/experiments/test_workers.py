"""Rows do not depend on where they were run. Dask is tried as a real cluster on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from fracpoly.experiments import workers
from tests.support import without_timings

# The largest k blows up.
SWEEP = """\
equations: D^alpha y = k*y^2
alpha: [0.4, 0.9]
parameters: {k: [-2, -1, 5]}
initial: {y: 1}
T: 1
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def dask(run):
    """Starts `dask` commands, and ends them after the test."""
    pytest.importorskip("distributed")
    started = []

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0"]
        started.append(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(dask):
    """The address, the scheduler and its one worker."""
    port = free_port()
    scheduler = dask("scheduler", "--port", str(port), "--scheduler-file", "scheduler.json")
    while not Path("scheduler.json").exists():
        assert scheduler.poll() is None
        time.sleep(0.05)
    address = f"tcp://127.0.0.1:{port}"
    return address, scheduler, dask("worker", address, "--no-nanny", "--nthreads", "2")


def test_processes_give_the_same_rows_and_failures_stop_nothing(solve_config):
    alone = solve_config(SWEEP, status=1)
    solution = Path("results/model/solution.csv").read_bytes()
    assert [row["status"] for row in alone] == ["ok", "ok", "failed"] * 2
    assert "blows up" in alone[2]["message"]
    assert without_timings(solve_config(SWEEP, "--jobs", "2", status=1)) == without_timings(alone)
    assert Path("results/model/solution.csv").read_bytes() == solution


def test_a_cluster_gives_the_same_rows(solve_config, cluster):
    there = solve_config(SWEEP, "--scheduler", cluster[0], status=1)
    assert without_timings(there) == without_timings(solve_config(SWEEP, status=1))


@pytest.mark.parametrize("victim", [1, 2], ids=["scheduler", "worker"])
def test_losing_part_of_the_cluster_gives_a_message(run, cluster, monkeypatch, victim):
    def kill_once_started():
        while not Path("results/equation/runs.sqlite").exists():
            time.sleep(0.05)
        monkeypatch.setattr(workers, "WORKERLESS_SECONDS", 2)
        cluster[victim].kill()

    threading.Thread(target=kill_once_started, daemon=True).start()
    options = ["--set", "problem=brusselator", "--set", "T=50..150", "--scheduler", cluster[0]]
    assert "--resume" in run("solve", *options, status=1).stderr


def test_an_unreachable_scheduler_gives_a_message_and_keeps_old_results(
    solve_config, refusal, monkeypatch
):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    solve_config(SWEEP, status=1)
    assert "No Dask scheduler" in refusal(SWEEP, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert json.loads(Path("results/model/run.json").read_text())["complete"]
