"""The Saved work page: open, rename, duplicate and delete studies and their named plans."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

import streamlit as st

from drbp._errors import InputError
from drbp.display import profit_label
from drbp.storage import KeptPlan, StudyEntry
from drbp.study import display_names, fingerprint
from drbp.ui import _state
from drbp.ui._jobs import stop_jobs
from drbp.ui._text import counted, escape_markdown, format_number, show_problems, store_list

_PROBLEMS = "saved.problems"
_ROUND = "saved.round"


def show_saved_page() -> None:
    try:
        _show_work()
    except InputError as error:
        _state.show_trouble(error)


def _show_work() -> None:
    work, study = _state.saved_work(), _state.current_study()
    st.title("Saved work", anchor=False)
    st.caption(
        "Studies, named plans and finished runs are saved as you go. "
        + (
            "They are kept on this server for this browser alone, and are lost to you if you "
            "clear its cookies."
            if _state.is_shared_server()
            else f"They are in {escape_markdown(work.path)}."
        )
    )
    with st.container():
        if problems := st.session_state.pop(_PROBLEMS, None):
            show_problems(problems)

    st.subheader("Studies", anchor=False)
    for entry in sorted(work.studies(), key=lambda entry: -entry.id):
        _study_row(entry, sum(work.run_counts(entry.id).values()))

    st.subheader(f"Plans kept for {escape_markdown(study.name)}", anchor=False)
    plans, names, current = _state.kept_plans(), display_names(study), fingerprint(study)
    if not plans:
        st.markdown("None yet. Use **Keep** on the Plan page to save a plan under a name.")
    for plan in plans:
        _plan_row(plan, names, stale=plan.fingerprint != current)
    for name in work.damaged_plans(_state.current_study_id()):
        key, row = _row(f"plan-{name.encode().hex()}")
        with row:
            st.markdown(f"**{escape_markdown(name)}** :red-badge[Damaged]", width="stretch")
            _delete(key, f"“{name}”", partial(_state.delete_plan, name))


def _attempt(action: Callable[[], object]) -> None:
    try:
        action()
    except InputError as error:
        st.session_state[_PROBLEMS] = error.problems
    # Rows get new keys after each action, which closes the pop-up that it came from.
    st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1


def _row(key: str) -> tuple[str, st.delta_generator.DeltaGenerator]:
    key = f"{key}-{st.session_state.get(_ROUND, 0)}"
    return key, st.container(border=True, horizontal=True, vertical_alignment="center", key=key)


def _when(seconds: float) -> str:
    """In the browser's time zone, which on a shared server need not be the server's."""
    offset = timedelta(minutes=st.context.timezone_offset or 0)
    return f"{datetime.fromtimestamp(seconds, UTC) - offset:%d %b %Y, %H:%M}"


def _study_row(entry: StudyEntry, runs: int) -> None:
    key, row = _row(f"study-{entry.id}")
    badge = " :blue-badge[Open now]" if entry.id == _state.current_study_id() else ""
    if entry.id in _state.damaged_studies():
        badge = " :red-badge[Damaged]"

    def delete() -> None:
        stop_jobs(entry.id)
        _state.delete_study(entry.id)

    with row:
        st.markdown(
            f"**{escape_markdown(entry.name)}**{badge}  \n"
            f":gray[Changed {_when(entry.changed)} · {counted(entry.plans, 'named plan')} · "
            f"{counted(runs, 'run')}]",
            width="stretch",
        )
        if st.button("Open", key=f"open-{key}", type="primary"):
            _attempt(partial(_state.open_saved_study, entry.id))
            if _PROBLEMS in st.session_state:
                st.rerun()
            st.switch_page("pages/plan.py")
        _rename(key, entry.name, partial(_state.rename_study, entry.id))
        duplicate = partial(_state.saved_work().duplicate, entry.id)
        st.button("Duplicate", key=f"duplicate-{key}", on_click=_attempt, args=(duplicate,))
        _delete(key, f"“{entry.name}”, with its plans and runs", delete)


def _plan_row(plan: KeptPlan, names: dict[str, str], stale: bool) -> None:
    key, row = _row(f"plan-{plan.name.encode().hex()}")
    facts = [f"Kept {_when(plan.kept)}"]
    if result := plan.result:
        facts.append(f"{profit_label(result.method)} {format_number(result.profit)}")
        facts += ["under assumptions that have since changed"] if stale else []
    with row:
        st.markdown(
            f"**{escape_markdown(plan.name)}**{' :orange-badge[Stale]' if result and stale else ''}"
            f"  \nOpen {escape_markdown(store_list(plan.open, names, 12))}  \n"
            f":gray[{' · '.join(facts)}]",
            width="stretch",
        )
        _rename(key, plan.name, partial(_state.rename_plan, plan.name))
        _delete(key, f"“{plan.name}”", partial(_state.delete_plan, plan.name))


def _rename(key: str, name: str, rename: Callable[[str], None]) -> None:
    with st.popover("Rename", key=f"rename-{key}"), st.form(f"form-{key}", border=False):
        st.text_input("New name", name, key=f"name-{key}")
        st.form_submit_button(
            "Save the name",
            on_click=_attempt,
            args=(lambda: rename(st.session_state[f"name-{key}"]),),
        )


def _delete(key: str, what: str, delete: Callable[[], None]) -> None:
    with st.popover("Delete", key=f"delete-{key}"):
        st.markdown(f"Delete {escape_markdown(what)}? This cannot be undone.")
        st.button("Delete for good", key=f"confirm-{key}", on_click=_attempt, args=(delete,))
