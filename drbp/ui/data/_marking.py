"""Giving many locations a role at once."""

from __future__ import annotations

import pandas as pd
import streamlit as st

from drbp.study import Study, display_names, site_ids, with_same_values, without_locations
from drbp.ui._state import current_study, study_key
from drbp.ui._text import counted
from drbp.ui.data._editing import ROLE_LABELS, edit
from drbp.ui.data._siting import fitted_in, usual_figures

GROUPS = {
    "candidate": "All candidates",
    "competitor": "All rival stores",
    "existing": "All yours that may close",
    "required": "All yours that must stay",
    "rival_candidate": "All the rival's options",
    "": "All with no store",
}
_BY_NAME, _LARGEST, _CONTAINING = "These locations", "The largest places", "Names containing"
_REMOVE = "remove"
_MARKS = {
    **ROLE_LABELS,
    "candidate": "Candidates",
    "competitor": "Rival stores",
    "rival_candidate": "Sites only the rival can take",
    _REMOVE: "Removed from the study",
}


def show_marking(study: Study) -> None:
    table, names = study.locations, display_names(study)
    roles = dict(zip(table["id"], table["role"], strict=True))
    groups = {label: role for role, label in GROUPS.items() if role in roles.values()}
    first, second, third, fourth = st.columns([3, 4, 3, 2.2], vertical_alignment="bottom")
    way = first.selectbox("Which", [_BY_NAME, _LARGEST, _CONTAINING, *groups], key="data.which")
    picker = f"data.picked.{study_key()}"

    def describe(key: str) -> str:
        label = key if key.startswith(names[key]) else f"{names[key]} ({key})"
        return f"{label} · rival" if roles[key] == "competitor" else label

    if way == _BY_NAME:
        ids = second.multiselect(
            "Locations", names, format_func=describe, key=picker, placeholder="Type or choose"
        )
    elif way == _LARGEST:
        count = second.number_input("How many, of those with no store", 1, value=10)
        sizes = _sizes(study)
        ids = list(sizes[~sizes.index.isin(site_ids(study))].nlargest(count).index)
    elif way == _CONTAINING:
        text = second.text_input("Text in the id or name").casefold()
        ids = [key for key in names if text and text in f"{key}\n{names[key]}".casefold()]
    else:
        ids = [key for key in roles if roles[key] == groups[way]]
    mark = third.selectbox("Become", _MARKS, format_func=_MARKS.__getitem__, key="data.mark")

    # A rival's store often bears its town's name, so a name alone must not take it from the rival.
    rivals = {key for key in ids if roles[key] == "competitor"}
    if rivals and way in (_BY_NAME, _CONTAINING) and mark not in ("competitor", "", _REMOVE):
        question = f"Also change {counted(len(rivals), 'rival store')} among them"
        if not st.checkbox(question, help="To open beside a rival's store, use “Add a store”."):
            ids = [key for key in ids if key not in rivals]
    fourth.button(
        f"Mark {len(ids):,}" if ids else "Mark",
        key="data.apply_mark",
        disabled=not ids or (mark == _REMOVE and len(ids) == len(table)),
        on_click=_mark,
        args=(ids, mark, picker),
        width="stretch",
    )


def _sizes(study: Study) -> pd.Series:
    table = study.locations.set_index("id")
    if study.demand is not None:
        return study.demand.mean().dropna()
    return table["demand_mean"].fillna(table["population"]).dropna()


def _mark(ids: list[str], mark: str, picker: str) -> None:
    study = current_study()
    st.session_state[picker] = []
    if mark == _REMOVE:
        edit(without_locations(study, ids))
        return
    table = study.locations[study.locations["id"].isin(ids)]
    for name, value in usual_figures(study, mark).items():
        study = with_same_values(study, list(table.loc[table[name].isna(), "id"]), {name: value})
    edit(fitted_in(with_same_values(study, ids, {"role": mark}), ids if mark else []))
