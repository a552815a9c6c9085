"""Solving for the Plan page: when it starts by itself, and what is saved of it."""

from __future__ import annotations

import math
import time
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd
import streamlit as st

from drbp.analysis import Outlook, outlook
from drbp.display import format_gap, format_number
from drbp.market import OPTIMAL_GAP, Progress, Result, result_from_dict
from drbp.methods import solve
from drbp.storage import table_from_dict, table_to_dict
from drbp.study import Study, study_problems
from drbp.ui._jobs import Job, Run, find_job, latest_run, run_fingerprint, start_job
from drbp.ui._state import current_study, current_study_id, study_key

KIND = "plan"
QUICK_SECONDS = 4.0
_WAIT_SECONDS = 1.0
_FIRST_WAIT_SECONDS = 3.0
_PLANS = 4
_RUNNERS_UP_SECONDS = 2.0
_OPTIONS = "plan.options"
_SHOWN = "plan.shown"
_STARTED = "plan.started_by_itself"


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    solver: str | None = None
    time_limit: float = 60.0

    @property
    def inputs(self) -> dict[str, Any]:
        """The time limit is left out: what was proven stays true when it changes."""
        return {"method": self.method, "solver": self.solver}


@dataclass(frozen=True)
class Solved:
    """A plan as the Plan page shows it.

    Attributes:
        unforced: The best plan with no site forced, where the study forces any.
        stale: Whether the study or the method has changed since it was found.
    """

    options: Options
    result: Result
    outlook: Outlook
    unforced: Result | None
    stale: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "options": asdict(self.options),
            "result": self.result.to_dict(),
            "outlook": {
                name: table_to_dict(value) if isinstance(value, pd.DataFrame) else value
                for name, value in vars(self.outlook).items()
            },
            "unforced": self.unforced.to_dict() if self.unforced else None,
        }

    @classmethod
    def from_run(cls, run: Run) -> Solved:
        data = run.value
        view: dict[str, Any] = {
            name: table_from_dict(value) if isinstance(value, dict) else value
            for name, value in data["outlook"].items()
        }
        return cls(
            Options(**data["options"]),
            result_from_dict(data["result"]),
            Outlook(**view),
            result_from_dict(data["unforced"]) if data["unforced"] else None,
            run.stale,
        )


def chosen_options() -> Options:
    """This tab's, or at first those of the running job or latest run, as after a refresh."""
    key = f"{_OPTIONS}-{study_key()}"
    if key not in st.session_state:
        run, job = latest_run(KIND), find_job(KIND)
        saved = run.value["options"] if run else {}
        choose_options(Options(**{**saved, **(job.inputs if job and job.running else {})}))
    return st.session_state[key]


def choose_options(options: Options) -> None:
    st.session_state[f"{_OPTIONS}-{study_key()}"] = options


def shown_plan() -> Solved | None:
    """The plan that the Plan page shows for the current study, for every other page to use.

    Like that page, it first solves a study that has changed, if that is quick.
    """
    study, options = current_study(), chosen_options()
    if not study_problems(study):
        solve_if_quick(study, options)
    return saved_plan(options)


def saved_plan(options: Options) -> Solved | None:
    """The plan for the study as it stands, or else the one shown last, marked stale."""
    key, run = f"{_SHOWN}-{study_key()}", latest_run(KIND, options.inputs)
    if run is None:
        return None
    newest, shown = st.session_state.get(key, (0.0, None))
    # A slider that went back found an older run, which stays on show until a newer one ends.
    if run.stale and shown is not None and run.finished <= newest:
        return replace(shown, stale=True)
    solved = Solved.from_run(run)
    st.session_state[key] = (time.time(), solved)
    return solved


def start_solving(study: Study, options: Options, wait: float = _WAIT_SECONDS) -> None:
    """Starts the job, and gives it a moment, so that a quick answer is drawn in one go."""
    earlier = _saved_result(study, options)
    free = study.replace(force_open=(), force_closed=())
    is_forced = bool(study.force_open or study.force_closed)
    known_free = _saved_result(free, options) if is_forced else None

    def work(job: Job) -> dict[str, Any] | None:
        job.time_limit = options.time_limit * (2 if is_forced else 1)
        result = _search(job, study, options, _PLANS if options.method == "auto" else 1)
        if earlier and result.status == "stopped" and earlier.gap <= result.gap:
            return None
        unforced = known_free
        if is_forced and not job.stop() and not (unforced and unforced.status == "optimal"):
            unforced = _search(job, free, options, 1, "With nothing forced: ")
        return Solved(options, result, outlook(study, result.open), unforced).to_dict()

    start_job(KIND, work, options.inputs, study=study).wait(wait)


def _search(job: Job, study: Study, options: Options, plans: int, prefix: str = "") -> Result:
    deadline = math.inf

    def report(progress: Progress) -> None:
        nonlocal deadline
        job.publish(
            _fraction(progress), prefix + _bounds(progress), progress.open if not prefix else None
        )
        # Ranking runners-up can be far harder than proving the best plan, which must not wait long.
        if plans > 1 and progress.gap <= OPTIMAL_GAP:
            deadline = min(deadline, job.elapsed + max(progress.seconds, _RUNNERS_UP_SECONDS))

    job.publish(0.0, f"{prefix}Looking for a first plan")
    return solve(
        study,
        **asdict(options),
        plans=plans,
        on_progress=report,
        stop=lambda: job.stop() or job.elapsed > deadline,
    )


def solve_if_quick(study: Study, options: Options) -> None:
    """A study's first solve starts by itself, and later ones do while they stay quick."""
    run, job = latest_run(KIND, options.inputs), find_job(KIND)
    wanted = (current_study_id(), run_fingerprint(study, options.inputs))
    if run and not run.stale:
        st.session_state.pop(_STARTED, None)
        return
    # One try per change, or a failure would repeat for ever and two tabs would stop each other.
    if st.session_state.get(_STARTED) == wanted:
        return
    if job and job.running and job.elapsed > QUICK_SECONDS:
        return
    if run is None:
        is_quick = options.method == "auto"
    else:
        last = run.value["result"]
        is_quick = (
            options.method in (last["method"], "auto")
            and last["status"] in ("optimal", "bounded")
            and last["seconds"] <= QUICK_SECONDS
        )
    if is_quick:
        st.session_state[_STARTED] = wanted
        start_solving(study, options, _WAIT_SECONDS if run else _FIRST_WAIT_SECONDS)


def _saved_result(study: Study, options: Options) -> Result | None:
    run = latest_run(KIND, options.inputs, study=study)
    return result_from_dict(run.value["result"]) if run and not run.stale else None


def _fraction(progress: Progress) -> float:
    """Most of the work goes into the last few percent of the gap."""
    closed = 1 - progress.gap if math.isfinite(progress.gap) else 0.0
    return max(closed, 0.0) ** 20


def _bounds(progress: Progress) -> str:
    if not math.isfinite(progress.profit):
        return "Looking for a first plan"
    best = f"Best so far {format_number(progress.profit)}"
    if not math.isfinite(progress.ceiling):
        return f"{best}, no ceiling yet"
    if progress.gap <= OPTIMAL_GAP:
        return f"{best}, proven optimal. Looking for runners-up"
    return f"{best}, ceiling {format_number(progress.ceiling)}, gap {format_gap(progress.gap)}"
