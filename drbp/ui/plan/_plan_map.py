"""The Plan page's map, which follows a long solve as it finds better plans."""

from __future__ import annotations

import time
from collections.abc import Callable

import streamlit as st

from drbp.analysis import outlook
from drbp.export import decision
from drbp.geography.roads import Ring
from drbp.study import Study
from drbp.ui._jobs import find_job, run_fingerprint, show_job
from drbp.ui._map import show_map
from drbp.ui._roads import drive_time_areas, has_roads
from drbp.ui._text import escape_markdown
from drbp.ui.plan._controls import force
from drbp.ui.plan._solved import Options, Solved
from drbp.ui.plan._solving import KIND

_HEIGHT = 455
_LONGEST_DRIVES = (15, 30, 60)
_SECONDS_BETWEEN_MAPS = 2.0


def show_progress(study: Study, options: Options) -> tuple[bool, tuple[str, ...] | None]:
    """Shows any running solve. Returns whether there is one, and its best plan so far."""
    job = find_job(KIND)
    is_current = job is not None and job.fingerprint == run_fingerprint(study, options.inputs)
    drawn = job.report.partial if job is not None and is_current else None
    drawn_at = time.monotonic()

    def follow(open_sites: tuple[str, ...]) -> None:
        is_due = time.monotonic() > drawn_at + _SECONDS_BETWEEN_MAPS
        if is_current and open_sites != drawn and is_due:
            st.rerun()
        if open_sites:
            st.caption(escape_markdown(f"If you stop now: {decision(study, open_sites, most=5)}."))

    running = show_job(KIND, options.inputs, follow)
    return running, drawn if running and drawn else None


def show_plan_map(
    study: Study,
    solved: Solved | None,
    best_so_far: tuple[str, ...] | None,
    on_explain: Callable[[str], None],
) -> None:
    place = st.container()
    is_fresh = solved is not None and not solved.stale and best_so_far is None
    reply: tuple[str, ...] = ()
    sites, view = best_so_far, None
    if solved is not None and best_so_far is None:
        sites, view, reply = solved.result.open, solved.outlook, solved.result.rival_reply

    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            "The map shows the best plan so far."
            if best_so_far
            else "Click a store for its trade area, or any site of yours to force it or ask why.",
            width="stretch",
        )
        if is_fresh and sites is not None and reply and st.toggle("Trade after the reply"):
            view = outlook(study, sites, reply)
        areas = _drive_times(study, sites) if sites and not best_so_far else None
    with place:
        show_map(
            study,
            sites,
            outlook=view,
            reply=reply,
            areas=areas,
            key="plan-map",
            height=_HEIGHT,
            on_choice=force,
            on_explain=on_explain if is_fresh else None,
        )


def _drive_times(study: Study, sites: tuple[str, ...]) -> dict[str, list[Ring]] | None:
    if not has_roads(study) or not st.toggle("Drive-time areas", key="plan-drive-times"):
        return None
    longest = st.selectbox(
        "Longest drive",
        _LONGEST_DRIVES,
        format_func="Up to {} min".format,
        label_visibility="collapsed",
        width=150,
    )
    minutes = [longest * thirds // 3 for thirds in (1, 2, 3)]
    areas = drive_time_areas(study, sites, minutes)
    if areas is None:
        return None
    return {f"Within {time} min": rings for time, rings in zip(minutes, areas, strict=True)}
