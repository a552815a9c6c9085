"""Further work on the plan on show, which starts when its part of the page is first seen."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, get_args

import streamlit as st

from drbp.study import Study
from drbp.ui._jobs import Job, find_job, latest_run, run_fingerprint, show_job, start_job
from drbp.ui.plan._solved import Solved

Kind = Literal["plan-risks", "plan-forcing", "plan-runners-up", "plan-moves"]
_WAIT_SECONDS = 0.7


def _inputs(solved: Solved, about: str) -> dict[str, Any]:
    result = solved.result
    found = {"open": result.open, "profit": result.profit, "ceiling": result.ceiling}
    return {**solved.options.inputs, **found, "about": about}


def known_answer(kind: Kind, solved: Solved) -> Any:
    run = latest_run(kind, _inputs(solved, ""))
    return run.value if run and not run.stale else None


def follow_up(
    kind: Kind,
    study: Study,
    solved: Solved,
    work: Callable[[Job], Any],
    *,
    about: str = "",
    ask: str | None = None,
) -> Any:
    """The value of `work` for a fresh plan, or None while its progress or failure is shown.

    With `ask`, it waits for a button of that name.
    """
    inputs, job = _inputs(solved, about), find_job(kind)
    run = latest_run(kind, inputs)
    is_known = run is not None and not run.stale
    # One try by itself, or a failure would repeat for ever.
    was_tried = job is not None and job.fingerprint == run_fingerprint(study, inputs)

    def start() -> None:
        start_job(kind, work, inputs, study=study).wait(_WAIT_SECONDS)

    if not is_known and not was_tried:
        if ask is not None:
            st.button(ask, on_click=start, key=f"{kind}-start")
            return None
        start()
        was_tried = True
    if was_tried and show_job(kind, inputs):
        return None
    run = latest_run(kind, inputs)
    if run is None or run.stale:
        st.button("Try again", on_click=start, key=f"{kind}-start")
        return None
    if run.stopped:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Work it out again", on_click=start, key=f"{kind}-start")
            st.caption("This was stopped early, so it says only what was proven by then.")
    return run.value


def stop_follow_ups() -> None:
    """They are about a plan that is being replaced, and would only slow the search for the next."""
    for kind in get_args(Kind):
        if (job := find_job(kind)) is not None and job.running:
            job.request_stop()
