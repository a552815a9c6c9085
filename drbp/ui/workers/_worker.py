"""The inside of a worker process. It talks to the server in pickled tuples, over two pipes.

To the worker: ("run", function), ("stop",), ("part ended", number, value, problems).
To the server: ("ready",), ("report", report), ("part", number, function), ("ended", value,
problems). Functions and values are bytes, which the server passes on unread.
"""

from __future__ import annotations

import importlib
import itertools
import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import cloudpickle

from drbp._errors import InputError, SolverError
from drbp.analysis import Workers

_REPORT_SECONDS = 0.1


class Channel:
    """What a running function has of the server."""

    def __init__(self, send: Callable[..., None]) -> None:
        self.stopping = threading.Event()
        self._send = send
        self._ended_parts: queue.SimpleQueue[list[Any]] = queue.SimpleQueue()
        self._unsent: list[Any] = []
        self._lock = threading.Lock()

    def report(self, report: Any) -> None:
        """Of reports that come in quick succession, only the last is sent."""
        with self._lock:
            self._unsent = [report]

    def _flush(self) -> None:
        with self._lock:
            reports, self._unsent = self._unsent, []
            for report in reports:
                self._send("report", report)

    def _run_parts(
        self, calls: dict[int, Callable[[Callable[[], bool]], Any]], at_once: int
    ) -> Iterator[tuple[int, Any, tuple[str, ...]]]:
        """Puts the calls in the server's queue, a few at a time, since each holds its study."""
        unsent = iter(calls.items())
        out: dict[int, int] = {}
        while True:
            room = 0 if self.stopping.is_set() else at_once - len(out)
            for index, call in itertools.islice(unsent, room):
                out[number := next(_PART_NUMBERS)] = index
                self._send("part", number, cloudpickle.dumps(partial(_run_part, call)))
            if not out:
                return
            number, value, problems = self._ended_parts.get()
            if (ended := out.pop(number, None)) is not None and (value or problems):
                yield ended, value and pickle.loads(value), problems


_PART_NUMBERS = itertools.count()


def _run_part(call: Callable[[Callable[[], bool]], Any], channel: Channel) -> Any:
    return call(channel.stopping.is_set)


def describe_failure(error: Exception) -> tuple[str, ...]:
    """What to tell the user. Call it while handling the error, which is logged if it is a bug."""
    if isinstance(error, InputError):
        return error.problems
    if isinstance(error, SolverError):
        return (str(error),)
    logging.getLogger(__name__).exception("A background job failed.")
    return (f"This failed unexpectedly, with {type(error).__name__}: {error}",)


def serve(cores: int) -> None:
    """Runs one function after another, until the server closes the pipe or ends."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Some solvers print, and Ctrl-C in the terminal is meant for the server.
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sending = threading.Lock()

    def send(*message: Any) -> None:
        data = pickle.dumps(message)
        with sending:
            try:
                outgoing.write(data)
                outgoing.flush()
            except OSError:
                os._exit(0)

    functions: queue.SimpleQueue[tuple[bytes, Channel]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, send, functions), daemon=True).start()
    importlib.import_module("drbp.ui._jobs")
    send("ready")
    while True:
        function, channel = functions.get()
        Workers.queue = partial(channel._run_parts, at_once=2 * cores)
        send("ended", *_run(function, channel))


def _run(function: bytes, channel: Channel) -> tuple[bytes | None, tuple[str, ...]]:
    ended = threading.Event()

    def relay_reports() -> None:
        while not ended.is_set():
            time.sleep(_REPORT_SECONDS)
            channel._flush()

    threading.Thread(target=relay_reports, daemon=True).start()
    try:
        return cloudpickle.dumps(pickle.loads(function)(channel)), ()
    except Exception as error:
        return None, describe_failure(error)
    finally:
        ended.set()
        channel._flush()


def _listen(
    incoming: BinaryIO,
    send: Callable[..., None],
    functions: queue.SimpleQueue[tuple[bytes, Channel]],
) -> None:
    channel = Channel(send)
    try:
        while True:
            match pickle.load(incoming):
                case ("run", function):
                    channel = Channel(send)
                    functions.put((function, channel))
                case ("stop",):
                    channel.stopping.set()
                case ("part ended", *outcome):
                    channel._ended_parts.put(outcome)
    finally:
        sys.stderr.flush()
        os._exit(0)
