"""The study that this tab has open, saved as the user goes, and its named plans."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import cast

import streamlit as st

from drbp._errors import InputError
from drbp.market import Result
from drbp.reading import load_study
from drbp.storage import (
    Conflict,
    DamagedFile,
    DamagedStudy,
    KeptPlan,
    SavedWork,
    study_settings,
    table_digests,
)
from drbp.study import Study, fingerprint
from drbp.ui._navigation import ensure_navigation
from drbp.ui._roads import with_drive_times
from drbp.ui._text import escape_markdown, show_problems
from drbp.ui._visitors import is_shared_server as is_shared_server
from drbp.ui._visitors import remember_visitor, visitor
from drbp.ui.workers import shared_pool

_FIRST_STUDY = "tampa-bay"
_OPEN = "drbp.open_study"
_NOTICE = "drbp.notice"
_TROUBLES = "drbp.troubles_shown"
_DAMAGED = "drbp.damaged_studies"
_FILE_DAMAGED = "drbp.file_damaged"
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding-left: 2rem; padding-right: 2rem; }
[data-testid="stSidebarHeader"] { height: 2.2rem; margin-bottom: 0; }
[data-testid="stLayoutWrapper"]:has(> .st-key-drbp-unseen) { display: none; }
.st-key-plan-sliders [data-testid="stCaptionContainer"] { margin: -0.3rem 0 0; opacity: 0.72; }
.st-key-plan-sliders [data-testid="stCaptionContainer"] p { line-height: 1.3; margin: 0 0 1.3rem; }
.st-key-plan-sliders [data-testid="stWidgetLabel"] p { font-weight: 600; }
.st-key-plan-sliders [data-testid="stSliderTickBar"] { visibility: hidden; }
</style>"""


@dataclass
class _OpenStudy:
    id: int
    revision: int
    study: Study
    key: str = field(default_factory=lambda: secrets.token_hex(4))


def start_page(title: str) -> None:
    """Every page's first call. It draws no heading: `title` names the browser's tab."""
    st.set_page_config(page_title=f"{title} · drbp", layout="wide")
    ensure_navigation()
    st.session_state[_TROUBLES] = set()
    try:
        shared_pool()
        with st.container(key="drbp-unseen"):
            st.html(_STYLE)
            remember_visitor()
        _show_notices()
    except InputError as error:
        show_trouble(error)
        st.stop()


def saved_work() -> SavedWork:
    return SavedWork.of(visitor())


def current_study() -> Study:
    """At first the study used last, or for a new user an example."""
    return _open().study


def current_study_id() -> int:
    return _open().id


def study_key() -> str:
    """For widget keys: it changes when a study is opened or reloaded, and not on an edit."""
    return _open().key


def update_study(study: Study) -> None:
    """Saves an edit. If another tab got there first, this tab goes on with a copy.

    Where distances are drive times, a point that is new or has moved gets its own.
    """
    opened = _open()
    if _content(study) == _content(opened.study):
        return
    study, remarks = with_drive_times(opened.study, study)
    if remarks:
        st.session_state[_NOTICE] = " ".join(remarks)
    work = saved_work()
    try:
        opened.revision, opened.study = work.save(opened.id, study, opened.revision), study
    except Conflict:
        opened.id = work.add(study.replace(name=f"{study.name} (copy)"), plans_from=opened.id)
        opened.study, opened.revision = work.load(opened.id)
        st.session_state[_NOTICE] = (
            f"Another tab had changed or deleted “{study.name}”, so your change is saved as "
            f"“{opened.study.name}”, which is now open here. Nothing was overwritten."
        )
    except InputError as error:
        opened.study = study
        st.session_state[_NOTICE] = f"Your last change is not saved. {error}"
        st.session_state[_FILE_DAMAGED] = isinstance(error, DamagedFile)


def open_new_study(study: Study) -> None:
    """Saves the study beside the others and opens it."""
    open_saved_study(saved_work().add(study))


def open_saved_study(study_id: int) -> None:
    work = saved_work()
    try:
        study, revision = work.load(study_id)
    except DamagedStudy:
        damaged_studies().add(study_id)
        raise
    work.mark_used(study_id)
    st.session_state[_OPEN] = _OpenStudy(study_id, revision, study)


def damaged_studies() -> set[int]:
    """Those that this tab has failed to open."""
    return st.session_state.setdefault(_DAMAGED, set())


def rename_study(study_id: int, name: str) -> None:
    saved_work().rename(study_id, name)
    if study_id == current_study_id():
        open_saved_study(study_id)


