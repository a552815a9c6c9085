"""Long work in the background, found again after a refresh, and saved when it ends.

A page names a `kind` of run and the `inputs`, besides the study, that its answer depends on:

    if st.button("Run"):
        start_job("sweep", work, inputs)
    show_job("sweep", inputs, draw_partial)
    if run := latest_run("sweep", inputs):
        show_run_state(run)
        draw(run.value)

Where a run is of a variant of the current study, pass that to each call as `study`.
"""

from __future__ import annotations

import hashlib
import json
import math
import pickle
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import streamlit as st

from drbp._errors import InputError
from drbp.storage import SavedRun, to_json
from drbp.study import Study, fingerprint
from drbp.ui._state import (
    current_study,
    current_study_id,
    is_shared_server,
    saved_work,
    show_trouble,
)
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui._visitors import visitor
from drbp.ui.workers import Channel, Task, describe_failure, shared_pool

_POLL_SECONDS = 0.5
# Beyond this many jobs, each is drawn less often, so that all together cost the server no more.
_JOBS_AT_FULL_RATE = 2
Inputs = Mapping[str, Any]


@dataclass(frozen=True)
class Report:
    """What a job last published. `fraction` runs from 0 to 1."""

    fraction: float = 0.0
    text: str = "Starting"
    partial: Any = None


@dataclass(frozen=True)
class Run:
    """A finished run. It is `stale` if the study or the inputs have changed since."""

    value: Any
    stale: bool
    stopped: bool
    finished: float


class Job:
    """One piece of work. The work is handed a twin of this, for `stop` and `publish`.

    Work that sets `time_limit` has a progress bar that moves with the clock between reports.
    """

    def __init__(self, inputs: Inputs, fingerprint: str, channel: Channel | None = None) -> None:
        self.inputs, self.fingerprint = dict(inputs), fingerprint
        self.report = Report()
        self.time_limit = math.inf
        self.problems: tuple[str, ...] = ()
        self._created, self._channel = time.monotonic(), channel
        self._task: Task | None = None
        self._stop = channel.stopping if channel else threading.Event()
        self._done = threading.Event()

    def stop(self) -> bool:
        """Whether to end now and return what there is. Pass it on as `stop=job.stop`."""
        return self._stop.is_set()

    def publish(
        self, fraction: float | None = None, text: str | None = None, partial: Any = None
    ) -> None:
        """What is not given stays. `partial` is sent a moment later, so do not change it."""
        changes = {"fraction": fraction, "text": text, "partial": partial}
        self.report = replace(self.report, **{k: v for k, v in changes.items() if v is not None})
        if self._channel is not None:
            self._channel.report((self.report, self.time_limit))

    def request_stop(self) -> None:
        self._stop.set()
        if self._task is not None:
            shared_pool().stop(self._task)

    def wait(self, seconds: float) -> bool:
        """Whether the job has ended, its run saved, within this time."""
        return self._done.wait(seconds)

    @property
    def running(self) -> bool:
        """Whether the job has yet to end. It may be waiting."""
        return not self._done.is_set()

    @property
    def ahead(self) -> int | None:
        """How many others are in front of the job in the queue, or None if it is not waiting."""
        return None if self._task is None else shared_pool().ahead_of(self._task)

    @property
    def waiting(self) -> bool:
        return self.ahead is not None

    @property
    def elapsed(self) -> float:
        """The time spent working, which leaves out any wait for its turn."""
        started = self._created if self._task is None else self._task.started
        return 0.0 if started is None else time.monotonic() - started

    def _submit(self, kind: str, work: Callable[[Job], Any], keep: Callable[[Any], None]) -> None:
        def finish(value: bytes | None, problems: tuple[str, ...]) -> None:
            try:
                self.problems = problems
                keep(value and pickle.loads(value))
            except Exception as error:
                self.problems = describe_failure(error)
            finally:
                self.report, task.function = Report(1.0, "Done"), b""
                self._done.set()

        def on_report(report: tuple[Report, float]) -> None:
            self.report, self.time_limit = report

        # The local user's jobs take turns with each other, as visitors do.
        task = self._task = Task(
            visitor() or kind,
            cloudpickle.dumps(partial(_work_in_worker, work, self.inputs, self.fingerprint)),
            on_end=lambda *outcome: threading.Thread(target=finish, args=outcome).start(),
            on_report=on_report,
            background=is_shared_server(),
        )
        shared_pool().submit(task)


def _work_in_worker(
    work: Callable[[Job], Any], inputs: Inputs, fingerprint: str, channel: Channel
) -> Any:
    return work(Job(inputs, fingerprint, channel))


