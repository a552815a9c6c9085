import os
import pickle
import signal
import time
from concurrent.futures import Future

import cloudpickle
import pytest

from drbp.analysis import Workers
from drbp.ui.workers import Pool, Task
from drbp.ui.workers._turns import Turns
from tests.ui.waiting import eventually

PATIENCE = 90


def queue_of(cores, running, waiting):
    """Each letter is a task past its trial, and names its owner."""
    turns = Turns(cores)
    for now, owner in enumerate(running + waiting, 1):
        turns.tasks.append(task := Task(owner, b"", print, on_trial=False))
        if now <= len(running):
            turns.start(task, now)
    return turns


@pytest.mark.parametrize(
    ("running", "waiting", "due"),
    [
        ("", "aaaa", "aa"),
        ("", "aaaab", "ab"),
        ("aa", "aaabb", "b"),
        ("ab", "aabb", ""),
        ("a", "aab", "b"),
        ("", "abcdefghij", "abcd"),
        ("abcd", "e", ""),
    ],
)
def test_two_cores_are_capped_and_shared(running, waiting, due):
    assert "".join(task.owner for task in queue_of(2, running, waiting).due()) == due


def test_a_free_core_goes_to_whoever_has_waited_longest_for_one():
    turns = queue_of(1, "ab", "acb")
    turns.remove(turns.tasks[0])
    assert [task.owner for task in turns.due()] == ["c"]
    assert [turns.ahead_of(task) for task in turns.tasks] == [None, 1, None, 2]


def test_a_new_task_gets_its_trial_however_full_the_server():
    turns = queue_of(2, "abcd", "efgh")
    turns.tasks.append(new := Task("z", b"", print))
    assert turns.due() == [new]
    assert not turns.may_go_on(new)


def test_someone_whose_work_is_quick_does_not_queue_behind_a_rush():
    turns = Turns(1)
    turns.tasks += [Task(owner, b"", print) for owner in "zabcz"]
    turns.remove(turns.tasks[0])
    assert [task.owner for task in turns.due()] == ["z"]
    turns.start(turns.tasks[0], 1.0)
    assert [task.owner for task in turns.due()] == ["z"]


@pytest.fixture(scope="module")
def pool():
    pool = Pool(cores=1, trial_seconds=1.0)
    yield pool
    pool.close()


def submit(pool, owner, function):
    end, reports = Future(), []

    def on_end(value, problems):
        end.set_result(problems or (value and pickle.loads(value)))

    task = Task(owner, cloudpickle.dumps(function), on_end, reports.append, background=True)
    pool.submit(task)
    return task, end, reports


def endless():
    def work(channel):
        while not channel.stopping.wait(0.02):
            channel.report(os.getpriority(os.PRIO_PROCESS, 0))
        return "so far"

    return work


@pytest.mark.skipif(not hasattr(os, "getpriority"), reason="needs process priorities")
def test_long_work_waits_its_turn_while_quick_work_and_stop_do_not(pool):
    first, second, third, fourth = tasks = [submit(pool, owner, endless()) for owner in "abcd"]
    assert eventually(lambda: [pool.ahead_of(task) for task, _, _ in tasks] == [None, None, 0, 1])
    assert eventually(lambda: not fourth[0].on_trial and 19 in first[2] and 19 in second[2])
    _, quick, _ = submit(pool, "e", lambda channel: os.getpriority(os.PRIO_PROCESS, 0))
    assert quick.result(PATIENCE) == min(os.getpriority(os.PRIO_PROCESS, 0) + 5, 19)

    pool.stop(fourth[0])
    assert fourth[1].result(0) == "so far"
    pool.stop(first[0])
    assert eventually(lambda: third[0].started)
    for task, end, _ in tasks:
        pool.stop(task)
        assert end.result(PATIENCE) == "so far"


def analysis(parts):
    def part(task, stop):
        while task == "endless" and not stop():
            time.sleep(0.01)
        return os.kill(os.getpid(), signal.SIGTERM) if task == "die" else task

    return lambda channel: dict(Workers(stop=channel.stopping.is_set).run(part, parts))


def test_one_analysis_does_not_block_another_and_a_death_costs_one_part(pool):
    hog, hog_end, _ = submit(pool, "a", analysis(["endless"] * 50))
    assert eventually(lambda: any(part.started for part in hog.parts))
    found = submit(pool, "b", analysis([1, 2, 3, 4, "die"]))[1].result(PATIENCE)
    assert "worker died" in found.pop(4).message
    assert found == {0: 1, 1: 2, 2: 3, 3: 4}

    pool.stop(hog)
    assert hog_end.result(PATIENCE) == {0: "endless"}
