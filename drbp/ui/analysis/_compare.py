"""The Compare page."""

from __future__ import annotations

import streamlit as st

from drbp._errors import InputError
from drbp.analysis import outlook
from drbp.study import Study, display_names, site_ids
from drbp.ui._map import show_map
from drbp.ui._state import keep_plan, study_key
from drbp.ui._text import escape_markdown, format_number, format_percent, show_problems, store_list
from drbp.ui.analysis._frame import sound_study
from drbp.ui.analysis._plans import Plans, profit_boxes, show_plan_tests

_MOST_MAPS = 6


def show_compare_page() -> None:
    study = sound_study(
        "Compare plans",
        "The plans that you have kept, on the same demand. Rename or delete them under Saved work.",
    )
    _pick_by_hand(study)
    plans = show_plan_tests(
        study, "compare", "Compare", lambda rows, label: [profit_boxes(rows, label)]
    )
    _show_maps(study, plans)


def _pick_by_hand(study: Study) -> None:
    names, candidates = display_names(study), site_ids(study, "candidate")
    if len({names[site] for site in candidates}) < len(candidates):
        names |= {site: f"{names[site]} ({site})" for site in candidates}
    with st.expander("Add a plan by hand"), st.form(f"by-hand-{study_key()}", border=False):
        sites = st.multiselect(
            "Stores to open",
            sorted(candidates, key=names.__getitem__),
            format_func=names.__getitem__,
        )
        name = st.text_input("Name", placeholder="Blank: the stores' names", max_chars=80)
        if st.form_submit_button("Keep this plan", icon=":material/bookmark_add:"):
            try:
                keep_plan(
                    name.strip() or store_list(sites, names, 4),
                    [*sites, *site_ids(study, "required")],
                )
            except InputError as error:
                show_problems(error.problems)


def _show_maps(study: Study, plans: Plans) -> None:
    shown = list(plans.items())[:_MOST_MAPS]
    for number, (name, sites) in enumerate(shown):
        if number % 2 == 0:
            columns = st.columns(min(len(shown), 2))
        with columns[number % 2]:
            view = outlook(study, sites)
            st.markdown(f"**{escape_markdown(name)}**")
            st.caption(
                f"At average demand: profit {format_number(view.profit)}, market share "
                f"{format_percent(view.share)}."
            )
            show_map(
                study,
                sites,
                allocation=view.allocation,
                stores=view.stores,
                key=f"compare-map-{number}",
                height=380,
            )
    if len(plans) > _MOST_MAPS:
        st.caption(
            f"Only the first {_MOST_MAPS} plans have a map. Leave some out to see the others."
        )
