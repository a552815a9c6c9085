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
    MOST_TABLES,
    Source,
    Upload,
    example_folder,
    follow_settings,
    is_import_note,
    load_study,
    study_from_uploads,
    study_workbook,
    template_archive,
    template_study,
    uploads_of,
)
from drbp.study import ROLES, Study
from drbp.ui._map import show_map
from drbp.ui._state import current_study, open_new_study
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui.data._checks import MAP_HEIGHT, for_the_page, show_notes
from drbp.ui.data._editing import bound, cached, edit, go_to, to_do
from drbp.ui.data._keeping import show_keeping
from drbp.ui.data._mapping import show_mapping

_UPLOADS, _ROUND, _REFUSED = "data.uploads", "data.upload_round", "data.refused"
_USED, _UPDATE = "data.uploads_used", "data.update"
_CONTENTS = {
    "locations": "Places, with or without stores",
    "candidate": "Candidate sites",
    "competitor": "The rival's stores",
    "required": "Your stores, which must stay",
    "existing": "Your stores, which may close",
    "rival_candidate": "The rival's options",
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


def waiting_uploads() -> list[Upload]:
    return _uploads() if pending_uploads() else []


def _signature() -> list[tuple[object, ...]]:
    return [(upload.key, upload.source, upload.kind, dict(upload.choices)) for upload in _uploads()]


def _can_stand_alone() -> bool:
    """Distances or slopes alone make no study, and can only be meant for the open one."""
    return any(upload.kind in ("locations", "demand", "settings", "part") for upload in _uploads())


def _base() -> Study | None:
    """The study that the uploads are to update, if any."""
    return current_study() if st.session_state.get(_UPDATE) or not _can_stand_alone() else None


def _draft() -> Study | InputError:
    base = _base()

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
        "Add stores, a demand history or distances if you have them: "
        "tables, workbooks or GIS files, zipped or not.",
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
            uploads = [kept for kept in uploads if kept.archive != file.name] + found
    follow_settings(uploads)
    if beyond := [upload for upload in uploads if upload.kind != "part"][MOST_TABLES:]:
        refused.append(f"Only the first {MOST_TABLES} tables were kept. Join some into one file.")
        uploads = uploads[: uploads.index(beyond[0])]
    st.session_state.update(
        {
            _UPLOADS: uploads or _uploads(),
            _REFUSED: refused,
            _ROUND: st.session_state.get(_ROUND, 0) + 1,
        }
    )


def _show_uploads() -> None:
    draft = _draft()
    problems = draft.problems if isinstance(draft, InputError) else ()
    for upload in _uploads():
        if upload.kind == "part" and any(_is_part_of(upload, other) for other in _uploads()):
            continue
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
            own = [problem for problem in problems if problem.startswith(upload.name)]
            too_many = any("locations, and the limit" in problem for problem in own)
            show_mapping(upload, _uploads(), expanded=bool(own) and not too_many, base=_base())
            show_keeping(upload, expanded=too_many)


def _is_part_of(part: Upload, upload: Upload) -> bool:
    return part.source.content is upload.source.parts.get(part.source.ending)


def _remove(upload: Upload) -> None:
    st.session_state[_UPLOADS] = [
        kept for kept in _uploads() if kept is not upload and not _is_part_of(kept, upload)
    ]


def _set_content(upload: Upload, content: str) -> None:
    is_role = content in ROLES
    kind = "locations" if is_role else content
    kept = upload.choices if kind == upload.kind else {}
    upload.kind, upload.choices = kind, {key: kept[key] for key in kept if key != "role_for_all"}
    if is_role:
        upload.choices["role_for_all"] = content


def show_preview() -> None:
    draft = _draft()
    with st.container(horizontal=True, vertical_alignment="center"):
        if _can_stand_alone():
            st.radio(
                "Use the files to",
                (False, True),
                format_func=lambda update: (
                    "Update the open study" if update else "Start a new study"
                ),
                key=_UPDATE,
                persist_state="session",
                label_visibility="collapsed",
                width="stretch",
            )
        else:
            st.markdown(f"For **{escape_markdown(current_study().name)}**", width="stretch")
        st.button("Cancel", on_click=put_aside)
        st.button(
            "Use these files",
            type="primary",
            disabled=isinstance(draft, InputError),
            on_click=_use,
            args=(draft,),
        )
    if _base() is not None:
        st.caption("Files of stores are added to the study. Any other file replaces its table.")
    if isinstance(draft, InputError):
        show_problems(map(for_the_page, draft.problems))
        return
    if draft.locations[["lat", "x"]].notna().any(axis=None):
        show_map(draft, key="data.preview", height=MAP_HEIGHT)
    periods = "" if draft.demand is None else f" and {counted(len(draft.demand), 'period')}"
    st.markdown(f"**Read {counted(len(draft.locations), 'location')}{periods}.**")
    for warning in draft.warnings:
        if not is_import_note(warning):
            st.markdown(f":orange[:material/warning:] {escape_markdown(for_the_page(warning))}")
    notes = (note.partition(": ")[2] for note in filter(is_import_note, draft.warnings))
    show_notes(draft.replace(warnings=tuple(notes)))


def _use(draft: Study) -> None:
    if _base() is not None:
        edit(draft)
    elif not _open(draft):
        return
    put_aside()
    go_to(next(iter(to_do(draft)), "Stores"))


def put_aside() -> None:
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
