"""Keeping one state, county or area of an upload, before the limits on size apply."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from drbp._errors import InputError
from drbp.reading import (
    Condition,
    Table,
    Upload,
    column_for,
    conditions_of,
    keep_text,
    rows_meeting,
    state_columns,
    state_name,
)
from drbp.ui._text import escape_markdown
from drbp.ui.data._area import show_area_picker
from drbp.ui.data._editing import bound

_MOST_VALUES = 2000


def show_keeping(upload: Upload, *, expanded: bool) -> None:
    if upload.is_oversized:
        st.text_input(
            "Keep only the rows with",
            placeholder="state = TX",
            help="The file is too large to be held whole, so name a column and its values.",
            **bound(f"keep.{upload.key}", upload.choices.get("keep", ""), partial(_type, upload)),
        )
        return
    try:
        table = upload.table()
    except InputError:
        return
    key = f"data.keeping.{upload.key}"
    # It opens for a problem, and then stays open while the user chooses.
    opened = st.session_state[key] = st.session_state.get(key, False) or expanded
    with st.expander("Keep only some rows", expanded=opened, type="compact"):
        try:
            _show_conditions(upload, table)
        except InputError:
            st.button("Keep all rows", key=f"{key}.all", on_click=_forget, args=(upload, "keep"))
        if upload.kind == "locations":
            _show_area(upload)


def _show_conditions(upload: Upload, table: Table) -> None:
    """A row of choices for each condition, and one for a further condition."""
    conditions = conditions_of(upload.choices.get("keep", ""))
    kept = np.ones(len(table.cells), dtype=bool)
    for number, condition in enumerate([*conditions, None]):
        name = f"keep.{upload.key}.{number}"
        row = st.container(horizontal=True)
        if condition is None:
            states = [] if conditions else state_columns(table)
            headers = list(dict.fromkeys(table.headers))
            header = row.selectbox(
                "And by column" if conditions else "Keep by column",
                headers,
                index=headers.index(table.headers[states[0]]) if states else None,
                key=f"data.{name}.column",
                width=160,
            )
            if header is None:
                return
            condition = Condition(header, ())
        meeting = rows_meeting(table, condition) if condition.values else kept
        column = column_for(table, condition.column)
        values = sorted(pd.unique(table.cells[kept, column]))[:_MOST_VALUES]
        row.multiselect(
            f"{escape_markdown(condition.column)} is{' not' * condition.negated}",
            list(dict.fromkeys([*condition.values, *map(str, values)])),
            format_func=partial(_label, column in state_columns(table)),
            accept_new_options=len(values) == _MOST_VALUES,
            placeholder="Any value",
            **bound(
                f"{name}.{condition.column}",
                list(condition.values),
                partial(_set, upload, conditions, number, condition),
            ),
        )
        kept = kept & meeting


def _label(is_state: bool, value: str) -> str:
    name = state_name(value) if is_state else value
    return value or "(blank)" if name == value else f"{name} ({value})"


def _set(
    upload: Upload, conditions: list[Condition], number: int, old: Condition, values: list[str]
) -> None:
    new = [Condition(old.column, tuple(values), old.negated)] if values else []
    if text := keep_text([*conditions[:number], *new, *conditions[number + 1 :]]):
        upload.choices["keep"] = text
    else:
        _forget(upload, "keep")


def _type(upload: Upload, text: str) -> None:
    upload.choices["keep"] = text


def _forget(upload: Upload, choice: str) -> None:
    upload.choices.pop(choice, None)


def _show_area(upload: Upload) -> None:
    if "within" in upload.choices:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("Only the chosen area is kept.", width="content")
            st.button(
                "Keep every area",
                key=f"data.within.{upload.key}.all",
                on_click=_forget,
                args=(upload, "within"),
            )
    elif st.toggle("Choose an area on the map", key=f"data.within.{upload.key}"):
        if len(upload.points()):
            show_area_picker(upload)
        else:
            st.caption("This file has no latitudes and longitudes.")
