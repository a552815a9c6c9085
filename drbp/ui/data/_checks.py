"""The side of the page: whether the study can be solved, its map, and all that looks wrong."""

from __future__ import annotations

import re
from collections.abc import Callable

import streamlit as st

from drbp.reading import Advice, advise
from drbp.starting import study_doubts
from drbp.study import Study, place_ids, site_ids, study_problems
from drbp.ui._map import ADD_ROLES, show_map
from drbp.ui._text import counted, escape_markdown, show_problems
from drbp.ui.data._area import keep_area
from drbp.ui.data._editing import STEP, cached, edit, go_to, take_notices, to_do
from drbp.ui.data._siting import edit_on_map

MAP_HEIGHT, _EDITING_HEIGHT = 310, 430
_FOR_COMMANDS = re.compile(r"on the Data page, or put .* in study\.toml\.")


def summary(study: Study) -> str:
    parts = [
        f"{counted(len(place_ids(study)), 'place')} with demand",
        counted(len(site_ids(study, "candidate")), "candidate"),
        counted(len(site_ids(study, "competitor")), "rival store"),
    ]
    if yours := site_ids(study, "existing", "required"):
        parts.append(f"{counted(len(yours), 'store')} of yours")
    if study.demand is not None:
        parts.append(counted(len(study.demand), "period"))
    return " · ".join(parts)


def for_the_page(message: str) -> str:
    """A reader's message, without its way to say the same in study.toml."""
    return _FOR_COMMANDS.sub("under the file’s “Columns and format”.", message)


def show_notes(study: Study) -> None:
    st.caption("\n".join(f"- {escape_markdown(for_the_page(note))}" for note in study.warnings))


def show_checks(study: Study) -> None:
    problems, advice = cached("checks", study, lambda: _checked(study))
    needs = to_do(study)
    with st.container(horizontal=True, vertical_alignment="center"):
        if not problems:
            st.markdown(":green[:material/check_circle:] **Ready to solve**", width="stretch")
            if st.button("See the plan", type="primary"):
                st.switch_page("pages/plan.py")
        elif needs:
            step, what = next(iter(needs.items()))
            st.markdown(f":blue[:material/arrow_circle_right:] **Next, {what}.**", width="stretch")
            if step != st.session_state[STEP]:
                st.button(f"Go to {step}", on_click=go_to, args=(step,), type="primary")
        else:
            st.markdown(":red[:material/error:] **Mend the problems below to get a plan.**")
    with st.container():
        _show_editable_map(study)
    with st.container():
        for notice in take_notices():
            st.info(escape_markdown(notice))

    if problems:
        # While there are steps to go, the list only repeats them in more words.
        with st.expander("Everything that stops the plan", expanded=not needs):
            show_problems(problems)
    elif _is_unopposed(study):
        with st.container(border=True, gap="small"):
            st.markdown(
                ":orange[:material/warning:] With no rival, no capacity and no longest trip, one "
                "store anywhere wins every customer. Mark the rival’s stores under Stores, or set "
                "the longest trip under Settings."
            )
    for number, item in enumerate(advice):
        with st.container(border=True, gap="small"):
            st.markdown(f":orange[:material/warning:] {escape_markdown(item.message)}")
            if item.fixes:
                row = st.container(horizontal=True)
                for label, fix in item.fixes.items():
                    row.button(label, key=f"data.fix.{number}.{label}", on_click=_fix, args=(fix,))
    if study.warnings:
        with st.expander(f"Notes on the data ({counted(len(study.warnings), 'note')})"):
            show_notes(study)
            st.button("Clear these notes", on_click=edit, args=(study.replace(warnings=()),))


def _checked(study: Study) -> tuple[list[str], list[Advice]]:
    problems = study_problems(study)
    return problems, [*([] if problems else study_doubts(study)), *advise(study)]


def _show_editable_map(study: Study) -> None:
    step = st.session_state[STEP]
    editing = step in ("Places", "Stores")
    replies = (
        {"rival_candidate": "Add a site for the rival's reply"} if study.rival_openings else {}
    )
    show_map(
        study,
        key="data.map",
        height=_EDITING_HEIGHT if editing else MAP_HEIGHT,
        on_edit=edit_on_map if editing else None,
        add_roles=ADD_ROLES | replies,
        on_area=keep_area if step == "Places" else None,
    )
    how = ". Click the map to add a store, drag one to move it, or click it to remove it."
    st.caption(summary(study) + how * editing)


def _is_unopposed(study: Study) -> bool:
    unlimited = study.locations["capacity"].isna().all() and study.max_distance is None
    return bool(unlimited and study.customers == "nearest" and not site_ids(study, "competitor"))


def _fix(mended: Callable[[], Study]) -> None:
    edit(mended())
