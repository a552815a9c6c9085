"""Step 1: uploads, examples and templates."""

from __future__ import annotations

from functools import partial

import streamlit as st

from drbp._errors import InputError
from drbp.export import MEDIA_TYPES
from drbp.reading import (
    ABOUT_EXAMPLES,
    EXAMPLES,
    FILE_MEGABYTES,
    Source,
    Upload,
    example_folder,
    follow_settings,
    load_study,
    study_from_uploads,
    study_workbook,
    template_archive,
    template_study,
    uploads_of,
)
from drbp.study import Study
from drbp.ui._map import show_map
from drbp.ui._state import current_study, open_new_study
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui.data._checks import MAP_HEIGHT, for_the_page, show_notes
from drbp.ui.data._editing import bound, cached, edit, go_to, to_do
from drbp.ui.data._mapping import show_mapping

_UPLOADS, _ROUND, _REFUSED = "data.uploads", "data.upload_round", "data.refused"
_USED, _UPDATE = "data.uploads_used", "data.update"
_MOST_FILES = 20
_CONTENTS = {
    "locations": "Places, with or without stores",
    "candidate": "Candidate sites",
    "competitor": "The rival's stores",
    "required": "Stores that are already yours",
    "demand": "Demand history",
    "distances": "Distances",
    "covariance": "Covariance of demand",
    "distance_slopes": "Distance slopes",
    "margin_slopes": "Margin slopes",
}
_NO_TABLES = {"settings": "The study's settings", "part": "Part of a shapefile"}


def _uploads() -> list[Upload]:
    return st.session_state.setdefault(_UPLOADS, [])


def pending_uploads() -> bool:
    """Whether there are uploads that have changed since they last made a study."""
    return bool(_uploads()) and st.session_state.get(_USED) != _signature()


def _signature() -> list[tuple[object, ...]]:
    return [(upload.key, upload.kind, dict(upload.choices)) for upload in _uploads()]


def _draft() -> Study | InputError:
    base = current_study() if st.session_state.get(_UPDATE) else None

    def attempt() -> Study | InputError:
        try:
            with st.spinner("Reading the files"):
                return study_from_uploads(_uploads(), base)
        except InputError as error:
            return error

    return cached("draft", (_signature(), base), attempt)


def show_files(study: Study) -> None:
    key = f"data.uploader.{st.session_state.get(_ROUND, 0)}"
    st.file_uploader(
        "**Upload your own data.** A list of towns with a population column is enough to start. "
        "Add stores, a demand history or distances if you have them: CSV, Excel or GeoJSON.",
        accept_multiple_files=True,
        key=key,
        on_change=_take,
        args=(key,),
        max_upload_size=FILE_MEGABYTES,
    )
    with st.container():
        if refused := st.session_state.get(_REFUSED):
            show_problems(refused)
        if pending_uploads():
            _show_uploads()
        elif _uploads():
            with st.container(horizontal=True, vertical_alignment="center"):
                names = ", ".join(dict.fromkeys(upload.source.name for upload in _uploads()))
                st.caption(f"Last uploaded: {escape_markdown(names)}", width="stretch")
                st.button("Read them again", on_click=st.session_state.pop, args=(_USED, None))
    if not pending_uploads():
        _show_templates()
        _show_examples()


def _take(key: str) -> None:
    """The uploader forgets its files on a page switch, so they are moved into the session."""
    uploads, refused = _uploads() if pending_uploads() else [], list[str]()
    for file in st.session_state.get(key) or []:
        try:
            found = uploads_of(Source(file.name, file.getvalue()), current_study().column_map)
        except InputError as error:
            refused += error.problems
        else:
            uploads = [kept for kept in uploads if kept.source.name != file.name] + found
    if len(uploads) > _MOST_FILES:
        refused.append(f"Only the first {_MOST_FILES} tables were kept. Join some into one file.")
    follow_settings(uploads)
    st.session_state.update(
        {
            _UPLOADS: uploads[:_MOST_FILES] or _uploads(),
            _REFUSED: refused,
            _ROUND: st.session_state.get(_ROUND, 0) + 1,
        }
    )