# Jobs belong to the process and not to a session, which is how a refresh finds them. The path in
# each key is the visitor's own, so no visitor finds another's.
_JOBS: dict[tuple[Path, int, str], Job] = {}
_JOBS_LOCK = threading.Lock()
_FINGERPRINTS: WeakKeyDictionary[Study, str] = WeakKeyDictionary()


def run_fingerprint(study: Study, inputs: Inputs | None = None) -> str:
    described = json.dumps(json.loads(to_json(inputs or {})), sort_keys=True)
    if study not in _FINGERPRINTS:
        _FINGERPRINTS[study] = fingerprint(study)
    return hashlib.sha256(f"{_FINGERPRINTS[study]}{described}".encode()).hexdigest()


def start_job(
    kind: str,
    work: Callable[[Job], Any],
    inputs: Inputs | None = None,
    *,
    study: Study | None = None,
    version: int = 1,
) -> Job:
    """Runs `work(job)` for the current study, in place of any other job of this kind.

    `work` is pickled and runs in another process, perhaps twice if it has to wait its turn, and
    must not call Streamlit. It returns the run's value as plain JSON data (numpy values are
    converted), or None to save nothing. `version` numbers that value's layout.
    """
    store, study_id = saved_work(), current_study_id()
    key = (store.path, study_id, kind)
    job = Job(inputs or {}, run_fingerprint(study or current_study(), inputs))

    def save(value: Any) -> None:
        # A job that was cut short by its successor holds nothing that anyone asked to keep.
        with _JOBS_LOCK:
            is_wanted = _JOBS.get(key) is job
        if is_wanted and value is not None:
            run = SavedRun(kind, job.fingerprint, version, time.time(), job.stop(), value)
            store.save_run(study_id, run)

    with _JOBS_LOCK:
        if (old := _JOBS.get(key)) is not None:
            if old.running and not old.stop() and old.fingerprint == job.fingerprint:
                return old
            old.request_stop()
        job._submit(kind, work, save)
        _JOBS[key] = job
    return job


def find_job(kind: str) -> Job | None:
    """The current study's latest job of this kind since the server started, running or not."""
    return _JOBS.get((saved_work().path, current_study_id(), kind))


def stop_jobs(study_id: int) -> None:
    """Stops all of a study's jobs, as when it is deleted."""
    owner = (saved_work().path, study_id)
    for key, job in list(_JOBS.items()):
        if key[:2] == owner:
            job.request_stop()


def latest_run(
    kind: str, inputs: Inputs | None = None, *, study: Study | None = None, version: int = 1
) -> Run | None:
    """The saved run for these inputs, or else the latest of its kind, marked stale."""
    wanted = run_fingerprint(study or current_study(), inputs)
    try:
        run = saved_work().run(current_study_id(), kind, wanted, version)
    except InputError as error:
        show_trouble(error)
        return None
    return Run(run.value, run.fingerprint != wanted, run.stopped, run.finished) if run else None


def show_job(
    kind: str,
    inputs: Inputs | None = None,
    draw_partial: Callable[[Any], None] | None = None,
    *,
    study: Study | None = None,
) -> bool:
    """Shows progress and Stop while the job runs, and runs the page again when it ends.

    A failure is shown until the study or `inputs` change. Call this before `latest_run`, so that
    a run which ends between the two is not missed. It returns whether the job is running.
    """
    job = find_job(kind)
    if job is None:
        return False
    if job.running:
        crowd = sum(other.running for other in list(_JOBS.values())) / _JOBS_AT_FULL_RATE
        st.fragment(_watch, run_every=_POLL_SECONDS * max(crowd, 1))(job, kind, draw_partial)
        return True
    if job.problems and job.fingerprint == run_fingerprint(study or current_study(), inputs):
        show_problems(job.problems)
    return False


def _watch(job: Job, kind: str, draw_partial: Callable[[Any], None] | None) -> None:
    if not job.running:
        st.rerun()
    report = job.report
    fraction = min(max(report.fraction, job.elapsed / job.time_limit), 1.0)
    text = f"{'Stopping' if job.stop() else escape_markdown(report.text)} · {job.elapsed:,.0f} s"
    if (ahead := job.ahead) is not None:
        place = f"{counted(ahead, 'other')} ahead of you" if ahead else "you are next"
        text = f"Waiting for a free processor: {place}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(fraction, text)
        st.button(
            "Stop",
            key=f"stop-{kind}",
            icon=":material/stop:",
            on_click=job.request_stop,
            disabled=job.stop(),
        )
    if draw_partial is not None and report.partial is not None:
        draw_partial(report.partial)


def show_run_state(run: Run) -> None:
    """Says so if the run is stale or was stopped."""
    if run.stale:
        st.warning(
            "**Stale:** the study or the settings have changed since this was computed.",
            icon=":material/history:",
        )
    elif run.stopped:
        st.info("This run was stopped, and shows what it had by then.", icon=":material/stop:")