def delete_study(study_id: int) -> None:
    was_open = study_id == current_study_id()
    saved_work().delete(study_id)
    if was_open:
        del st.session_state[_OPEN]


def kept_plans() -> list[KeptPlan]:
    """The current study's named plans, oldest first."""
    try:
        return saved_work().plans(current_study_id())
    except InputError as error:
        show_trouble(error)
        return []


def show_trouble(error: InputError) -> None:
    """Says that part of the saved work cannot be read, once however often a page runs into it."""
    shown = st.session_state.setdefault(_TROUBLES, set())
    if error.problems not in shown:
        shown.add(error.problems)
        show_problems(error.problems)
    if isinstance(error, DamagedFile):
        _offer_a_fresh_start()


def keep_plan(
    name: str,
    open_sites: Iterable[str],
    result: Result | None = None,
    study: Study | None = None,
) -> None:
    """Raises `InputError` for a name that is blank or taken.

    `study` is the variant that `result` was computed for, where that is not the current study.
    """
    inputs = fingerprint(study or current_study())
    saved_work().keep_plan(current_study_id(), name, open_sites, inputs, result)


def rename_plan(name: str, new_name: str) -> None:
    saved_work().rename_plan(current_study_id(), name, new_name)


def delete_plan(name: str) -> None:
    saved_work().delete_plan(current_study_id(), name)


def _open() -> _OpenStudy:
    if _OPEN not in st.session_state:
        _open_the_latest()
    return st.session_state[_OPEN]


def _open_the_latest() -> None:
    problems = []
    for entry in saved_work().studies():
        try:
            open_saved_study(entry.id)
            break
        except DamagedStudy as error:
            problems.append(str(error))
    else:
        open_new_study(load_study(_FIRST_STUDY))
    if problems:
        st.session_state[_NOTICE] = (
            f"{' '.join(problems)} “{current_study().name}” is open instead."
        )


def _content(study: Study) -> tuple[object, ...]:
    return study_settings(study), table_digests(study)


def _show_notices() -> None:
    opened, work = _open(), saved_work()
    revisions = {entry.id: entry.revision for entry in work.studies()}
    if opened.id in revisions and opened.id != next(iter(revisions)):
        work.mark_used(opened.id)

    # The slot is always there, so that a notice does not make the browser rebuild what follows.
    slot = st.empty()
    notices = [] if (reason := work.why_unsaved()) is None else [_unsaved(reason, work)]
    if notice := st.session_state.get(_NOTICE):
        notices.append((notice, "Dismiss", lambda: st.session_state.pop(_NOTICE, None)))
    elif opened.id not in revisions:
        message = "This study was deleted in another tab."
        notices.append((message, "Save it again", lambda: open_new_study(opened.study)))
    elif revisions[opened.id] != opened.revision:
        message = "This study was changed in another tab. A change made here is saved as a copy."
        notices.append((message, "Load the latest", lambda: _reload(opened.id)))
    if not notices:
        return
    with slot.container():
        for message, label, action in notices:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.warning(escape_markdown(message), icon=":material/warning:")
                st.button(label, on_click=cast("Callable[[], None]", action))
        if notice and st.session_state.get(_FILE_DAMAGED):
            _offer_a_fresh_start()


def _unsaved(reason: str, work: SavedWork) -> tuple[str, str, Callable[[], object]]:
    message = (
        f"Your work is not being saved, because {reason}. You can go on: it is held in memory and "
        "saved as soon as that is possible. Download what you need before the dashboard is closed."
    )
    return message, "Try again now", work.save_again


def _reload(study_id: int) -> None:
    try:
        open_saved_study(study_id)
    except InputError as error:
        st.session_state[_NOTICE] = str(error)


def _offer_a_fresh_start() -> None:
    if _FILE_DAMAGED in st.session_state[_TROUBLES]:
        return
    st.session_state[_TROUBLES].add(_FILE_DAMAGED)
    st.button(
        "Rescue what can be read",
        type="primary",
        on_click=_start_afresh,
        help="The damaged file is kept under another name, and a new one takes its place.",
    )


def _start_afresh() -> None:
    try:
        rescued = saved_work().start_afresh()
    except InputError as error:
        st.session_state[_NOTICE] = str(error)
        return
    # What this tab holds may be newer than anything that was rescued.
    if (opened := st.session_state.pop(_OPEN, None)) is not None:
        open_new_study(opened.study)
    damaged_studies().clear()
    st.session_state[_FILE_DAMAGED] = False
    st.session_state[_NOTICE] = (
        f"Studies rescued: {rescued}. The damaged file is kept in the data folder, with “damaged” "
        "in its name."
    )