def _show_uploads() -> None:
    draft = _draft()
    problems = draft.problems if isinstance(draft, InputError) else ()
    for upload in _uploads():
        with st.container(border=True, gap="small", key=f"upload-{upload.key}"):
            name, kind, remove = st.columns([10, 9, 1.5], vertical_alignment="center")
            name.markdown(f"**{escape_markdown(upload.name)}**")
            remove.button(
                ":material/close:",
                key=f"data.remove.{upload.key}",
                on_click=_remove,
                args=(upload,),
                type="tertiary",
                help="Remove this file",
            )
            if upload.kind in _NO_TABLES:
                kind.caption(_NO_TABLES[upload.kind])
                continue
            content = upload.choices.get("role_for_all") or upload.kind
            kind.selectbox(
                f"What is in {escape_markdown(upload.name)}",
                _CONTENTS,
                format_func=_CONTENTS.__getitem__,
                label_visibility="collapsed",
                **bound(f"kind.{upload.key}", content, partial(_set_content, upload)),
            )
            faulty = any(problem.startswith(upload.name) for problem in problems)
            show_mapping(upload, _uploads(), expanded=faulty)


def _remove(upload: Upload) -> None:
    st.session_state[_UPLOADS] = [kept for kept in _uploads() if kept is not upload]


def _set_content(upload: Upload, content: str) -> None:
    is_role = content in ("candidate", "competitor", "required")
    kind = "locations" if is_role else content
    kept = upload.choices if kind == upload.kind else {}
    upload.kind, upload.choices = kind, {key: kept[key] for key in kept if key != "role_for_all"}
    if is_role:
        upload.choices["role_for_all"] = content


def show_preview() -> None:
    draft = _draft()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.radio(
            "Use the files to",
            (False, True),
            format_func=lambda update: "Update the open study" if update else "Start a new study",
            key=_UPDATE,
            persist_state="session",
            label_visibility="collapsed",
            width="stretch",
        )
        st.button("Cancel", on_click=_put_aside)
        st.button(
            "Use these files",
            type="primary",
            disabled=isinstance(draft, InputError),
            on_click=_use,
            args=(draft,),
        )
    if st.session_state[_UPDATE]:
        st.caption("Files of stores are added to the study. Any other file replaces its table.")
    if isinstance(draft, InputError):
        show_problems(map(for_the_page, draft.problems))
        return
    if draft.locations[["lat", "x"]].notna().any(axis=None):
        show_map(draft, key="data.preview", height=MAP_HEIGHT)
    periods = "" if draft.demand is None else f" and {counted(len(draft.demand), 'period')}"
    st.markdown(f"**Read {counted(len(draft.locations), 'location')}{periods}.**")
    show_notes(draft)


def _use(draft: Study) -> None:
    if st.session_state.get(_UPDATE):
        edit(draft)
    elif not _open(draft):
        return
    _put_aside()
    go_to(next(iter(to_do(draft)), "Stores"))


def _put_aside() -> None:
    st.session_state.update({_USED: _signature(), _REFUSED: [], _UPDATE: False})


def _open(study: Study) -> bool:
    try:
        open_new_study(study)
    except InputError as error:
        st.session_state[_REFUSED] = error.problems
        return False
    return True


def _show_templates() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("No files yet? Fill in a template:", width="content")
        for label, make, name, kind in (
            ("Excel workbook", study_workbook, "study-template.xlsx", MEDIA_TYPES["xlsx"]),
            ("CSV files", template_archive, "study-template.zip", "application/zip"),
        ):
            st.download_button(
                label,
                partial(make, template_study()),
                file_name=name,
                mime=kind,
                on_click="ignore",
                icon=":material/download:",
            )


def _show_examples() -> None:
    st.subheader("Or open an example", anchor=False)
    columns = (column for _ in EXAMPLES for column in st.columns(3))
    for (name, title), column in zip(EXAMPLES.items(), columns, strict=False):
        with column.container(border=True, height="stretch", vertical_alignment="distribute"):
            st.markdown(f"**{title}**")
            st.caption(ABOUT_EXAMPLES[name])
            st.button("Open", key=f"data.example.{name}", on_click=_open_example, args=(name,))
    if notes := current_study().notes:
        st.caption(f"About the open study: {escape_markdown(notes)}")


def _open_example(name: str) -> None:
    _open(load_study(example_folder(name)))
