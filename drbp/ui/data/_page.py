"""The Data page: its steps on the left, and the map and the checks on the right."""

from __future__ import annotations

import re
from functools import partial

import streamlit as st

from drbp.export import MEDIA_TYPES
from drbp.reading import study_workbook
from drbp.study import Study
from drbp.ui._state import current_study
from drbp.ui._text import escape_markdown
from drbp.ui.data._checks import show_checks
from drbp.ui.data._demand import show_demand
from drbp.ui.data._editing import NEXT_STEP, STEP, STEPS, can_undo, go_to, held_study, to_do, undo
from drbp.ui.data._files import pending_uploads, show_files, show_preview
from drbp.ui.data._new_unit import show_unit_question
from drbp.ui.data._places import show_places
from drbp.ui.data._region import is_starting, show_region_name, show_start, show_start_preview
from drbp.ui.data._settings import show_settings
from drbp.ui.data._stores import show_stores

_SHOW = dict(
    zip(STEPS, (show_files, show_places, show_demand, show_stores, show_settings), strict=True)
)


def show_data_page() -> None:
    study = current_study()
    if step := st.session_state.pop(NEXT_STEP, None):
        go_to(step)
    st.session_state.setdefault(STEP, next(iter(to_do(study)), STEPS[0]))
    starting, first = is_starting(), st.session_state[STEP] == STEPS[0]
    starting = starting and first
    reading = first and not starting and pending_uploads()
    with st.container(horizontal=True, vertical_alignment="center"):
        title = (
            "Your files" if reading else "New study" if starting else escape_markdown(study.name)
        )
        st.title(title, anchor=False)
        if not reading and not starting:
            _show_actions(study)

    work, side = st.columns([3, 2], gap="medium")
    start, held = None, held_study()
    with work:
        step = _choose_step()
        if held is not None:
            show_unit_question(study, held)
            return
        if first:
            show_region_name()
        if starting:
            start = show_start()
        else:
            _SHOW[step](study)
        if step not in (STEPS[0], STEPS[-1]):
            following = STEPS[STEPS.index(step) + 1]
            st.button(f"Next: {following}", on_click=go_to, args=(following,))
    with side:
        if reading:
            show_preview()
        elif start is not None:
            show_start_preview(start)
        elif not starting:
            show_checks(study)


def _show_actions(study: Study) -> None:
    st.button("Undo", icon=":material/undo:", on_click=undo, disabled=not can_undo())
    st.download_button(
        "Export workbook",
        partial(study_workbook, study),
        file_name=f"{re.sub(r'[^0-9A-Za-z]+', '-', study.name).strip('-') or 'study'}.xlsx",
        mime=MEDIA_TYPES["xlsx"],
        on_click="ignore",
        icon=":material/download:",
        help="The whole study in one Excel file, to edit, send on or upload again.",
    )


def _choose_step() -> str:
    st.segmented_control(
        "Step",
        STEPS,
        key=STEP,
        format_func=lambda step: f"{STEPS.index(step) + 1} · {step}",
        required=True,
        persist_state="session",
        label_visibility="collapsed",
        width="stretch",
    )
    return st.session_state[STEP] or STEPS[0]
