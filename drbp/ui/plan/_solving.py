"""Solving for the Plan page: when it starts by itself, and which plan is on show."""

from __future__ import annotations

import math
import time
from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from drbp.analysis import before_after, found_no_plan, gamma_meaning, outlook
from drbp.display import Units, format_gap
from drbp.market import OPTIMAL_GAP, Alternative, Progress, Result, result_from_dict
from drbp.methods import methods_for, solve
from drbp.study import Study, site_ids, study_problems
from drbp.ui._jobs import Job, find_job, latest_run, run_fingerprint, start_job
from drbp.ui._state import current_study, current_study_id, study_key
from drbp.ui.plan._follow_up import stop_follow_ups
from drbp.ui.plan._solved import Options, Solved, is_cut_short

KIND = "plan"
QUICK_SECONDS = 4.0
_WAIT_SECONDS = 2.0
_PLANS = 4
_RUNNERS_UP_SECONDS = 2.0
_OPTIONS = "plan.options"
_SHOWN = "plan.shown"
_STARTED = "plan.started_by_itself"


def chosen_options(study: Study) -> Options:
    """This tab's, or at first those of the running job or latest run, as after a refresh."""
    key = f"{_OPTIONS}-{study_key()}"
    if key not in st.session_state:
        run, job = latest_run(KIND), find_job(KIND)
        saved = run.value["options"] if run else {}
        choose_options(Options(**{**saved, **(job.inputs if job and job.running else {})}))
    options = st.session_state[key]
    return options if options.method in methods_for(study) else replace(options, method="auto")


def choose_options(options: Options) -> None:
    st.session_state[f"{_OPTIONS}-{study_key()}"] = options


def shown_plan() -> Solved | None:
    """The plan that the Plan page shows for the current study, for every other page to use.

    Like that page, it first solves a study that has changed, if that is quick.
    """
    study = current_study()
    options = chosen_options(study)
    if not study_problems(study):
        solve_if_quick(study, options)
    solved = saved_plan(options)
    return None if solved is None or solved.is_blank else solved


def saved_plan(options: Options) -> Solved | None:
    """The plan for the study as it stands, or else the one shown last, marked stale."""
    key, run = f"{_SHOWN}-{study_key()}", latest_run(KIND, options.inputs)
    if run is None:
        return None
    shown_at, finished, shown = st.session_state.get(key, (0.0, None, None))
    # A slider that went back found an older run, which stays on show until a newer one ends.
    if run.finished == finished or (run.stale and run.finished <= shown_at):
        solved = replace(shown, stale=run.stale)
    else:
        solved, finished = Solved.from_run(run), run.finished
    st.session_state[key] = (time.time(), finished, solved)
    return solved


def start_solving(study: Study, options: Options, *, rank: bool = True) -> None:
    """Starts the job, and gives it a moment, so that a quick answer is drawn in one go.

    Without `rank`, the runners-up are left until someone asks for them.
    """
    earlier = _saved_result(study, options) if rank else None
    is_forced = bool(study.force_open or study.force_closed)
    free = study.replace(force_open=(), force_closed=()) if is_forced else study
    known_free = _saved_result(free, options) if is_forced else None
    is_auto = options.method == "auto"

    def work(job: Job) -> dict[str, Any] | None:
        job.time_limit = options.time_limit * (2 if is_forced else 1)
        result = _search(job, study, options, _PLANS if rank and is_auto else 1)
        if earlier and result.status == "stopped" and earlier.gap <= result.gap:
            return None
        unforced = known_free
        if is_forced and not job.stop() and not (unforced and unforced.status == "optimal"):
            unforced = _search(job, free, options, 1, "With nothing forced: ")
        has_network = site_ids(study, "existing", "required")
        return Solved(
            options,
            result,
            outlook(study, result.open),
            unforced,
            gamma_meaning(study, result.open),
            before_after(study, result.open) if has_network else None,
            is_ranked=rank or not is_auto,
            is_blank=found_no_plan(study, result.status, result.open),
        ).to_dict()

    stop_follow_ups()
    start_job(KIND, work, options.inputs, study=study).wait(_WAIT_SECONDS)


def runners_up(study: Study, solved: Solved, job: Job | None = None) -> tuple[Alternative, ...]:
    """For a plan that was found without them. It takes at least as long as the plan did."""
    seconds = min(2 * solved.result.seconds + _RUNNERS_UP_SECONDS, solved.options.time_limit)
    options = asdict(replace(solved.options, time_limit=seconds))
    found = solve(study, **options, plans=_PLANS, stop=job.stop if job else None)
    best = Alternative(open=found.open, profit=found.profit, ceiling=found.ceiling)
    others = [plan for plan in (best, *found.alternatives) if plan.open != solved.result.open]
    return tuple(others[: _PLANS - 1])


def was_quick(solved: Solved) -> bool:
    """Whether a further solve like this one may start without being asked for."""
    return not is_cut_short(solved.result) and solved.result.seconds <= QUICK_SECONDS


def _search(job: Job, study: Study, options: Options, plans: int, prefix: str = "") -> Result:
    deadline, units = math.inf, Units.of(study)

    def report(progress: Progress) -> None:
        nonlocal deadline
        text = prefix + _bounds(progress, units, plans)
        job.publish(_fraction(progress), text, progress.open if not prefix else None)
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
        start_solving(study, options, rank=False)


def _saved_result(study: Study, options: Options) -> Result | None:
    run = latest_run(KIND, options.inputs, study=study)
    return result_from_dict(run.value["result"]) if run and not run.stale else None


def _fraction(progress: Progress) -> float:
    """Most of the work goes into the last few percent of the gap."""
    closed = 1 - progress.gap if math.isfinite(progress.gap) else 0.0
    return max(closed, 0.0) ** 20


def _bounds(progress: Progress, units: Units, plans: int) -> str:
    if not math.isfinite(progress.profit):
        return "Looking for a first plan"
    best = f"Best so far {units.money_per_period(progress.profit)}"
    if not math.isfinite(progress.ceiling):
        return f"{best}, no ceiling yet"
    if progress.gap <= OPTIMAL_GAP:
        return f"{best}, proven optimal" + ". Looking for runners-up" * (plans > 1)
    return f"{best}, ceiling {units.money(progress.ceiling)}, gap {format_gap(progress.gap)}"
