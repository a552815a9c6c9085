import os
import signal
import socket
import time

import pytest

import drbp
from benchmarks.settings import paper_setting
from drbp.analysis._parallel import Failure, Workers

GRID = {
    "gamma1": [0, 0.5, 1],
    "gamma2": [1, 2],
    "cost_scale": [0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.5],
}


@pytest.fixture(scope="module")
def serial():
    study = paper_setting(6, 3)
    return study, drbp.sweep(study, **GRID, jobs=1).rows


def test_two_processes_give_the_serial_rows(serial):
    study, rows = serial
    assert drbp.sweep(study, **GRID, jobs=2).rows == rows


def test_a_worker_that_dies_loses_only_its_task():
    def work(task, stop):
        return os._exit(1) if task == "die" else 1 / task

    found = dict(Workers(jobs=2).run(work, [1, "die", 0, 4]))
    assert (found[0], found[3]) == (1, 0.25)
    assert "worker died" in found[1].message
    assert found[2] == Failure("ZeroDivisionError: division by zero")


def test_a_stop_reaches_tasks_in_other_processes():
    def work(task, stop):
        deadline = time.monotonic() + 60
        while task and not stop() and time.monotonic() < deadline:
            time.sleep(0.01)
        return stop()

    found = {}
    for index, outcome in Workers(jobs=2, stop=lambda: bool(found)).run(work, [False, True]):
        found[index] = outcome
    assert found == {0: False, 1: True}


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_rows(serial):
    distributed = pytest.importorskip("distributed")
    study, rows = serial
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        victims, killed_at = list(client.run(os.getpid).values())[:1], []

        def kill_once(report):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)
                killed_at.append(report.done)

        report = drbp.sweep(
            study, **GRID, scheduler=cluster.scheduler_address, on_progress=kill_once
        )
    assert killed_at[0] < report.total
    assert report.rows == rows


def test_a_scheduler_that_is_not_there():
    pytest.importorskip("distributed")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(drbp.InputError, match="No Dask scheduler answers"):
            drbp.sweep(
                paper_setting(1, 0), scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
            )
