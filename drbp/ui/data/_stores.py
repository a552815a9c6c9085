"""Step 4: which locations are stores, whose they are, and what they cost and earn."""

from __future__ import annotations

import math
from functools import partial

import pandas as pd
import streamlit as st

from drbp.reading import clean
from drbp.study import (
    Study,
    display_names,
    site_ids,
    with_location,
    with_same_values,
    without_locations,
)
from drbp.ui._state import current_study, study_key
from drbp.ui._text import show_problems
from drbp.ui.data._editing import (
    ROLE_LABELS,
    axes,
    bound,
    common_value,
    edit,
    number_column,
    show_editor,
)

_FIGURES = {
    "margin": ("Margin per unit", "What you earn on each unit that the store sells."),
    "opening_cost": (
        "Opening cost per period",
        "Rent, staff and the like, over one period of demand.",
    ),
    "capacity": ("Capacity per period", "The most that the store can sell. Blank is unlimited."),
}
_BY_NAME, _LARGEST, _CONTAINING = "These locations", "The largest places", "Names containing"
_GROUPS = {
    "All candidates": "candidate",
    "All rival stores": "competitor",
    "All your stores": "required",
    "All with no store": "",
}
_REMOVE = "remove"
_MARKS = {
    "candidate": "Candidates",
    "competitor": "Rival stores",
    "required": "Already yours",
    "": "No store",
    _REMOVE: "Removed from the study",
}


def show_stores(study: Study) -> None:
    st.markdown("**Mark the stores.** A candidate is a site where you could open.")
    _show_marking(study)
    if site_ids(study):
        _show_figures(study)
    table = study.locations
    with st.container(horizontal=True, vertical_alignment="center"):
        everything = st.toggle("Show locations with no store too", width="stretch")
        _show_adding(study)
    stores = table[table["role"] != ""].sort_values("role", kind="stable")
    columns = {
        "role": st.column_config.SelectboxColumn("Role", options=list(ROLE_LABELS.values())),
        **{
            name: number_column(label.partition(" per ")[0], help)
            for name, (label, help) in _FIGURES.items()
        },
    }
    show_editor("stores", table if everything or stores.empty else stores, columns)


def _sizes(study: Study) -> pd.Series:
    table = study.locations.set_index("id")
    if study.demand is not None:
        return study.demand.mean().dropna()
    return table["demand_mean"].fillna(table["population"]).dropna()


def _show_marking(study: Study) -> None:
    table, names, own = study.locations, display_names(study), study_key()
    first, second, third, fourth = st.columns([3, 4, 3, 2.2], vertical_alignment="bottom")
    way = first.selectbox("Which", [_BY_NAME, _LARGEST, _CONTAINING, *_GROUPS], key="data.which")
    picker = f"data.picked.{own}"
    if way == _BY_NAME:
        ids = second.multiselect(
            "Locations",
            names,
            format_func=lambda key: key if names[key] == key else f"{names[key]} ({key})",
            key=picker,
            placeholder="Type or choose",
        )
    elif way == _LARGEST:
        count = second.number_input("How many, of those with no store", 1, value=10)
        sizes = _sizes(study)
        ids = list(sizes[~sizes.index.isin(site_ids(study))].nlargest(count).index)
    elif way == _CONTAINING:
        text = second.text_input("Text in the id or name").casefold()
        ids = [key for key in names if text and text in f"{key}\n{names[key]}".casefold()]
    else:
        ids = list(table.loc[table["role"] == _GROUPS[way], "id"])
    mark = third.selectbox("Become", _MARKS, format_func=_MARKS.__getitem__, key="data.mark")
    fourth.button(
        f"Mark {len(ids):,}" if ids else "Mark",
        key="data.apply_mark",
        disabled=not ids or (mark == _REMOVE and len(ids) == len(table)),
        on_click=_mark,
        args=(ids, mark, picker),
        width="stretch",
    )


def _usual_figures(study: Study, role: str) -> dict[str, float]:
    """What all the stores with this role have in common, for another that joins them."""
    peers = study.locations[study.locations["role"] == role]
    values = {name: common_value(peers[name]) for name in _FIGURES}
    return {name: value for name, value in values.items() if value is not None and role}


def _mark(ids: list[str], mark: str, picker: str) -> None:
    study = current_study()
    st.session_state[picker] = []
    if mark == _REMOVE:
        edit(without_locations(study, ids))
        return
    table = study.locations[study.locations["id"].isin(ids)]
    for name, value in _usual_figures(study, mark).items():
        study = with_same_values(study, list(table.loc[table[name].isna(), "id"]), {name: value})
    edit(with_same_values(study, ids, {"role": mark}))


def _show_figures(study: Study) -> None:
    groups = [label for label, role in _GROUPS.items() if role and site_ids(study, role)]
    first, *boxes = st.columns([3, 3, 3.4, 3], vertical_alignment="bottom")
    role = _GROUPS[first.selectbox("**Set figures** for", groups, key=f"data.group.{len(groups)}")]
    stores = study.locations[study.locations["role"] == role]

    def set_all(name: str, value: float | None) -> None:
        values = {name: math.nan if value is None else value}
        edit(with_same_values(current_study(), list(stores["id"]), values))

    for box, (name, (label, _)) in zip(boxes, _FIGURES.items(), strict=True):
        blank = "unlimited" if name == "capacity" else ""
        box.number_input(
            label,
            0.0,
            value=None,
            step=1.0,
            format="%.12g",
            placeholder="varies" if stores[name].nunique(dropna=False) > 1 else blank,
            disabled=role == "competitor" and name != "capacity",
            **bound(f"figure.{name}", common_value(stores[name]), partial(set_all, name)),
        )


def _show_adding(study: Study) -> None:
    names = display_names(study)

    def add() -> None:
        now, entered = current_study(), st.session_state
        key, role = " ".join(clean(entered["data.new_id"]).split()), entered["data.new_role"]
        if not key or key in display_names(now):
            entered["data.not_added"] = "Give the store a name that no other location has."
            return
        beside = now.locations.loc[now.locations["id"] == entered["data.new_at"], axes(now)]
        point = beside.iloc[0].to_dict() if len(beside) else {}
        edit(with_location(now, {"id": key, "role": role, **point, **_usual_figures(now, role)}))

    with st.popover("Add a store", icon=":material/add:"), st.form("data.add", border=False):
        st.text_input("Name", key="data.new_id")
        st.selectbox("Role", ROLE_LABELS, format_func=ROLE_LABELS.__getitem__, key="data.new_role")
        st.selectbox(
            "At the same point as",
            names,
            index=None,
            format_func=names.__getitem__,
            placeholder="Nowhere yet: set it under Places",
            key="data.new_at",
        )
        st.form_submit_button("Add", on_click=add)
        if problem := st.session_state.pop("data.not_added", None):
            show_problems([problem])
