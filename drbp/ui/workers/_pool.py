"""The server's side of the worker processes: it starts them, hands out tasks and retires them."""

from __future__ import annotations

import os
import pickle
import queue
import threading
import time
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import cloudpickle
from joblib import cpu_count

from drbp._errors import InputError
from drbp.ui.workers._process import Process
from drbp.ui.workers._turns import TRIAL_SECONDS, Task, Turns
from drbp.ui.workers._worker import Channel

Value = TypeVar("Value")

WORKERS_VARIABLE = "DRBP_WORKERS"
_TICK_SECONDS = 0.2
_IDLE_SECONDS = 120.0
_STOP_PATIENCE_SECONDS = 30.0
# The share of a trial that is left of it while others wait for theirs.
_CROWDED_TRIAL = 0.25
_WAS_ENDED = f"It had not stopped after {_STOP_PATIENCE_SECONDS:.0f} s, so it was ended unfinished."


class Pool:
    """Any thread may call it. A task's callbacks run under its lock, so they must be brief."""

    def __init__(self, cores: int, trial_seconds: float = TRIAL_SECONDS) -> None:
        self._turns, self._trial_seconds = Turns(cores), trial_seconds
        self._workers: list[Process] = []
        self._lock = threading.RLock()
        self._closed = threading.Event()
        self._can_start, self._spares = True, 1
        threading.Thread(target=self._keep_time, name="drbp-queue", daemon=True).start()

    def submit(self, task: Task) -> None:
        with self._lock:
            self._turns.tasks.append(task)
            self._hand_out()

    def compute(
        self,
        owner: Hashable,
        function: Callable[[Channel], Value],
        seconds: float,
        background: bool = False,
    ) -> Value:
        """Waits for the function's value. It raises `InputError` if none comes in this time."""
        ends: queue.SimpleQueue[tuple[bytes | None, tuple[str, ...]]] = queue.SimpleQueue()
        task = Task(owner, cloudpickle.dumps(function), lambda *end: ends.put(end))
        task.background = background
        self.submit(task)
        try:
            value, problems = ends.get(timeout=seconds)
        except queue.Empty:
            self.stop(task)
            value, problems = None, ("The server is too busy just now.",)
        if value is None:
            raise InputError(*problems)
        return pickle.loads(value)

    def stop(self, task: Task) -> None:
        """A task that waits ends at once, and one that runs is asked to."""
        with self._lock:
            if task not in self._turns.tasks or task.stop_asked is not None:
                return
            task.stop_asked = time.monotonic()
            if (worker := self._worker_of(task)) is None:
                self._end(task, task.so_far, ())
            else:
                worker.send("stop")
                for part in [*task.parts]:
                    self.stop(part)

    def ahead_of(self, task: Task) -> int | None:
        with self._lock:
            return self._turns.ahead_of(task)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            for worker in self._workers:
                worker.kill()

    def _keep_time(self) -> None:
        while not self._closed.is_set():
            with self._lock:
                self._review(time.monotonic())
                self._hand_out()
            self._closed.wait(_TICK_SECONDS)

    def _review(self, now: float) -> None:
        """Ends the trials that are over, the tasks that will not stop, and idle workers."""
        spares = [worker for worker in self._workers if self._is_spare(worker)][: self._spares]
        is_crowded = self._turns.is_crowded()
        for worker in [*self._workers]:
            if (task := worker.task) is None:
                if (
                    worker.ready
                    and worker not in spares
                    and now > worker.idle_since + _IDLE_SECONDS
                ):
                    self._workers.remove(worker)
                    worker.kill()
            elif task.stop_asked is not None:
                if now > task.stop_asked + _STOP_PATIENCE_SECONDS and not task.parts:
                    worker.cause_of_death = _WAS_ENDED
                    worker.kill()
                elif task.on_trial and now > task.stop_asked + self._trial_seconds:
                    self._end_trial(worker, task, go_on=True)
            elif task.on_trial and task.started is not None:
                is_cut = is_crowded and not self._turns.is_quick(task)
                trial = self._trial_seconds * (_CROWDED_TRIAL if is_cut else 1)
                if now - task.started > trial and not task.making_way:
                    self._end_trial(worker, task, self._turns.may_go_on(task))
                elif now - task.started > 2 * self._trial_seconds:
                    worker.kill()

    def _end_trial(self, worker: Process, task: Task, go_on: bool) -> None:
        if not go_on:
            task.making_way = True
            worker.send("stop")
            return
        task.on_trial = False
        worker.give_way(task)

    def _is_spare(self, worker: Process) -> bool:
        return not worker.lowered and (worker.task is None or worker.task.on_trial)

    def _hand_out(self) -> None:
        free = [worker for worker in self._workers if worker.task is None]
        for task in self._turns.due():
            fit = [worker for worker in free if not (task.on_trial and worker.lowered)]
            if self._spares > 1 and not self._turns.is_quick(task):
                # One is left for those whose work is quick, whom a rush would otherwise hold up.
                warm = [worker for worker in fit if worker.ready and not worker.lowered]
                fit = [worker for worker in fit if worker not in warm[:1]]
            if not fit:
                self._add_worker(task)
                continue
            # The worker used last has the warmest caches.
            worker = max(fit, key=lambda worker: (worker.ready, worker.lowered, worker.idle_since))
            free.remove(worker)
            if worker.ready:
                worker.task = task
                self._turns.start(task, time.monotonic())
                worker.give_way(task)
                worker.send("run", task.function)
        # A worker takes seconds to start, so some are kept ready for the next trials.
        if self._can_start and sum(map(self._is_spare, self._workers)) < self._spares:
            self._add_worker(None)

    def _add_worker(self, task: Task | None) -> None:
        if self._closed.is_set():
            return
        try:
            self._workers.append(worker := Process(self._turns.cores, self._on_message))
            if task is not None:
                worker.give_way(task)
        except OSError as error:
            self._can_start = False
            if task is not None:
                self._end(task, None, (f"No process could be started for this: {error}.",))

    def _on_message(self, worker: Process, kind: str, *content: Any) -> None:
        with self._lock:
            task = worker.task
            if kind == "ready":
                worker.ready = self._can_start = True
            elif kind == "died":
                self._bury(worker)
            elif task is None:
                return
            elif kind == "report":
                task.on_report(*content)
                return
            elif kind == "part":
                self._add_part(worker, task, *content)
            else:
                worker.task, worker.idle_since = None, time.monotonic()
                self._returned(task, *content)
            self._hand_out()

    def _bury(self, worker: Process) -> None:
        if worker not in self._workers:
            return
        self._workers.remove(worker)
        if worker.task is not None:
            self._returned(worker.task, None, (worker.cause_of_death,))
        elif not worker.ready:
            # Starting others without end would not help, so a task pays for each failed start.
            self._can_start = False
            for task in self._turns.due()[:1]:
                self._end(task, None, ("No worker would start. The server's log says why.",))

    def _add_part(self, worker: Process, task: Task, number: int, function: bytes) -> None:
        on_end = partial(worker.send, "part ended", number)
        if task.on_trial and not task.making_way:
            self._end_trial(worker, task, self._turns.may_go_on(task, needs_core=False))
        if task.making_way or task.stop_asked is not None:
            on_end(None, ())
            return
        part = Task(task.owner, function, on_end, background=task.background, parent=task)
        part.on_trial = False
        task.parts.append(part)
        self._turns.tasks.append(part)

    def _returned(self, task: Task, value: bytes | None, problems: tuple[str, ...]) -> None:
        for part in [*task.parts]:
            self.stop(part)
        if task.making_way and task.stop_asked is None:
            task.so_far, task.started = value, None
            task.making_way = task.on_trial = False
        else:
            self._end(task, value, problems)

    def _end(self, task: Task, value: bytes | None, problems: tuple[str, ...]) -> None:
        self._turns.remove(task)
        if task.background and task.on_trial:
            self._spares = 2
        task.on_end(value, problems)

    def _worker_of(self, task: Task) -> Process | None:
        return next((worker for worker in self._workers if worker.task is task), None)


_SHARED: list[Pool] = []
_SHARED_LOCK = threading.Lock()


def shared_pool() -> Pool:
    """The server's one pool. The first call starts a worker, without waiting for it."""
    with _SHARED_LOCK:
        if not _SHARED:
            _SHARED.append(Pool(_cores()))
        return _SHARED[0]


def _cores() -> int:
    chosen = os.environ.get(WORKERS_VARIABLE) or str(cpu_count())
    if not chosen.isdecimal() or int(chosen) < 1:
        raise InputError(
            f"{WORKERS_VARIABLE} is {chosen!r}. Set it to a number of cores, 1 or more, and start "
            "the dashboard again."
        )
    return int(chosen)
