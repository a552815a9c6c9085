"""A worker process, as the server sees it."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from drbp.ui.workers._turns import Task

# Visitors' trials give way to pages, and their longer work to both.
_TRIAL_NICENESS, _LONG_NICENESS = 5, 19
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DIED = "Its worker died, perhaps for want of memory."


class Process:
    """One worker. Two threads serve its pipes, so that a busy worker never blocks the server."""

    def __init__(self, cores: int, on_message: Callable[..., None]) -> None:
        self.ready = self.lowered = False
        self.task: Task | None = None
        self.idle_since = time.monotonic()
        self.cause_of_death = _DIED
        self._outbox: queue.SimpleQueue[tuple[Any, ...] | None] = queue.SimpleQueue()
        # multiprocessing would import the main module again, which under Streamlit is a page.
        program = f"from drbp.ui.workers._worker import serve; serve({cores})"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        threading.Thread(target=self._write, daemon=True).start()
        threading.Thread(target=self._read, args=(on_message,), daemon=True).start()

    def send(self, *message: Any) -> None:
        self._outbox.put(message)

    def give_way(self, task: Task) -> None:
        """Lowers its priority to suit the task. After a long one it can take no more trials."""
        if task.background and not self.lowered and hasattr(os, "setpriority"):
            self.lowered = not task.on_trial
            steps = _TRIAL_NICENESS if task.on_trial else _LONG_NICENESS
            with suppress(OSError):
                niceness = os.getpriority(os.PRIO_PROCESS, 0) + steps
                os.setpriority(os.PRIO_PROCESS, self._process.pid, niceness)

    def kill(self) -> None:
        self._process.kill()

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while message := self._outbox.get():
                pickle.dump(message, pipe)
                pipe.flush()

    def _read(self, on_message: Callable[..., None]) -> None:
        assert self._process.stdout is not None
        try:
            with suppress(EOFError, pickle.UnpicklingError), self._process.stdout as pipe:
                while True:
                    on_message(self, *pickle.load(pipe))
        finally:
            self._outbox.put(None)
            self.kill()
            self._process.wait()
            on_message(self, "died")
