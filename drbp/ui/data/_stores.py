"""Step 4: which locations are stores, whose they are, and what they cost and earn."""

from __future__ import annotations

import math
from functools import partial

import streamlit as st

from drbp._errors import InputError
from drbp.reading import clean
from drbp.starting import with_proposed_candidates
from drbp.study import (
    COLUMNS,
    OUR_ROLES,
    Study,
    display_names,
    is_planar,
    site_ids,
    with_same_values,
)
from drbp.ui._state import current_study
from drbp.ui._text import escape_markdown
from drbp.ui.data._editing import ROLE_LABELS, bound, common_value, edit, notify, show_editor
from drbp.ui.data._fields import column_label, table_column
from drbp.ui.data._formats import show_formats
from drbp.ui.data._marking import GROUPS, show_marking
from drbp.ui.data._siting import fitted_in, lacks_distances, usual_figures, with_store

_FIRST = ("margin", "opening_cost", "capacity")
_OF_STORES = [
    *_FIRST,
    *(name for name, column in COLUMNS.items() if any(column.roles) and name not in _FIRST),
]
_MORE, _ACROSS = "data.more_columns", 3


def show_stores(study: Study) -> None:
    st.markdown(
        "**Mark the stores**, here or on the map. A candidate is a site where you could open."
    )
    show_marking(study)
    needed = [name for name in _OF_STORES if _is_needed(study, name)]
    names = [name for name in _OF_STORES if name in (*needed, *st.session_state.get(_MORE, ()))]
    if site_ids(study):
        _show_figures(study, [name for name in names if COLUMNS[name].kind == "number"])
    table = study.locations
    with st.container(horizontal=True, vertical_alignment="center"):
        _show_adding(study)
        if not is_planar(study):
            _show_proposing()
        with st.popover("More columns"):
            st.multiselect(
                "Columns to show",
                _OF_STORES[len(_FIRST) :],
                format_func=partial(column_label, study),
                key=_MORE,
                persist_state="session",
            )
            everything = st.toggle("Show locations with no store too")
    stores = table[table["role"] != ""].sort_values(
        "role", key=lambda roles: ~roles.isin(OUR_ROLES), kind="stable"
    )
    columns = {
        "role": st.column_config.SelectboxColumn(
            "Role", options=list(ROLE_LABELS.values()), width=120
        ),
        **{name: table_column(study, name) for name in names},
    }
    show_editor("stores", table if everything or stores.empty else stores, columns)
    if "attractiveness" in names and study.customers != "huff":
        st.caption("Floor area counts once customers share their trade: see the Plan page.")
    if site_ids(study, "candidate"):
        show_formats(study)


def _is_needed(study: Study, name: str) -> bool:
    values, column = study.locations[name], COLUMNS[name]
    return bool(
        name in _FIRST
        or (values.notna() & (values != "")).any()
        or (column.topic == "huff" and study.customers == "huff")
        or (column.roles == ("existing",) and site_ids(study, "existing"))
    )


def _show_figures(study: Study, names: list[str]) -> None:
    roles = [role for role in GROUPS if role and site_ids(study, role)]
    first, rest = st.columns([1, _ACROSS], vertical_alignment="top")
    role = first.selectbox(
        "**Set figures** for", roles, format_func=GROUPS.__getitem__, key=f"data.group.{len(roles)}"
    )
    stores = study.locations[study.locations["role"] == role]

    def set_all(name: str, value: float | None) -> None:
        values = {name: math.nan if value is None else value}
        edit(with_same_values(current_study(), list(stores["id"]), values))

    for at, name in enumerate(name for name in names if role in COLUMNS[name].roles):
        if at % _ACROSS == 0:
            boxes = rest.columns(_ACROSS, vertical_alignment="bottom")
        blank = "unlimited" if name == "capacity" else ""
        boxes[at % _ACROSS].number_input(
            escape_markdown(column_label(study, name)),
            0.0,
            value=None,
            step=1.0,
            format="%.12g",
            placeholder="varies" if stores[name].nunique(dropna=False) > 1 else blank,
            **bound(f"figure.{name}", common_value(stores[name]), partial(set_all, name)),
        )


def _show_adding(study: Study) -> None:
    names = display_names(study)

    def add() -> None:
        now, entered = current_study(), st.session_state
        key = " ".join(clean(entered["data.new_id"]).split())
        if not key or key in display_names(now):
            notify("Nothing was added. Give the store a name that no other location has.")
            return
        role, beside = entered["data.new_role"], entered["data.new_at"]
        grown = with_store(now, key, role, {}, beside)
        if role and beside and lacks_distances(grown, now):
            notify(
                f"Nothing was added: the table has no distances from {names[beside]} to the other "
                "places, and there are no coordinates to estimate them. Choose a store's point, "
                "or upload a table that holds the new store."
            )
        else:
            edit(grown)

    with st.popover("Add a store", icon=":material/add:"), st.form("data.add", border=False):
        st.text_input("Name", key="data.new_id")
        st.selectbox("Role", ROLE_LABELS, format_func=ROLE_LABELS.__getitem__, key="data.new_role")
        st.selectbox(
            "At the same point as",
            names,
            index=None,
            format_func=lambda key: key if key.startswith(names[key]) else names[key],
            placeholder="Nowhere yet: set it under Places",
            key="data.new_at",
        )
        st.caption("It starts with the median figures of the stores like it.")
        st.form_submit_button("Add", on_click=add)


def _show_proposing() -> None:
    def propose() -> None:
        study = current_study()
        try:
            grown = with_proposed_candidates(study, st.session_state["data.proposed"])
        except InputError as error:
            notify(str(error))
            return
        new = list(grown.locations["id"][len(study.locations) :])
        edit(fitted_in(with_same_values(grown, new, usual_figures(study, "candidate")), new))

    with st.popover("Propose sites"), st.form("data.propose", border=False):
        st.caption("Adds candidates where most demand is furthest from any store or candidate.")
        st.number_input("Candidates to add", 1, 150, 20, key="data.proposed")
        st.form_submit_button("Propose", on_click=propose)
