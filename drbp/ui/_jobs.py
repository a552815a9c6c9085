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
import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import streamlit as st

from drbp._errors import InputError, SolverError
from drbp.storage import SavedRun, to_json
from drbp.study import Study, fingerprint
from drbp.ui._state import current_study, current_study_id, saved_work
from drbp.ui._text import escape_markdown, show_problems

_POLL_SECONDS = 0.5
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
    """One piece of work on its own thread. The work is handed this, for `stop` and `publish`.

    Work that sets `time_limit` has a progress bar that moves with the clock between reports.
    """

    def __init__(self, study: Study, inputs: Inputs | None) -> None:
        self.inputs, self.fingerprint = dict(inputs or {}), run_fingerprint(study, inputs)
        self.report = Report()
        self.time_limit = math.inf
        self.problems: tuple[str, ...] = ()
        self._started = time.monotonic()
        self._stop, self._done = threading.Event(), threading.Event()

    def stop(self) -> bool:
        """Whether to end now and return what there is. Pass it on as `stop=job.stop`."""
        return self._stop.is_set()

    def publish(
        self, fraction: float | None = None, text: str | None = None, partial: Any = None
    ) -> None:
        """What is not given stays. The page reads `partial` on its thread, so do not change it."""
        changes = {"fraction": fraction, "text": text, "partial": partial}
        self.report = replace(self.report, **{k: v for k, v in changes.items() if v is not None})

    def request_stop(self) -> None:
        self._stop.set()

    def wait(self, seconds: float) -> bool:
        """Whether the job has ended, its run saved, within this time."""
        return self._done.wait(seconds)

    @property
    def running(self) -> bool:
        return not self._done.is_set()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def _run(self, work: Callable[[Job], Any], save: Callable[[Any], None]) -> None:
        try:
            save(work(self))
        except InputError as error:
            self.problems = error.problems
        except SolverError as error:
            self.problems = (str(error),)
        except Exception as error:
            logging.getLogger(__name__).exception("A background job failed.")
            self.problems = (f"This failed unexpectedly, with {type(error).__name__}: {error}",)
        finally:
            self._done.set()


# Jobs belong to the process and not to a session, which is how a refresh finds them. The path in
# each key is the visitor's own, so no visitor finds another's.
_JOBS: dict[tuple[Path, int, str], Job] = {}
_JOBS_LOCK = threading.Lock()


def run_fingerprint(study: Study, inputs: Inputs | None = None) -> str:
    described = json.dumps(json.loads(to_json(inputs or {})), sort_keys=True)
    return hashlib.sha256(f"{fingerprint(study)}{described}".encode()).hexdigest()


def start_job(
    kind: str,
    work: Callable[[Job], Any],
    inputs: Inputs | None = None,
    *,
    study: Study | None = None,
    version: int = 1,
) -> Job:
    """Runs `work(job)` for the current study, in place of any other job of this kind.

    `work` must not call Streamlit. It returns the run's value as plain JSON data (numpy values
    are converted), or None to save nothing. `version` numbers that value's layout.
    """
    store, study_id = saved_work(), current_study_id()
    key, job = (store.path, study_id, kind), Job(study or current_study(), inputs)

    def save(value: Any) -> None:
        # A job that was cut short by its successor holds nothing that anyone asked to keep.
        if _JOBS.get(key) is job and value is not None:
            run = SavedRun(kind, job.fingerprint, version, time.time(), job.stop(), value)
            store.save_run(study_id, run)
        job.report = Report(1.0, "Done")

    with _JOBS_LOCK:
        if (old := _JOBS.get(key)) is not None:
            if old.running and not old.stop() and old.fingerprint == job.fingerprint:
                return old
            old.request_stop()
        _JOBS[key] = job
    threading.Thread(target=job._run, args=(work, save), name=f"drbp-{kind}", daemon=True).start()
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
        show_problems(error.problems)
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
        _watch(job, kind, draw_partial)
        return True
    if job.problems and job.fingerprint == run_fingerprint(study or current_study(), inputs):
        show_problems(job.problems)
    return False


@st.fragment(run_every=_POLL_SECONDS)
def _watch(job: Job, kind: str, draw_partial: Callable[[Any], None] | None) -> None:
    if not job.running:
        st.rerun()
    report = job.report
    text = "Stopping" if job.stop() else escape_markdown(report.text)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(
            min(max(report.fraction, job.elapsed / job.time_limit), 1.0),
            f"{text} · {job.elapsed:,.0f} s",
        )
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
