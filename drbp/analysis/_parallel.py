"""Independent tasks on this machine's cores or on a Dask cluster. One failure spares the rest."""

from __future__ import annotations

import os
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from drbp._errors import InputError, SolverError
from drbp.methods import check_count

Stop = Callable[[], bool]
Task = TypeVar("Task")
Value = TypeVar("Value")
# Takes numbered calls, and gives each one's number, value and problems as it ends.
Queue = Callable[[dict[int, Callable[[Stop], Any]]], Iterator[tuple[int, Any, tuple[str, ...]]]]

_POLL_SECONDS = 0.1
_WORTH_A_POOL_SECONDS = 5.0


@dataclass(frozen=True)
class Failure:
    message: str

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        expected = isinstance(error, InputError | SolverError)
        return cls(
            " ".join(str(error).split("\n")) if expected else f"{type(error).__name__}: {error}"
        )


@dataclass(frozen=True)
class Workers:
    """`jobs` processes, or a Dask `scheduler`. By default all cores, if that saves time.

    The dashboard sets `queue`, so that an analysis takes turns with everyone else's work.
    """

    queue: ClassVar[Queue | None] = None

    jobs: int | None = None
    scheduler: str | None = None
    stop: Stop | None = None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            check_count("jobs", self.jobs, 1, 1024)

    def stopped(self) -> bool:
        return self.stop is not None and self.stop()

    def run(
        self, work: Callable[[Task, Stop], Value], tasks: Sequence[Task], *, quick: bool = False
    ) -> Iterator[tuple[int, Value | Failure]]:
        """Each task's number and outcome, as they end. Tasks not begun before a stop are left out.

        Tasks expected to be `quick` start in this process, since workers take seconds to start.
        """
        waiting = dict(enumerate(tasks))
        if self.scheduler is not None:
            yield from self._on_cluster(work, waiting, self.scheduler)
            return
        start = time.perf_counter()
        while waiting and not self.stopped():
            done = len(tasks) - len(waiting)
            ahead = (time.perf_counter() - start) / max(done, 1) * len(waiting)
            is_brief = quick and self.jobs is None and ahead < _WORTH_A_POOL_SECONDS
            if self.jobs == 1 or len(waiting) == 1 or is_brief:
                yield _attempt(work, done, waiting.pop(done), self.stopped)
            elif Workers.queue is not None:
                yield from _in_queue(Workers.queue, work, waiting)
                return
            else:
                yield from self._on_cores(work, waiting)
                return

    def _on_cores(
        self, work: Callable[[Task, Stop], Value], waiting: dict[int, Task]
    ) -> Iterator[tuple[int, Value | Failure]]:
        from joblib import Parallel, delayed

        ended = threading.Event()
        with tempfile.TemporaryDirectory(prefix="drbp-") as folder:
            flag = _FileFlag(os.path.join(folder, "stop"))

            def relay_stop() -> None:
                while not ended.wait(_POLL_SECONDS):
                    if self.stopped():
                        Path(flag.path).touch()

            relay = threading.Thread(target=relay_stop, daemon=True)
            relay.start()
            # A worker that dies takes the pool with it. The rest then run one at a time, so that
            # only the task at fault is lost.
            batches = [list(waiting)]
            try:
                while batches and not self.stopped():
                    batch = batches.pop(0)
                    pool = Parallel(self.jobs or -1, return_as="generator_unordered", batch_size=1)
                    calls = (
                        delayed(_attempt)(work, index, waiting[index], flag)
                        for index in batch
                        if not self.stopped()
                    )
                    try:
                        for index, outcome in pool(calls):
                            del waiting[index]
                            yield index, outcome
                    except (BrokenExecutor, KeyboardInterrupt):
                        if len(batch) > 1:
                            batches = [[index] for index in waiting]
                        elif not self.stopped():
                            yield batch[0], Failure("Its worker died, perhaps for want of memory.")
            finally:
                ended.set()
                relay.join()

    def _on_cluster(
        self, work: Callable[[Task, Stop], Value], waiting: dict[int, Task], address: str
    ) -> Iterator[tuple[int, Value | Failure]]:
        try:
            from distributed import Client, Event
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. Install it with: pip install "dask[distributed]".'
            ) from None
        try:
            client = Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        with client:
            flag = _ClusterFlag(f"drbp-{uuid.uuid4().hex}")
            futures: dict[int, Any] = {
                index: client.submit(_attempt, work, index, task, flag, pure=False)
                for index, task in waiting.items()
            }
            staffed = checked = time.monotonic()
            while futures and not self.stopped():
                for index in [index for index, future in futures.items() if future.done()]:
                    try:
                        yield futures.pop(index).result()
                    except Exception as error:
                        yield index, Failure.of(error)
                time.sleep(_POLL_SECONDS)
                if time.monotonic() > checked + 2:
                    checked = time.monotonic()
                    staffed = checked if _has_workers(client) else staffed
                if checked > staffed + 30:
                    lost = Failure(
                        "The cluster has had no worker for 30 s. Start one with `dask worker`."
                    )
                    yield from ((index, lost) for index in futures)
                    return
            if futures:
                Event(flag.name, client=client).set()
                client.cancel(list(futures.values()))


def _in_queue(
    queue: Queue, work: Callable[[Task, Stop], Value], waiting: dict[int, Task]
) -> Iterator[tuple[int, Value | Failure]]:
    calls: dict[int, Callable[[Stop], Any]] = {
        index: partial(_attempt, work, index, task) for index, task in waiting.items()
    }
    for index, outcome, problems in queue(calls):
        yield (index, Failure(" ".join(problems))) if problems else outcome


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except Exception:
        return False


def _attempt(
    work: Callable[[Task, Stop], Value], index: int, task: Task, stop: Stop
) -> tuple[int, Value | Failure]:
    try:
        return index, work(task, stop)
    except Exception as error:
        return index, Failure.of(error)


@dataclass(frozen=True)
class _FileFlag:
    """A stop request that other processes on this machine can see."""

    path: str

    def __call__(self) -> bool:
        return os.path.exists(self.path)


@dataclass
class _ClusterFlag:
    """A stop request that a cluster's workers can see. It asks the scheduler once a second."""

    name: str
    asked: float = 0.0
    is_set: bool = False

    def __call__(self) -> bool:
        if not self.is_set and time.monotonic() > self.asked + 1:
            from distributed import Event

            self.asked, self.is_set = time.monotonic(), Event(self.name).is_set()
        return self.is_set
