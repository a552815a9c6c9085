"""The study that this tab has open, saved as the user goes, and its named plans."""

from __future__ import annotations

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field

import streamlit as st

from drbp._errors import InputError
from drbp.market import Result
from drbp.reading import EXAMPLES, load_study
from drbp.storage import Conflict, KeptPlan, SavedWork, study_settings, study_tables, table_digest
from drbp.study import Study, fingerprint
from drbp.ui._navigation import ensure_navigation
from drbp.ui._text import escape_markdown, show_problems
from drbp.ui._visitors import is_shared_server as is_shared_server
from drbp.ui._visitors import remember_visitor, visitor

_OPEN = "drbp.open_study"
_NOTICE = "drbp.notice"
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
    st.set_page_config(page_title=f"{title} · drbp", page_icon="📍", layout="wide")
    ensure_navigation()
    with st.container(key="drbp-unseen"):
        st.html(_STYLE)
        remember_visitor()
    try:
        _show_notices()
    except InputError as error:
        show_problems(error.problems)
        st.stop()


def saved_work() -> SavedWork:
    return SavedWork.of(visitor())


def current_study() -> Study:
    """At first the study used last, or for a new user the first example."""
    return _open().study


def current_study_id() -> int:
    return _open().id


def study_key() -> str:
    """For widget keys: it changes when a study is opened or reloaded, and not on an edit."""
    return _open().key


def update_study(study: Study) -> None:
    """Saves an edit. If another tab got there first, this tab goes on with a copy."""
    opened = _open()
    if _content(study) == _content(opened.study):
        return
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


def open_new_study(study: Study) -> None:
    """Saves the study beside the others and opens it."""
    open_saved_study(saved_work().add(study))


def open_saved_study(study_id: int) -> None:
    work = saved_work()
    study, revision = work.load(study_id)
    work.mark_used(study_id)
    st.session_state[_OPEN] = _OpenStudy(study_id, revision, study)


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
    return saved_work().plans(current_study_id())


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
        if entries := saved_work().studies():
            open_saved_study(entries[0].id)
        else:
            open_new_study(load_study(next(iter(EXAMPLES))))
    return st.session_state[_OPEN]


def _content(study: Study) -> tuple[object, ...]:
    tables = {name: table_digest(table) for name, table in study_tables(study).items()}
    return study_settings(study), tables


def _show_notices() -> None:
    opened, work = _open(), saved_work()
    revisions = {entry.id: entry.revision for entry in work.studies()}
    if opened.id in revisions and opened.id != next(iter(revisions)):
        work.mark_used(opened.id)

    # The slot is always there, so that a notice does not make the browser rebuild what follows.
    slot = st.empty()
    if notice := st.session_state.get(_NOTICE):
        message, label, action = notice, "Dismiss", lambda: st.session_state.pop(_NOTICE, None)
    elif opened.id not in revisions:
        message = "This study was deleted in another tab."
        label, action = "Save it again", lambda: open_new_study(opened.study)
    elif revisions[opened.id] != opened.revision:
        message = "This study was changed in another tab. A change made here is saved as a copy."
        label, action = "Load the latest", lambda: _reload(opened.id)
    else:
        return
    with slot.container(horizontal=True, vertical_alignment="center"):
        st.warning(escape_markdown(message), icon=":material/tab_duplicate:")
        st.button(label, on_click=action)


def _reload(study_id: int) -> None:
    if any(entry.id == study_id for entry in saved_work().studies()):
        open_saved_study(study_id)
